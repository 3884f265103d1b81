"""The runs of a convergence table, and what they are measured against."""
