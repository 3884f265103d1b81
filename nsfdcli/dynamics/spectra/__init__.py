"""The eigenvalues of an equilibrium, for each kind of model."""
