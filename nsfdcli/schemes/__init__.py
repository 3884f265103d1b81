"""The registry, and one file for each scheme or family."""
