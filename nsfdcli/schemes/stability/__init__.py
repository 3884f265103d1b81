"""A step's linearisation at an equilibrium, and its multipliers."""
