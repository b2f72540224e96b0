"""Ordinal patterns of a sliding stretch of each channel."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.algebra.symmetric import LONGEST_PATTERN, shared_symmetric_group
from ordstream.operators.base import Operator, State, restored
from ordstream.operators.errors import SettingsError, check_memory, whole_number
from ordstream.operators.jit import for_any_layout
from ordstream.operators.ordinal_kernel import encode
from ordstream.operators.spans import AUTO, NEEDS_PIPELINE, check_span, span_items, span_samples
from ordstream.operators.stream_info import StreamInfo
from ordstream.operators.symbols import Symbols, narrowest, real_samples

LONGEST_DELAY = 1_000_000
_MOST_DELAYS = 1000


class OrdinalEncoder(Operator[ArrayLike, Symbols]):
    """The positions of x[t−(L−1)T], …, x[t] in ascending order of value, for each sample t.

    `ties="random"` orders equal values by a hash of `seed`, channel name and sample number;
    `"first"` takes the earlier for the smaller. A pattern that touches a NaN is missing.
    In a pipeline, `delay` may be a duration such as "250ms", several delays, or "auto".

    >>> symbols = OrdinalEncoder(length=3).update([[1.7], [0.5], [1.2]])
    >>> symbols.codes[:, 0].tolist(), symbols.group.labels[3]
    ([-1, -1, 3], '231')
    """

    def __init__(
        self,
        length: int = 3,
        delay: int | str | Iterable[int | str] = 1,
        *,
        ties: Literal["random", "first"] = "random",
        seed: int = 0,
        channels: Sequence[str] | None = None,
    ) -> None:
        if ties not in ("random", "first"):
            raise SettingsError(f"ties must be 'random' or 'first', not {ties!r}.")
        length = whole_number("length", length, 2, LONGEST_PATTERN)
        self.group = shared_symmetric_group(length)
        self._unsettled: list[str] = []  # what only a pipeline can turn into one number
        if isinstance(delay, Iterable):
            items = span_items(delay, "--delay", _MOST_DELAYS)
            timed = [item == AUTO or check_span(item, "--delay") is not None for item in items]
            self._unsettled = items if len(items) > 1 or any(timed) else []
            delay = 1 if self._unsettled else "".join(items)
        self._set_delay(delay, None)
        self._random_ties = ties == "random"
        self._seed = whole_number("seed", seed, 0, 2**63 - 1)
        self._names = None if channels is None else tuple(channels)
        self._sample = 0
        self._history: NDArray[np.float64] | None = None
        if self._names is not None and not self._unsettled:
            self._start(len(self._names))

    def _set_delay(self, delay: int | str, rate: float | None) -> None:
        samples = span_samples(delay, rate, "--delay") if isinstance(delay, str) else delay
        self._delay = whole_number("delay", samples, 1, LONGEST_DELAY)
        self._span = (self.group.length - 1) * self._delay
        self._shape = (self._delay, *_numbering(self.group.length))

    def _at(self, delay: int | str) -> "OrdinalEncoder":
        ties: Any = self._settings()["ties"]
        length = self.group.length
        return OrdinalEncoder(length, delay, ties=ties, seed=self._seed, channels=self._names)

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        if len(self._unsettled) == 1 and self._unsettled != [AUTO]:
            self._set_delay(self._unsettled[0], stream.rate)
            self._unsettled = []
        self._names, self._sample = self._names or stream.channels, 0
        self._start(len(self._names))
        return stream

    def _settings(self) -> dict[str, Any]:
        ties = "random" if self._random_ties else "first"
        delay = ",".join(self._unsettled) or self._delay
        return {"length": self.group.length, "delay": delay, "ties": ties, "seed": self._seed}

    def _start(self, channels: int) -> NDArray[np.float64]:
        if self._unsettled:
            raise SettingsError(NEEDS_PIPELINE)
        check_memory(24 * channels * self._span, "Use a shorter delay.")
        names = self._names or [f"ch{number + 1}" for number in range(channels)]
        digests = (
            hashlib.blake2b(f"{self._seed}:{name}".encode(errors="replace"), digest_size=8).digest()
            for name in names
        )
        self._salts = np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)
        self._block_limit = max(2**20 // channels, 1024, self._span)
        self._history = np.full((channels, self._span), np.nan)
        return self._history

    def update(self, block: ArrayLike) -> Symbols:
        history = self._history
        samples = real_samples(block, None if history is None else len(history))
        count, channels = samples.shape
        history = self._start(channels) if history is None else history
        values = samples.astype(np.float64, copy=not samples.flags.aligned)
        if values.strides[0] != values.itemsize:
            values = np.ascontiguousarray(values)
        codes = np.empty((channels, count), dtype=self._shape[2].dtype)
        tied = np.zeros((channels, count), dtype=np.bool_)
        tie_rule = (self._random_ties, self._salts, self._sample - self._span)
        for_any_layout(
            encode, self.group.length, values, history, self._shape, tie_rule, codes, tied
        )
        self._sample += count
        return Symbols(self.group, codes.T, tied.T, _checked=True)

    def gap(self, missed: int = 0) -> int:
        if self._history is not None:
            self._history.fill(np.nan)
        return missed

    def get_state(self) -> State:
        if self._history is None:
            return {}
        return self._stamped({"sample": np.array(self._sample), "history": self._history.copy()})

    def set_state(self, state: State) -> None:
        state = self._unstamped(state)
        self._sample, self._history = 0, None
        if state:
            channels = None if self._names is None else len(self._names)
            history = restored(state, "history", np.float64, channels, self._span)
            self._start(len(history))[:] = history
            self._sample = int(restored(state, "sample", np.int64))


@cache
def _numbering(length: int) -> tuple[tuple[int, ...], NDArray[Any]]:
    """Comparisons, weighted, give the number of the ranks; the pattern is their inverse."""
    group = shared_symmetric_group(length)
    weights = tuple(math.factorial(length - 1 - i) for i in range(length))
    return weights, group.inverse(np.arange(group.size)).astype(narrowest(group.size))
