"""Branches of cycles, and of the periodic solutions that seasons or pulses force."""
