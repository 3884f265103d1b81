"""The work of `run`."""
