"""What a stream passes through, from the source's items to rows and events."""
