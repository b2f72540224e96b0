"""Searches a whole record for the delay and lag at which each pair is coupled."""
