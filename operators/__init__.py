"""Incremental operators: arrays in, arrays out; no I/O, clock or thread."""
