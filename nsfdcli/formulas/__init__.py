"""The algebra of formulas, which knows nothing of epidemics."""
