"""Finite groups, transcripts, orders and distances."""
