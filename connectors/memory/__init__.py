"""Sources for the data that a program already holds."""
