"""Recognises two signals that repeat with one period, whose coupling no time shift can test."""

import math

import numpy as np
from numpy.typing import NDArray

_FEWEST_CYCLES = 4
_BAND = 48
_LINE = 20
"""Times the median power of its band. Noise reaches that at one frequency in a million."""


def lines(spectrum: NDArray[np.complex64]) -> NDArray[np.bool_]:
    """The frequencies at which one channel's comparisons repeat."""
    power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
    bands = np.pad(power, (0, -len(power) % _BAND), "reflect").reshape(-1, _BAND)
    standing: NDArray[np.bool_] = (bands > _LINE * np.median(bands, axis=1, keepdims=True)).ravel()
    standing[:_FEWEST_CYCLES] = False
    return standing[: len(power)]


def shared_period(power: NDArray[np.float32], shared: NDArray[np.bool_], size: int) -> float:
    """The period in samples, if the cross `power` peaks at one of the `shared` lines; else NaN."""
    if not shared[top := power.argmax()]:
        return math.nan
    # The strongest line of a pulse train is a harmonic, so take the lowest that matters.
    lowest = int(np.argmax(shared & (power >= power[top] / 50)))
    near = np.arange(lowest - 1, min(lowest + 4, len(power)))
    return size / float(np.average(near, weights=np.sqrt(power[near])))
