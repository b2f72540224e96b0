"""What timestamps say about a stream: its rate, and where it breaks."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

OPENING_SAMPLES = 1000
"""The most samples that a clock is learned from."""

_FEWEST_SAMPLES = 16
_LONE_PAUSES = 3
"""So many long steps are pauses. One more, and they are how the stream comes."""
_SAMPLES_PER_PAUSE = 21
"""Keeps pauses among the 5 % of steps that do not shape the gap rule."""
_LONGEST_STEP = 1e100
"""Longer ones are as much a gap, and would overflow in sums."""
_SECOND = np.timedelta64(1, "s")
_LONGEST_STALL = 0.5
"""Seconds for which a driver that delivers in bunches may pause without losing anything."""


class Clock(NamedTuple):
    rate: float | None
    longest_step: float
    """A step longer than this many seconds, forwards or backwards, is a gap."""


def steps_between(times: NDArray[Any]) -> NDArray[np.float64]:
    """Seconds from each time to the next, for seconds or date-times."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = times[1:] - times[:-1]
    seconds: NDArray[np.float64] = steps / _SECOND if steps.dtype.kind == "m" else steps
    return seconds


def samples_spanning(times: NDArray[Any], seconds: float) -> int | None:
    """How many of the first times show the pace over this duration; None if more are needed.

    A device may pause, or set its clock, soon after it starts. Such time does not count.
    """
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < _FEWEST_SAMPLES:
        return None
    steps, counts = _bounded(steps_between(times[known])), known[1:] - known[0]
    longest = _running_largest(steps, _LONE_PAUSES + 1)
    pauses = longest[:-1] > 4 * longest[-1]
    elapsed = np.cumsum(steps) - (longest[:-1] * pauses).sum(axis=0)
    halfway = np.cumsum(steps)[np.arange(len(steps)) // 2]
    # One more step of the mean length would complete the duration.
    spanned = elapsed * (counts + 1.5) / counts >= seconds
    spanned &= np.cumsum(steps) - halfway >= seconds / 8
    spanned &= counts + 1 >= np.maximum(_FEWEST_SAMPLES, _SAMPLES_PER_PAUSE * pauses.sum(axis=0))
    return int(known[1 + spanned.argmax()]) + 1 if spanned.any() else None


def _running_largest(steps: NDArray[np.float64], ranks: int) -> NDArray[np.float64]:
    """(ranks, steps): the longest step so far, the second longest, and so on; 0 for none."""
    largest, rest = np.zeros((ranks, len(steps) + 1)), np.maximum(steps, 0)
    for rank in largest:
        rank[1:] = np.maximum.accumulate(rest)
        rest = np.minimum(rest, rank[:-1])
    return largest[:, 1:]


def _bounded(steps: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP)


def learn_clock(times: NDArray[Any]) -> Clock:
    """The rate and the gap rule that the opening times imply."""
    times = times[:OPENING_SAMPLES]
    known = np.flatnonzero(np.isfinite(times))
    spans = np.diff(known)
    steps = _bounded(steps_between(times[known])) / spans
    forward = np.sort(steps[steps > 0])
    if not len(forward):
        return Clock(None, math.inf)
    longest = _longest_step(steps, forward)
    return Clock(_rate(steps, np.abs(steps) > longest), longest)


def find_breaks(steps: NDArray[np.float64], clock: Clock) -> list[tuple[int, int]]:
    """The index of each step that is a gap or a clock reset, and the samples it lost."""
    found = []
    for index in np.flatnonzero(np.abs(steps) > clock.longest_step).tolist():
        lost = float(steps[index]) * clock.rate - 1 if clock.rate else 0.0
        found.append((index, round(min(max(lost, 0.0), 2.0**53))))
    return found


def _longest_step(steps: NDArray[np.float64], forward: NDArray[np.float64]) -> float:
    def quantile(values: NDArray[np.float64], share: float) -> float:
        return float(values[int(share * (len(values) - 1))])

    ordered = np.sort(steps)
    middle, usual = quantile(forward, 0.5), quantile(forward, 0.95)
    wobbles = np.count_nonzero((steps < 0) & (steps > -_LONGEST_STALL))
    uneven = wobbles >= 3 or quantile(ordered, 0.25) < 0.25 * middle
    exact = len(steps) >= 100 and (np.abs(steps - middle) <= 0.01 * middle).mean() >= 0.99
    if exact and not uneven:
        return 1.5 * middle  # such a clock shows even one lost sample
    # Packets stamped on arrival: samples come in a rush, and recurring pauses fill the time.
    pauses = forward[forward > 3 * usual]
    rushed = uneven or middle < 1e-3
    packets = rushed and len(pauses) >= 4 and pauses.sum() > 0.75 * forward.sum()
    if packets:
        usual = quantile(pauses, 0.5)
    return max(4 * middle, 3 * usual, _LONGEST_STALL if uneven or packets else 0.0)


def _rate(steps: NDArray[np.float64], breaks: NDArray[np.bool_]) -> float | None:
    """From parallel lines through the unbroken stretches; round, if their scatter allows it."""
    stretch = np.concatenate(([0], np.cumsum(breaks)))

    def centred(values: NDArray[Any]) -> NDArray[np.float64]:
        means = np.bincount(stretch, values) / np.bincount(stretch)
        return np.asarray(values - means[stretch])

    elapsed = centred(np.concatenate(([0.0], np.cumsum(np.where(breaks, 0, steps)))))
    index = centred(np.arange(len(elapsed)))
    period = math.fsum(index * elapsed) / (math.fsum(index * index) or math.inf)
    if not 1e-12 < period < 1e12:
        return None
    scatter = float(np.ptp(elapsed - period * index) / (period * np.ptp(index)))
    rate, tolerance = 1 / period, min(max(scatter, 1e-9), 0.005)
    digits = (float(f"{rate:.{count}g}") for count in range(2, 17))
    rounded = (float(round(rate)), 1 / max(round(period), 1), *digits)
    return next(value for value in rounded if abs(value - rate) <= tolerance * rate)
