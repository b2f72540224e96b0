"""Finds where series leave their normal level.

A series has one value for each *part*, a tenth of a window. Parts do not overlap, and each comes
with the number of observations that it is the mean of.
"""
