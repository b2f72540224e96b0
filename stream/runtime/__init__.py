"""One process's run: its source, streams, outputs and checkpoints."""
