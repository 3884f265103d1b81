"""The parts of adaptive schemes: their attempts, their tolerances and their positivity."""
