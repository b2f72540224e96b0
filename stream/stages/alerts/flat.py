"""Reports channels that have not moved for a window, and when they move again."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State, restored
from ordstream.operators.change.normal import PARTS, Flags, Floats
from ordstream.stages.alerts.events import MOST_NAMED, Notice


class FlatChannels:
    """It looks as each part ends, so channels that stop together make one event."""

    def __init__(self, channels: tuple[str, ...], part: int) -> None:
        self._channels, self._part = channels, part
        # The lowest and highest value of the part under way.
        self._range = np.full((2, len(channels)), np.nan)
        self._held = np.full(len(channels), np.nan)
        self._still = np.zeros(len(channels), dtype=np.int64)

    def update(self, samples: NDArray[Any], before: int) -> list[Notice]:
        """Take at least one sample; `before` came earlier."""
        starts = np.arange(-(before % self._part), len(samples), self._part).clip(min=0)
        low = np.fmin.reduceat(samples, starts).astype(np.float64)
        high = np.fmax.reduceat(samples, starts).astype(np.float64)
        low[0], high[0] = np.fmin(low[0], self._range[0]), np.fmax(high[0], self._range[1])
        done = (before % self._part + len(samples)) // self._part
        self._range[:] = (low[-1], high[-1]) if done < len(starts) else np.nan
        if not self._still.any() and (low[:done] < high[:done]).all():
            self._held[:] = np.nan if done else self._held
            return []
        first = (before // self._part + 1) * self._part
        return [
            notice
            for row in range(done)
            for notice in self._look(low[row], high[row], first + row * self._part)
        ]

    def _look(self, low: Floats, high: Floats, sample: int) -> list[Notice]:
        was_flat, varied = self._still >= PARTS, low < high
        jumped = (low != self._held) & ~np.isnan(low) & (self._still > 0)
        still = np.where(jumped, 1, np.minimum(self._still + 1, PARTS))
        self._still = np.where(varied, 0, still)
        self._held = np.where(varied, np.nan, np.where(np.isnan(low), self._held, low))
        flat = self._still >= PARTS
        return [
            *self._notice(
                "recovered", sample, was_flat & ~flat, ends="flat", remaining=int(flat.sum())
            ),
            *self._notice("flat", sample, flat & ~was_flat),
        ]

    def _notice(self, kind: str, sample: int, which: Flags, **details: Any) -> list[Notice]:
        if not which.any():
            return []
        names = [self._channels[index] for index in np.flatnonzero(which)]
        value = float(self._held[which][0]) + 0.0 if kind == "flat" else None  # never -0.0
        named = {"channels": names[:MOST_NAMED], "count": len(names), **details}
        return [Notice(kind, sample, names[0], value=value, details=named)]

    def get_state(self) -> State:
        return {"range": self._range.copy(), "held": self._held.copy(), "still": self._still.copy()}

    def set_state(self, state: State) -> None:
        self._range = restored(state, "range", np.float64, *self._range.shape)
        self._held = restored(state, "held", np.float64, *self._held.shape)
        self._still = restored(state, "still", np.int64, *self._still.shape)
