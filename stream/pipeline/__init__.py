"""Pipelines: what is read, the operators, and what is written."""
