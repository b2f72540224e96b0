"""Exactly-once workers on Quix Streams."""
