"""The permutation entropy of each channel, plain or weighted by variance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.errors import check_memory
from ordstream.operators.histogram import Histogram
from ordstream.operators.jit import kernel
from ordstream.operators.ordinal import OrdinalEncoder
from ordstream.operators.stream_info import StreamInfo
from ordstream.operators.symbols import MISSING, real_samples

_NEVER = 2**53
_SHRUNK = 2.0**-10
"""When the window's weight falls to this share of its peak, rounding errors begin to show."""


class PatternEntropy:
    """Bits, over the patterns that belong to the last `window` samples. Rows are due as those of
    a `Histogram`, but `window="all"` without a `hop` gives only the last.
    """

    def __init__(
        self,
        encoder: OrdinalEncoder,
        window: int | str = "all",
        hop: int | str | None = None,
        *,
        weighted: bool = False,
    ) -> None:
        self._encoder, self._weighted, self.size = encoder, weighted, encoder.group.size
        self._spans = Histogram(window, _NEVER if hop is None and window == "all" else hop)

    def prepare(self, stream: StreamInfo) -> None:
        self._spans.prepare(self._encoder.prepare(stream))
        channels, window = len(stream.channels), self._spans.window or 0
        check_memory(12 * channels * (window + self.size), "Use a shorter window, or all.")
        self._sample = 0
        self.tied = np.zeros(channels, np.int64)
        """Each channel's patterns with equal values so far."""
        self._history = np.full((self._encoder._span, channels), np.nan)
        self._codes = np.full((channels, window), MISSING, np.int32)
        self._weights = np.zeros((channels, window))
        self._sums = np.zeros((channels, self.size))
        self._totals = np.zeros((channels, 2))

    def due(self, count: int) -> NDArray[np.int64]:
        """The places, among the next `count` samples, of those that complete a row."""
        hop = self._spans.hop
        first = (self._spans.window or hop) - self._sample - 1
        return np.arange(first if first >= 0 else first % hop, count, hop)

    def update(self, block: ArrayLike) -> NDArray[np.float64]:
        """Take (n, channels) samples; return (rows, channels), NaN where there is no pattern."""
        samples = real_samples(block, len(self._sums))
        symbols, ends = self._encoder.update(samples), self.due(len(samples))
        self.tied += 0 if symbols.tied is None else symbols.tied.sum(axis=0)
        codes = np.ascontiguousarray(symbols.codes.T)
        weights = self._variances(samples).T.copy() if self._weighted else np.ones(codes.shape)
        codes[~np.isfinite(weights)] = MISSING
        bits = np.empty((len(ends), len(codes)))
        state = (self._codes, self._weights, self._sums, self._totals)
        _slide(codes, weights, self._sample, ends, *state, bits)
        self._sample += len(samples)
        return bits

    def _variances(self, samples: NDArray[Any]) -> NDArray[np.float64]:
        """Less a constant factor. Differences keep their precision on top of a large offset."""
        joined = np.concatenate([self._history, samples])
        self._history = joined[len(samples) :].copy()
        starts = range(0, self._encoder._span + 1, self._encoder._delay)
        with np.errstate(all="ignore"):
            rises = [joined[start : start + len(samples)] - samples for start in starts]
            mean = sum(rises) / len(rises)
            return np.asarray(sum((each - mean) ** 2 for each in rises))

    def gap(self, missed: int = 0) -> None:
        self._encoder.gap(missed)
        if missed > (self._spans.window or _NEVER):
            self._codes[:], self._sums[:], self._totals[:] = MISSING, 0, 0

    def finish(self) -> NDArray[np.float64]:
        """The last row of `window="all"`, unless it fell on a hop."""
        if self._spans.window or not self._sample % self._spans.hop:
            return np.empty((0, len(self._sums)))
        return np.array([[_bits(sums) for sums in self._sums]])


@kernel
def _slide(
    codes: NDArray[np.int32],
    weights: NDArray[np.float64],
    sample: int,
    ends: NDArray[np.int64],
    held_codes: NDArray[np.int32],
    held_weights: NDArray[np.float64],
    all_sums: NDArray[np.float64],
    totals: NDArray[np.float64],
    bits: NDArray[np.float64],
) -> None:
    """Sums that are added to and taken from drift, so once a window they are made afresh."""
    window = held_codes.shape[1]
    for channel in range(len(codes)):
        ring, ring_weights, sums = held_codes[channel], held_weights[channel], all_sums[channel]
        total, peak = totals[channel]
        row, slot = 0, sample % max(window, 1)
        for index in range(codes.shape[1]):
            code, weight = codes[channel, index], weights[channel, index]
            if window:
                if ring[slot] != MISSING:
                    sums[ring[slot]] -= ring_weights[slot]
                    total -= ring_weights[slot]
                ring[slot], ring_weights[slot] = code, weight
                slot = slot + 1 if slot + 1 < window else 0
            if code != MISSING:
                sums[code] += weight
                total += weight
            peak = max(peak, total)
            if window and (slot == 0 or total < peak * _SHRUNK):
                sums[:] = 0
                for place in range(window):
                    if ring[place] != MISSING:
                        sums[ring[place]] += ring_weights[place]
                total = peak = sums.sum()
            if row < len(ends) and index == ends[row]:
                bits[row, channel] = _bits(sums)
                row += 1
        totals[channel, 0], totals[channel, 1] = total, peak


@kernel
def _bits(sums: NDArray[np.float64]) -> float:
    total, bits = sums.sum(), 0.0
    for weight in sums:
        if weight > 0:
            bits -= weight / total * np.log2(weight / total)
    return max(bits, 0.0) if total > 0 else np.nan
