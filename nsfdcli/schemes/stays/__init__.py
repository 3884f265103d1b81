"""The parts of the schemes for stays: the sums that they keep, their weights, and one stage."""
