"""The work of `bifurcation`."""
