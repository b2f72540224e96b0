"""The measures of many pairs, as a river transformer."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from river import base

from ordstream.operators.errors import whole_number
from ordstream.river.buffered import BufferedMonitor, first_channels, named_channels


class CouplingFeatures(base.Transformer):
    """Adds `<column>(<source>, <target>)` for each measure and pair of `channels`.

    Only `learn_one` moves the window, and every `hop` samples it refreshes the features.
    Those that are undefined or infinite are left out. `settings` are keywords of `Monitor`.
    The channels default to those of `pairs`, or else to the first sample's numbers, by name.

    >>> features = CouplingFeatures(measures="similarity_distance", window=100)
    >>> for value in (3, 1, 4, 2, 5):
    ...     features.learn_one({"a": value, "b": -value})
    >>> features.transform_one({"a": 9, "b": 2})
    {'a': 9, 'b': 2, 'similarity_distance(a, b)': 1.0}
    """

    def __init__(
        self, channels: Sequence[Hashable] | None = None, hop: int = 1, **settings: Any
    ) -> None:
        self.channels, self.settings = channels, settings
        self.hop = whole_number("hop", hop, 1, 2**53)
        self._learned = 0
        self._features: dict[Hashable, float] = {}
        self._buffered: BufferedMonitor | None = None
        if (names := named_channels(channels, settings)) is not None:
            self._buffered = BufferedMonitor(names, settings)

    def learn_one(self, x: dict[Hashable, Any]) -> None:
        """Take one sample. A channel that is absent, None or NaN is missing."""
        buffered = self._buffered or BufferedMonitor(first_channels(x), self.settings)
        buffered.push(*map(x.get, buffered.monitor.channels))
        self._buffered = buffered
        self._learned += 1
        if self._learned % self.hop == 0:
            self._features = _features(buffered)

    def transform_one(self, x: dict[Hashable, Any]) -> dict[Hashable, Any]:
        """`x` and the features of the samples learned so far. Nothing changes."""
        return {**x, **self._features}


def _features(buffered: BufferedMonitor) -> dict[Hashable, float]:
    return {
        f"{column}({source}, {target})": value
        for column, values in buffered.now().items()
        if column != "n"
        for (source, target), value in zip(buffered.monitor.pairs, values[0].tolist(), strict=True)
        if math.isfinite(value)
    }
