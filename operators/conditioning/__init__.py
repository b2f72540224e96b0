"""Causal operators that run before the encoder."""
