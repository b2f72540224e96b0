"""What the three kinds of window have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State
from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.views import Tracks


class Summary(NamedTuple):
    """All that is kept of a sparse tally; each (rows, lanes)."""

    bits: NDArray[np.float64]
    """Its entropy; NaN if it is empty."""
    total: NDArray[np.int64]
    occupied: NDArray[np.int64]


Tallied: TypeAlias = dict[str, NDArray[Any] | Summary]
"""By tally, its (rows, lanes, bins) counts or its summary."""


class Window(ABC):
    """Keeps the tallies of one view. It allocates nothing large until `restart`."""

    def __init__(self, counters: Sequence[Counter]) -> None:
        self.counters = counters
        self.lanes = counters[0].lanes
        self.row_cells = sum(counter.cells for counter in counters)

    @abstractmethod
    def memory(self) -> int:
        """About how many bytes it needs at most, with the arrays for one row."""

    @abstractmethod
    def restart(self, sample: int) -> None:
        """Be empty, `sample` samples into the stream."""

    @abstractmethod
    def update(self, tracks: Tracks, ends: Indices) -> Tallied:
        """Take the next samples; return the tallies after each of the sample counts `ends`."""

    @abstractmethod
    def now(self) -> Tallied:
        """One row, for the latest sample."""

    @abstractmethod
    def gap(self, missed: int) -> None: ...

    @abstractmethod
    def get_state(self) -> State: ...

    @abstractmethod
    def set_state(self, state: State, sample: int) -> None: ...
