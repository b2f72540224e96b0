"""Each channel's mean, part by part."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State, restored
from ordstream.operators.change.normal import Floats
from ordstream.operators.jit import kernel


class Levels:
    def __init__(self, channels: int, part: int) -> None:
        self._part, self._filled = part, 0
        self._open = np.zeros((2, channels))

    def update(self, samples: NDArray[Any]) -> tuple[Floats, Floats]:
        """The (parts, channels) means that these complete, and how many values each is of."""
        parts, filled = divmod(self._filled + len(samples), self._part)
        sums = np.zeros((parts + 1, *self._open.shape))
        sums[0] = self._open
        _add(np.array(samples, dtype=np.float64, order="C"), self._filled, self._part, sums)
        self._open, self._filled = sums[-1].copy(), filled
        totals, counts = sums[:-1, 0], sums[:-1, 1]
        return totals / np.where(counts > 0, counts, np.nan), counts

    def clear(self) -> None:
        self._open[:] = 0

    def get_state(self) -> State:
        return {"open": self._open.copy(), "filled": np.array(self._filled)}

    def set_state(self, state: State) -> None:
        self._open = restored(state, "open", np.float64, *self._open.shape)
        self._filled = int(restored(state, "filled", np.int64)) % self._part


@kernel
def _add(samples: Floats, filled: int, part: int, sums: Floats) -> None:
    """One by one, so that no bit depends on where a block ends."""
    for row in range(len(samples)):
        number = (filled + row) // part
        for channel in range(samples.shape[1]):
            if np.isfinite(samples[row, channel]):
                sums[number, 0, channel] += samples[row, channel]
                sums[number, 1, channel] += 1
