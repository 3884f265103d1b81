"""Reads the stays of a spec, and takes them out of the flows of its model."""
