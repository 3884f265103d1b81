"""A solution that repeats, as an array: its unknowns, its mesh and its collocation."""
