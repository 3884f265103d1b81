"""Compartments in which the time since entry matters: those with a stay, or under `weighted`."""
