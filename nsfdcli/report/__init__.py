"""Console, files and plots."""
