"""The work of `derive`."""
