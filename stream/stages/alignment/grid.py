"""Choosing a grid's step and origin from the first readings. Times are nanoseconds."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.alignment.aligner import SECOND
from ordstream.operators.errors import SettingsError

Ticks = NDArray[np.int64]

FEWEST_TO_TIME = 3
"""Different times that a sensor needs to show its interval."""
_SAME_RATE = 1.05
_CLEAR_OF_EDGE = 0.4
"""Steps from a row; at 0.5 jitter would toss a reading between two rows."""
_ADVICE = (
    "Choose the grid with --align STEP, such as the longest interval, "
    "and add --tolerance to hold a slower sensor's last value."
)


def learn_step(times: Mapping[str, Ticks]) -> float:
    """The interval in seconds that the sensors share. Unequal rates are the user's decision."""
    distinct = {name: np.unique(ticks) for name, ticks in times.items()}
    fits = {name: _fit(ticks) for name, ticks in distinct.items() if len(ticks) >= FEWEST_TO_TIME}
    if not fits:
        raise SettingsError(f"there are too few readings to tell how often they come. {_ADVICE}")
    fast, slow = min(fits, key=fits.__getitem__), max(fits, key=fits.__getitem__)
    (shortest, _), (longest, _) = fits[fast], fits[slow]
    error = 4 * max(error for _, error in fits.values())
    if longest > _SAME_RATE * shortest:
        raise SettingsError(
            f"the sensors have unequal or irregular rates: {fast!r} reports about every "
            f"{shortest:.4g}s and {slow!r} every {longest:.4g}s. {_ADVICE}"
        )
    step = (shortest + longest) / 2
    margin = max(error, longest - shortest, 1e-7 * step)
    return next(plain for plain in _plainest_first(step) if abs(plain - step) <= margin)


def _fit(ticks: Ticks) -> tuple[float, float]:
    """The interval and its standard error, from a line through the longest unbroken stretch."""
    intervals = np.diff(ticks) / SECOND
    middle = np.sort(intervals)[(len(intervals) - 1) // 2]
    typical = intervals[np.abs(intervals / middle - 1) < 0.7].mean()
    pieces = np.split(ticks, np.flatnonzero(intervals > 10 * typical) + 1)
    longest = max(pieces, key=len)
    seconds = (longest - longest[0]) / SECOND
    steps = np.cumsum([0, *np.maximum(1, np.rint(np.diff(seconds) / typical))])
    steps, seconds = steps - steps.mean(), seconds - seconds.mean()
    slope = steps @ seconds / (steps @ steps)
    scatter = np.sum((seconds - slope * steps) ** 2) / max(1, len(steps) - 2)
    return float(slope), math.sqrt(scatter / (steps @ steps))


def _plainest_first(step: float) -> Iterator[float]:
    """Intervals near `step`, as people set them: with few digits in the interval or the rate."""
    for decimals in range(17):
        yield float(f"{step:.{decimals}e}")
        yield 1 / float(f"{1 / step:.{decimals}e}")
        if decimals == 0 and step < 1:
            yield 2.0 ** round(math.log2(step))


def learn_origin(times: Sequence[Ticks], step: float, tolerance: float | None) -> float:
    """Zero, for rows at round times, unless readings lie between those and another origin fits."""
    period = round(step * SECOND)
    phases = np.concatenate(times) % period
    near = min(_CLEAR_OF_EDGE * period, math.inf if tolerance is None else tolerance * SECOND)

    def spread(origin: int) -> float:
        distances = np.abs((phases - origin + period // 2) % period - period // 2)
        return float(np.quantile(distances, 0.95, method="higher"))

    if len(phases) < 16 or spread(0) <= near:
        return 0.0
    best = min([int(phases[0]), *(period * part // 20 for part in range(20))], key=spread)
    return best / SECOND if spread(best) <= near else 0.0


def runs_backwards(times: Sequence[Ticks]) -> bool:
    intervals = np.concatenate([np.diff(ticks) for ticks in times])
    falling, rising = int(np.sum(intervals < 0)), int(np.sum(intervals > 0))
    return falling >= 10 * max(1, rising)
