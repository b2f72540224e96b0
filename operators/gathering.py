"""Holds small blocks back until a row is due, so that they cost no more than a copy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import Operator
from ordstream.operators.histogram import Histogram
from ordstream.operators.measures.operator import Measures
from ordstream.operators.ordinal import OrdinalEncoder
from ordstream.operators.results import Results
from ordstream.operators.symbol_encoders import ThresholdEncoder
from ordstream.operators.transcript import Transcript

_MOST_BYTES = 2**18


def can_gather(steps: Sequence[Operator[Any, Any]]) -> bool:
    """Any other operator might refuse a block, or want to see it at once."""
    first, *rest = map(type, steps)
    return first in (OrdinalEncoder, ThresholdEncoder) and rest == [Transcript, Histogram, Measures]


class Gathering:
    """Feeds `chain`, whose rows `histogram` times, and returns each row with the same block.

    Whoever else uses the chain's operators must call `flush` first.
    """

    def __init__(self, chain: Operator[Any, Results], histogram: Histogram, channels: int) -> None:
        self._chain, self._histogram, self._channels = chain, histogram, channels
        self._no_rows = chain.update(np.empty((0, channels)))
        self._most = _MOST_BYTES // (8 * channels)
        self._waiting = bytearray()
        self._room = 0

    def update(self, block: NDArray[Any]) -> Results:
        """Take (n, channels) real samples."""
        if not self._waiting:
            self._room = min(self._histogram._until_row(), self._most)
        self._room -= len(block)
        if self._room > 0 or (self._waiting and len(block) < self._most):
            self._waiting += block.astype(np.float64, copy=False).tobytes()
            return self._no_rows if self._room > 0 else self.flush()
        self.flush()
        return self._chain.update(block)

    def flush(self) -> Results:
        if not self._waiting:
            return self._no_rows
        waiting, self._waiting = self._waiting, bytearray()
        return self._chain.update(np.frombuffer(waiting).reshape(-1, self._channels))
