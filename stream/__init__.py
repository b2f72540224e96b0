"""Live coupling between signals, from ordinal patterns and their transcripts."""
