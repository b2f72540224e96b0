"""Sensors that are not in one row: merging sources and aligning their readings."""
