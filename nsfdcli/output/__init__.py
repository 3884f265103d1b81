"""Console, files, plots and documents."""
