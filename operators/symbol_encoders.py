"""Encoders that turn each sample into one group element by itself."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.algebra import CyclicGroup, Group
from ordstream.operators.base import Operator, State, restored
from ordstream.operators.errors import SettingsError
from ordstream.operators.stream_info import StreamInfo
from ordstream.operators.symbols import MISSING, Symbols, real_samples

_shared_cyclic_group = lru_cache(maxsize=8)(CyclicGroup)
_SAMPLES_AT_ONCE = 2**14


class SymbolEncoder(Operator[ArrayLike, Symbols]):
    """Samples that already are elements of `group`: 0 to its size − 1, or NaN.

    >>> SymbolEncoder(CyclicGroup(3)).update([[2, float("nan")]]).codes.tolist()
    [[2, -1]]
    """

    _block_limit = _SAMPLES_AT_ONCE

    def __init__(self, group: Group) -> None:
        self.group = group
        self._sample = 0

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        self._sample = 0
        return stream

    def _settings(self) -> dict[str, Any]:
        return {"group": self.group._known_as}

    def _strangers(self, samples: NDArray[Any]) -> NDArray[np.bool_]:
        """The values that are neither missing nor in the group."""
        outside = (samples < 0) | (samples >= self.group.size)
        return np.asarray(outside | (samples > np.floor(samples)))

    def update(self, block: ArrayLike) -> Symbols:
        samples = real_samples(block, None).astype(np.float64)
        missing = np.isnan(samples)
        for sample, channel in np.argwhere(self._strangers(samples))[:1]:
            raise SettingsError(
                f"sample {self._sample + sample + 1} of channel {channel + 1} is "
                f"{samples[sample, channel]:g}, which is not in {self.group}. "
                f"Number its elements from 0 to {self.group.size - 1}."
            )
        self._sample += len(samples)
        return Symbols(self.group, np.where(missing, MISSING, samples).astype(np.int32))

    def get_state(self) -> State:
        return self._stamped({"sample": np.array(self._sample)})

    def set_state(self, state: State) -> None:
        self._sample = int(restored(self._unstamped(state), "sample", np.int64))


class ThresholdEncoder(Operator[ArrayLike, Symbols]):
    """How many of the n − 1 `thresholds` a sample reaches, as an element of Z_n.

    >>> ThresholdEncoder([0.0, 1.0]).update([[-3.0, 0.0, 7.0]]).codes.tolist()
    [[0, 1, 2]]
    """

    _block_limit = _SAMPLES_AT_ONCE

    def __init__(self, thresholds: Sequence[float]) -> None:
        edges = self._thresholds = np.array(thresholds, dtype=np.float64).ravel()
        if not (edges.size and np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
            raise SettingsError("thresholds must be one or more finite numbers in rising order.")
        self.group = _shared_cyclic_group(edges.size + 1)

    def update(self, block: ArrayLike) -> Symbols:
        samples = real_samples(block, None).astype(np.float64)
        codes = np.searchsorted(self._thresholds, samples, side="right").astype(np.int32)
        codes[np.isnan(samples)] = MISSING
        return Symbols(self.group, codes)

    def _settings(self) -> dict[str, Any]:
        return {"thresholds": self._thresholds.tolist()}

    def get_state(self) -> State:
        """It remembers nothing, but what follows it holds symbols of these thresholds."""
        return self._stamped({})

    def set_state(self, state: State) -> None:
        self._unstamped(state)
