"""Each module solves one problem with one tool. `solver(setting)` takes any of its SETTINGS."""
