"""Checks of a spec, a run or a number, which several studies share."""
