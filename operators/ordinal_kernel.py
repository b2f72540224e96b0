"""The compiled loop of `OrdinalEncoder`."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from ordstream.operators.jit import inlined, kernel
from ordstream.operators.symbols import MISSING

_TILE = 256
TOGETHER = 8  # channels that share a cache line, and so are copied in one pass
_NIBBLE, _FOUR = np.uint64(15), np.uint64(4)
# One integer sums the number of the ranks and, above it, how many comparisons were undecided.
_UNORDERED_BIT = np.uint64(20)
_RANKS = np.uint64(2**20 - 1)


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, array: Any, offset: Any) -> Any:
    """A hint to load the byte at this offset, which may lie outside the array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = cgutils.pointer_add(builder, data, arguments[1], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, into_second_level, as_data = map(cgutils.int32_t, (0, 2, 1))
        builder.call(hint, [address, for_reading, into_second_level, as_data])

    return types.void(array, types.int64), generate


@inlined
def _noise(salt: np.uint64, sample: int) -> np.uint64:
    """SplitMix64. Stored states rely on it: it must never change."""
    mixed = salt + np.uint64(sample) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def _settle_ties(
    x: NDArray[np.float64], delay: int, weights: tuple[int, ...], salt: np.uint64, sample: int
) -> int:
    """What equal values add to the number of the ranks of x[0], x[delay], …"""
    ranks = 0
    for i in range(len(weights) - 1):
        for j in range((i + 1) * delay, len(weights) * delay, delay):
            if x[i * delay] == x[j]:
                larger = _noise(salt, sample + i * delay) > _noise(salt, sample + j)
                ranks += weights[i] if larger else 0
    return ranks


@kernel
def encode(  # noqa: C901 - passing arrays to helpers in these loops costs more than their work
    samples: NDArray[np.float64],
    history: NDArray[np.float64],
    shape: tuple[int, tuple[int, ...], NDArray[np.int64]],
    tie_rule: tuple[bool, NDArray[np.uint64], int],
    codes: NDArray[Any],
    tied: NDArray[np.bool_],
) -> None:
    """Works through tiles that stay in the cache, and brings `history` up to date."""
    delay, weights, patterns = shape
    random_ties, salts, first_sample = tie_rule
    span = history.shape[1]
    # The commonest layout again, with strides that the compiler knows and can vectorise.
    is_pair = len(history) == 2 and samples.strides == (16, 8)
    pair = np.lib.stride_tricks.as_strided(samples, shape=(len(samples), 2), strides=(16, 8))
    tile = max(_TILE, span)
    values, sums = np.empty((TOGETHER, span + tile)), np.zeros(tile, dtype=np.uint64)
    # Up to length 3, the patterns fit the nibbles of one integer, where looking up vectorises.
    nibbles = np.uint64(0)
    for ranks in range(len(patterns) if len(weights) <= 3 else 0):
        nibbles |= np.uint64(patterns[ranks] << (4 * ranks))
    for start in range(0, len(samples), tile):
        first, count = np.uint64(start), np.uint64(min(len(samples) - start, tile))
        for channel in range(len(history)):
            row = channel % TOGETHER
            if is_pair:
                for t in range(count if row == 0 else np.uint64(0)):
                    values[0, np.uint64(span) + t] = pair[first + t, 0]
                    values[1, np.uint64(span) + t] = pair[first + t, 1]
            elif channel - row + TOGETHER > len(history):
                for t in range(count):
                    values[row, np.uint64(span) + t] = samples[first + t, channel]
            elif row == 0:
                for t in range(count):
                    for other in range(TOGETHER):
                        values[other, np.uint64(span) + t] = samples[first + t, channel + other]
            # Ask for a later tile now, so that it arrives while this one is worked on.
            offset = row * TOGETHER // min(len(history), TOGETHER)
            for t in range(start + 2 * tile + offset, start + 3 * tile, TOGETHER):
                _prefetch(samples, t * samples.strides[0] + channel * samples.strides[1])
            for t in range(span):
                values[row, t] = history[channel, t]
            for t in range(np.uint64(span)):
                history[channel, t] = values[row, count + t]
            # The length is part of the type of `weights`, so this is unrolled and vectorised.
            flags = np.uint64(0)
            for t in range(count):
                number = unordered = np.uint64(0)
                for i in range(len(weights) - 1):
                    number *= np.uint64(len(weights) - i)
                    a = values[row, t + np.uint64(i * delay)]
                    for j in range(1, len(weights)):
                        if j > i:
                            b = values[row, t + np.uint64(j * delay)]
                            number += np.uint64(a > b)
                            unordered |= np.uint64(not ((a < b) | (a > b)))
                sums[t] = number | (unordered << _UNORDERED_BIT)
                flags |= sums[t]
                if len(weights) <= 3:
                    codes[channel, first + t] = (nibbles >> (number * _FOUR)) & _NIBBLE
            for t in range(count if len(weights) > 3 else np.uint64(0)):
                codes[channel, first + t] = patterns[sums[t] & _RANKS]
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
