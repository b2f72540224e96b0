"""The latest parts, and their means over each span."""

from typing import NamedTuple

import numpy as np

from ordstream.operators.base import State, restored
from ordstream.operators.change.limits import SPANS
from ordstream.operators.change.normal import PARTS, Floats


class Looks(NamedTuple):
    """What is known as each new part ends. The rows are the first axis of every array."""

    newest: Floats
    """(rows, 2, series) the new part's value and count."""
    leaving: Floats
    """The same for the part that it pushes out of the window."""
    means: Floats
    """(rows, spans, series)"""
    counts: Floats


class RecentParts:
    def __init__(self, series: int) -> None:
        self._parts = np.zeros((PARTS, 2, series))

    def update(self, values: Floats, counts: Floats) -> Looks:
        rows, known = len(values), np.isfinite(values) & (counts > 0)
        new = np.where(known[:, None], np.stack([values, counts], axis=1), 0.0)
        parts = np.concatenate([self._parts, new])
        self._parts = parts[rows:].copy()
        weighted = parts.copy()
        weighted[:, 0] *= parts[:, 1]
        total, totals = np.zeros_like(new), np.empty((2, rows, len(SPANS), new.shape[2]))
        # Always added in the same order, so no bit depends on how many rows came at once.
        for age in range(PARTS):
            total += weighted[PARTS - age : PARTS - age + rows]
            if age + 1 in SPANS:
                totals[:, :, SPANS.index(age + 1)] = total.swapaxes(0, 1)
        means = totals[0] / np.where(totals[1] > 0, totals[1], np.nan)
        return Looks(new, parts[:rows], means, totals[1])

    def clear(self) -> None:
        self._parts[:] = 0

    def get_state(self) -> State:
        return {"parts": self._parts.copy()}

    def set_state(self, state: State) -> None:
        self._parts = restored(state, "parts", np.float64, *self._parts.shape)
