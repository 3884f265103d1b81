"""Formulas that hold group by group. Each has `axes`, and they broadcast by those."""
