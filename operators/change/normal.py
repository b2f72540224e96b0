"""What is normal for each series, and how to learn it in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State, restored

Floats: TypeAlias = NDArray[np.float64]
Flags: TypeAlias = NDArray[np.bool_]

PARTS = 10
"""In a window."""
FEWEST_PARTS = 5
_SUMS = 7


def part_length(window: int) -> int:
    return max((window + PARTS // 2) // PARTS, 1)


@dataclass(frozen=True)
class Normal:
    """Each array is (series,). The level is NaN where there were too few parts to learn from."""

    level: Floats
    variance: Floats
    """Of a part's value, times its number of observations."""
    correlation: Floats
    """Between consecutive parts."""
    parts: Floats
    observations: Floats
    moves: Floats | None = None
    """(spans, series) the furthest that a span's mean lay from the level, if that was noted."""

    def get_state(self) -> State:
        return {name: array.copy() for name, array in vars(self).items() if array is not None}

    @classmethod
    def from_state(cls, state: State, series: int) -> Normal:
        *names, _ = (field.name for field in fields(cls))
        normal = cls(*(restored(state, name, np.float64, series) for name in names))
        if "moves" not in state:
            return normal
        return replace(normal, moves=restored(state, "moves", np.float64, None, series))


class Learner:
    """Weighted moments of the parts, and of each part with the one before."""

    def __init__(self, series: int) -> None:
        self.seen = 0
        self._sums = np.zeros((_SUMS, series))
        self._before = np.zeros((2, series))
        # Moments are taken about the first value, so that a large level costs no precision.
        self._origin = np.zeros(series)

    def add(self, values: Floats, counts: Floats) -> None:
        """Take one part. Where its count is 0, its value must be too."""
        self.seen += 1
        self._origin = np.where(self._sums[0] == 0, values, self._origin)
        now, (before, counts_before) = values - self._origin, self._before
        both = np.sqrt(counts * counts_before)
        alone = (counts > 0, counts, counts * now, counts * now**2)
        self._sums += (*alone, both, both * (now + before), both * now * before)
        self._before = np.array([now, counts])

    def normal(self) -> Normal:
        parts, observations, total, squares, both, both_total, products = self._sums.copy()
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = np.where(parts >= FEWEST_PARTS, total / observations, np.nan)
            scatter = np.maximum(squares - mean * total, 0)
            lagged = products - mean * both_total + mean**2 * both
            correlation = np.clip(np.where(scatter > 0, lagged / scatter, 0), -1, 1)
            variance = scatter / (parts - 1)
        return Normal(self._origin + mean, variance, correlation, parts, observations)

    def get_state(self) -> State:
        arrays = {"sums": self._sums, "before": self._before, "origin": self._origin}
        return {key: np.array(value) for key, value in (arrays | {"seen": self.seen}).items()}

    def set_state(self, state: State) -> None:
        self.seen = int(restored(state, "seen", np.int64))
        self._sums = restored(state, "sums", np.float64, *self._sums.shape)
        self._before = restored(state, "before", np.float64, *self._before.shape)
        self._origin = restored(state, "origin", np.float64, *self._origin.shape)
