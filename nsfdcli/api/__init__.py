"""The public Python API. Its types are its own, so that those inside the package can change."""
