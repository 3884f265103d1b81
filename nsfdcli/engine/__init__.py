"""Model and scheme to running code."""
