"""Formulas to source code: the blocks that the loops call."""
