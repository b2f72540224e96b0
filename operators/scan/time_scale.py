"""What one channel alone says about the delay that suits it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_NOISE_GROWTH = 1.15
"""Twice the spacing makes steps this much larger at most: 1 for noise, 1.41 for a random walk."""
_SLOWER_SIGNAL = 1.3
_ABOVE_NOISE = 4
_MOST_SMOOTH_DELAY = 32


def _step_sizes(values: NDArray[Any], delay: int) -> dict[int, float]:
    """The mean step at spacings of `delay`, twice that, …; in ranks, which glitches do not sway."""
    # Every stream of a worker pays for this once, so it avoids passes and masks where it can.
    order, ranks = np.argsort(values), np.empty(len(values))
    ordered = values[order]
    ranks[order] = ordered.searchsorted(ordered)
    ranks[missing := np.isnan(values)] = np.nan
    incomplete, sizes = missing.any(), {}
    while delay <= len(values) // 4:
        steps = np.abs(ranks[delay:] - ranks[:-delay])
        if len(steps := steps[~np.isnan(steps)] if incomplete else steps) < 100:
            break
        sizes[delay] = float(np.add.reduce(steps)) / len(steps)
        delay *= 2
    return sizes


def above_noise(values: NDArray[Any], delay: int = 1) -> int | None:
    """If the patterns at `delay` hold mostly noise, the delay at which a slower signal shows.

    >>> slow = np.sin(np.arange(4000) / 200)
    >>> above_noise(slow), above_noise(slow + np.random.default_rng(0).normal(0, 0.05, 4000))
    (None, 128)
    """
    sizes = _step_sizes(values, delay)
    if len(sizes) < 3:
        return None
    noise, largest = sizes[delay], max(sizes.values())
    if sizes[2 * delay] >= _NOISE_GROWTH * noise or largest < _SLOWER_SIGNAL * noise:
        return None
    enough = min(_ABOVE_NOISE * noise, 0.9 * largest)
    return next(spacing for spacing, size in sizes.items() if size >= enough)


def suggested_delay(samples: NDArray[Any], longest: int) -> int:
    """The middle one of the delays that suit the channels, up to `longest`."""
    delays = sorted(above_noise(values) or _first_turning(values) for values in samples.T)
    return max(min(delays[len(delays) // 2], longest), 1) if delays else 1


def _first_turning(values: NDArray[Any]) -> int:
    """The first spacing at which a quarter of the steps turn. Closer ones tie or run one way."""
    for delay in range(1, min(_MOST_SMOOTH_DELAY, len(values) // 10) + 1):
        with np.errstate(invalid="ignore"):
            steps = np.sign(values[delay:] - values[:-delay])
        if (steps[delay:] * steps[:-delay] < 0).mean() >= 0.25:
            return delay
    return 1
