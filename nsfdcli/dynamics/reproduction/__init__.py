"""Reproduction numbers: R0, its formula and its threshold, and Rt."""
