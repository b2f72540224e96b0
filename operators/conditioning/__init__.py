"""Causal operators that run before the encoder. Each takes and returns (n, channels) arrays."""

from ordstream.operators.conditioning.filters import BandPass, Decimate, Notch
from ordstream.operators.conditioning.references import AverageReference, BipolarReference

__all__ = ["AverageReference", "BandPass", "BipolarReference", "Decimate", "Notch"]
