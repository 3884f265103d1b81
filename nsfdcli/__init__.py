"""Dynamically consistent finite difference schemes for any compartment model."""

__version__ = "1.0.0"
