"""How likely a peak is by chance, and which of many pairs to believe."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri, owens_t, stdtr

LEVEL = 0.05
"""The most that the chance may be of calling any independent pair coupled."""

_MOST_BLOCKS = 256


def peak_p(t: float, freedom: float, lags: int, smoothness: float) -> float:
    """The chance that any of `lags` values of Student's t lies beyond ±`t`.

    `smoothness` is the correlation of neighbours. A first value beyond, or a crossing between two
    neighbours, is needed for that (Hunter's bound), so a smooth curve pays for few lags.
    """
    tail = float(stdtr(freedom, -abs(t)))
    crossing = 2 * float(owens_t(ndtri(tail), math.sqrt((1 - smoothness) / (1 + smoothness))))
    return min(2 * (tail + (lags - 1) * crossing), 1.0)


def steadiness(products: NDArray[np.float32], delay: int) -> tuple[float, float]:
    """Student's t and its degrees of freedom for the sum of `products`, from their own scatter.

    Time shifts understate that scatter where two sensors update, stall or spike at the same
    moments. Differences between neighbouring blocks leave out a coupling that comes and goes.
    """
    blocks = min(max(len(products) // (8 * delay), 16), _MOST_BLOCKS)
    sums = np.add.reduceat(products, np.arange(blocks) * len(products) // blocks).astype(float)
    steps, squares = sums - sums[np.arange(-1, blocks - 1)], sums**2
    if not steps.any():
        return (math.inf if sums[0] else 0.0), blocks
    contributing = float(squares.sum() ** 2 / (squares @ squares))
    return abs(float(sums.sum())) / math.sqrt(steps @ steps / 2), 2 * min(contributing, blocks / 3)


def threshold(p_values: NDArray[np.float64]) -> float:
    """The level that a p-value must meet among these, by Holm's rule."""
    levels = LEVEL / np.arange(len(p_values), 0, -1)
    failing = np.flatnonzero(np.sort(p_values) > levels)
    return float(levels[failing[0]]) if len(failing) else LEVEL
