"""From what a source delivers to one stream's samples, in order, with their rate and gaps."""
