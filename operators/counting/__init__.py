"""How `Histogram` counts: what is tallied, and over which samples."""
