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
from ordstream.operators.jit import for_any_layout, inlined, kernel
from ordstream.operators.symbols import MISSING, Symbols, real_samples

LONGEST_DELAY = 1_000_000
_TILE = 256
_TOGETHER = 8  # channels that share a cache line, and so are copied in one pass
_NIBBLE, _FOUR = np.uint64(15), np.uint64(4)
# One integer sums the number of the ranks and, above it, how many comparisons were undecided.
_UNORDERED_BIT = np.uint64(20)
_RANKS = np.uint64(2**20 - 1)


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
        check_memory(16 * (channels + _TOGETHER) * self._span, "Use a shorter delay.")
        names = self._names or [f"ch{number + 1}" for number in range(channels)]
        digests = (
            hashlib.blake2b(f"{self._seed}:{name}".encode(errors="replace"), digest_size=8).digest()
            for name in names
        )
        self._salts = np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)
        self._block_limit = max(2**19 // channels, 1024, self._span)
        self._history = np.full((channels, self._span), np.nan)
        return self._history

    def update(self, block: ArrayLike) -> Symbols:
        history = self._history
        samples = real_samples(block, None if history is None else len(history))
        count, channels = samples.shape
        history = self._start(channels) if history is None else history
        values = samples.astype(np.float64, copy=not samples.flags.aligned)
        codes = np.empty((channels, count), dtype=np.int32)
        tied = np.zeros((channels, count), dtype=np.bool_)
        shape = (self._delay, self._weights, self._patterns)
        tie_rule = (self._random_ties, self._salts, self._sample - self._span)
        for_any_layout(_encode, values, history, shape, tie_rule, codes, tied)
        self._sample += count
        return Symbols(self.group, codes.T, tied.T, _checked=True)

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
def _settle_ties(
    x: NDArray[np.float64], delay: int, weights: NDArray[np.int64], salt: np.uint64, sample: int
) -> int:
    """What equal values add to the number of the ranks of x[0], x[delay], …"""
    ranks = 0
    for i in range(len(weights) - 1):
        for j in range((i + 1) * delay, len(weights) * delay, delay):
            if x[i * delay] == x[j]:
                ranks += weights[i] * (_noise(salt, sample + i * delay) > _noise(salt, sample + j))
    return ranks


@kernel
def _encode(  # noqa: C901 - passing arrays to helpers in these loops costs more than their work
    samples: NDArray[np.float64],
    history: NDArray[np.float64],
    shape: tuple[int, NDArray[np.int64], NDArray[np.int64]],
    tie_rule: tuple[bool, NDArray[np.uint64], int],
    codes: NDArray[np.int32],
    tied: NDArray[np.bool_],
) -> None:
    """Works through tiles that stay in the cache, and brings `history` up to date."""
    delay, weights, patterns = shape
    random_ties, salts, first_sample = tie_rule
    length, span = len(weights), history.shape[1]
    tile = max(_TILE, span)
    values, sums = np.empty((_TOGETHER, span + tile)), np.zeros(tile, dtype=np.uint64)
    # Up to 16 patterns fit the nibbles of one integer, where looking them up can be vectorised.
    nibbles = np.uint64(0)
    for ranks in range(len(patterns) if len(patterns) <= 16 else 0):
        nibbles |= np.uint64(patterns[ranks] << (4 * ranks))
    for start in range(0, len(samples), tile):
        first, count = np.uint64(start), np.uint64(min(len(samples) - start, tile))
        for channel in range(len(history)):
            row = channel % _TOGETHER
            if channel - row + _TOGETHER > len(history):
                for t in range(count):
                    values[row, np.uint64(span) + t] = samples[first + t, channel]
            elif row == 0:
                for t in range(count):
                    for other in range(_TOGETHER):
                        values[other, np.uint64(span) + t] = samples[first + t, channel + other]
            for t in range(span):
                values[row, t] = history[channel, t]
            for t in range(np.uint64(span)):
                history[channel, t] = values[row, count + t]
            # One branch-free pass for each pair of positions, which the compiler vectorises.
            keep = np.uint64(0)
            for i in range(length - 1):
                for j in range(i + 1, length):
                    early, late = np.uint64(i * delay), np.uint64(j * delay)
                    weight = np.uint64(weights[i])
                    for t in range(count):
                        a, b = values[row, early + t], values[row, late + t]
                        unordered = np.uint64(not ((a < b) | (a > b))) << _UNORDERED_BIT
                        sums[t] = (sums[t] & keep) + ((weight & -np.uint64(a > b)) | unordered)
                    keep = ~np.uint64(0)
            flags = np.uint64(0)
            for t in range(count if nibbles else np.uint64(0)):
                codes[channel, first + t] = (nibbles >> ((sums[t] & _NIBBLE) * _FOUR)) & _NIBBLE
                flags |= sums[t]
            for t in range(np.uint64(0) if nibbles else count):
                codes[channel, first + t] = patterns[sums[t] & _RANKS]
                flags |= sums[t]
            for s in range(np.int64(count) if flags > _RANKS else 0):
                if sums[s] <= _RANKS:
                    continue
                complete = True
                for i in range(s, s + span + 1, delay):
                    complete &= values[row, i] == values[row, i]
                tied[channel, start + s] = complete
                if not complete:
                    codes[channel, start + s] = MISSING
                elif random_ties:
                    sample = first_sample + start + s
                    more = _settle_ties(values[row, s:], delay, weights, salts[channel], sample)
                    codes[channel, start + s] = patterns[np.int64(sums[s] & _RANKS) + more]
