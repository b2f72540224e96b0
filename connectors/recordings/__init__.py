"""Biosignal recordings: EDF and its relatives."""
