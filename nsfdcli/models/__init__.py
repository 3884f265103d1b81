"""Formulas and the model: flows, delays and kernels."""
