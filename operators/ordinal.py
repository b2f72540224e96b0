"""Ordinal patterns of a sliding stretch of each channel."""

import hashlib
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.algebra.symmetric import LONGEST_PATTERN, shared_symmetric_group
from ordstream.operators.base import Operator, State, restored
from ordstream.operators.errors import SettingsError, check_memory, whole_number
from ordstream.operators.jit import inlined, kernel
from ordstream.operators.symbols import MISSING, Symbols, real_samples

LONGEST_DELAY = 1_000_000
_TILE = 1024
_UNORDERED = 1 << 20  # above every pattern's number, so both add up in one integer


class OrdinalEncoder(Operator[ArrayLike, Symbols]):
    """The positions of x[t−(L−1)T], …, x[t] in ascending order of value, for each sample t.

    `ties="random"` orders equal values by a hash of `seed`, channel name and sample number;
    `"first"` takes the earlier for the smaller. A pattern that touches a NaN is missing.

    >>> symbols = OrdinalEncoder(length=3).update([[1.7], [0.5], [1.2]])
    >>> symbols.codes[:, 0].tolist(), symbols.group.labels[3]
    ([-1, -1, 3], '231')
    """

    def __init__(
        self,
        length: int = 3,
        delay: int = 1,
        *,
        ties: Literal["random", "first"] = "random",
        seed: int = 0,
        channels: Sequence[str] | None = None,
    ) -> None:
        if ties not in ("random", "first"):
            raise SettingsError(f"ties must be 'random' or 'first', not {ties!r}.")
        length = whole_number("length", length, 2, LONGEST_PATTERN)
        self.group = shared_symmetric_group(length)
        self._delay = whole_number("delay", delay, 1, LONGEST_DELAY)
        self._span = (length - 1) * self._delay
        self._random_ties = ties == "random"
        self._seed = whole_number("seed", seed, 0, 2**63 - 1)
        self._names = None if channels is None else tuple(channels)
        # Comparisons give the number of the ranks; the pattern is their inverse.
        self._weights = np.array([math.factorial(length - 1 - i) for i in range(length)])
        self._patterns = self.group.inverse(np.arange(self.group.size))
        self._sample = 0
        self._history: NDArray[np.float64] | None = None
        if self._names is not None:
            self._start(len(self._names))

    def _start(self, channels: int) -> NDArray[np.float64]:
        check_memory(16 * channels * self._span, "Use a shorter delay.")
        names = self._names or [f"ch{number + 1}" for number in range(channels)]
        digests = (
            hashlib.blake2b(f"{self._seed}:{name}".encode(errors="replace"), digest_size=8).digest()
            for name in names
        )
        self._salts = np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)
        self._block_limit = max(2**18 // max(channels, 1), 1024, self._span)
        self._history = np.full((channels, self._span), np.nan)
        return self._history

    def update(self, block: ArrayLike) -> Symbols:
        history = self._history
        samples = real_samples(block, None if history is None else len(history))
        count, channels = samples.shape
        values = np.empty((channels, self._span + count))
        values[:, : self._span] = self._start(channels) if history is None else history
        values[:, self._span :] = samples.T
        codes = np.empty((channels, count), dtype=np.int32)
        tied = np.zeros((channels, count), dtype=np.bool_)
        tie_rule = (self._random_ties, self._salts, self._sample - self._span)
        _encode(values, self._delay, self._weights, self._patterns, tie_rule, codes, tied)
        self._history = values[:, count:].copy()
        self._sample += count
        return Symbols(self.group, codes.T, tied.T)

    def gap(self, missed: int = 0) -> int:
        if self._history is not None:
            self._history.fill(np.nan)
        return missed

    def get_state(self) -> State:
        if self._history is None:
            return {}
        return {"sample": np.array(self._sample), "history": self._history.copy()}

    def set_state(self, state: State) -> None:
        self._sample, self._history = 0, None
        if state:
            channels = None if self._names is None else len(self._names)
            history = restored(state, "history", np.float64, channels, self._span)
            self._start(len(history))[:] = history
            self._sample = int(restored(state, "sample", np.int64))


@inlined
def _noise(salt: np.uint64, sample: int) -> np.uint64:
    """SplitMix64. Stored states rely on it: it must never change."""
    mixed = salt + np.uint64(sample) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def _encode(  # noqa: C901 - one function, so that it compiles quickly
    values: NDArray[np.float64],
    delay: int,
    weights: NDArray[np.int64],
    patterns: NDArray[np.int64],
    tie_rule: tuple[bool, NDArray[np.uint64], int],
    codes: NDArray[np.int32],
    tied: NDArray[np.bool_],
) -> None:
    random_ties, salts, first_sample = tie_rule
    length = len(weights)
    sums = np.empty(_TILE, dtype=np.int64)
    for channel in range(len(values)):
        for start in range(0, codes.shape[1], _TILE):
            x, out = values[channel, start:], codes[channel, start : start + _TILE]
            for t in range(len(out)):
                sums[t] = 0
            # One branch-free pass for each pair of positions, which the compiler vectorises.
            for i in range(length - 1):
                for j in range(i + 1, length):
                    a, b, weight = x[i * delay :], x[j * delay :], weights[i]
                    for t in range(len(out)):
                        sums[t] += 0 if a[t] < b[t] else (weight if a[t] > b[t] else _UNORDERED)
            for t in range(len(out)):
                if sums[t] < _UNORDERED:
                    out[t] = patterns[np.uint64(sums[t])]
                    continue
                ranks, complete = sums[t] % _UNORDERED, True
                for i in range(t, t + length * delay, delay):
                    complete &= x[i] == x[i]
                    for j in range(i + delay, t + length * delay, delay):
                        if random_ties and x[i] == x[j]:
                            salt, offset = salts[channel], first_sample + start
                            swapped = _noise(salt, offset + i) > _noise(salt, offset + j)
                            ranks += swapped * weights[(i - t) // delay]
                out[t] = patterns[ranks] if complete else MISSING
                tied[channel, start + t] = complete
