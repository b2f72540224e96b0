"""The compiled loop of `OrdinalEncoder`.

Samples are compared where they lie. In memory, a value's successor is always the same distance
on, whichever channel it belongs to, so one vector loop serves all channels; only the narrow codes
are then sorted by channel. Until it is settled, a pattern with a tie or a NaN is held as
~(the number of its ranks).
"""

from typing import Any, TypeAlias

import numpy as np
from numba import carray
from numpy.typing import NDArray

from ordstream.operators import ordinal_vectors
from ordstream.operators.jit import inlined, kernel_using
from ordstream.operators.ordinal_vectors import (
    AT_ONCE,
    LONGEST_INVERTED,
    SQUARE,
    compare_many,
    compare_one,
    pointer_into,
    transpose,
)
from ordstream.operators.symbols import MISSING

Floats: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, tuple[int, ...], NDArray[Any]]
"""The delay; the weight of each place in the number of the ranks; the pattern of each number."""

_TILE = 8192

kernel = kernel_using(ordinal_vectors)


@inlined
def _noise(salt: np.uint64, sample: int) -> np.uint64:
    """SplitMix64. Stored states rely on it: it must never change."""
    mixed = salt + np.uint64(sample) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


@kernel
def _compare(values: Floats, step: int, shape: Shape, found: NDArray[Any]) -> bool:
    """The pattern of values[t], values[t + step], … for each t. Returns whether all are settled."""
    _, weights, patterns = shape
    count, settled = len(values) - (len(weights) - 1) * step, True
    for t in range(0, count if count >= AT_ONCE else 0, AT_ONCE):
        settled &= compare_many(values, min(t, count - AT_ONCE), step, weights, found)
    for t in range(0 if count >= AT_ONCE else count):
        settled &= compare_one(values, t, step, weights, found)
    for t in range(count if len(weights) > LONGEST_INVERTED else 0):
        number = found[np.uint64(t)]
        found[np.uint64(t)] = patterns[np.uint64(number)] if number >= 0 else number
    return settled


@inlined
def _by_channel(
    found: NDArray[Any], count: int, width: int, into: NDArray[Any], first: int, stride: int
) -> None:
    """Row t of channel c goes to into[first + c × stride + t]."""
    squared = count - count % SQUARE
    for channel in range(width):
        row, whole = first + channel * stride, channel < width - width % SQUARE
        for t in range(0, squared if whole and channel % SQUARE == 0 else 0, SQUARE):
            transpose(found, t * width + channel, width, into, row + t, stride)
        for t in range(count if width == 2 else 0):  # a known width can be vectorised
            into[np.uint64(row + t)] = found[np.uint64(2 * t + channel)]
        for t in range(squared if whole else 0, 0 if width == 2 else count):
            into[np.uint64(row + t)] = found[np.uint64(t * width + channel)]


@kernel
def _encode_rows(
    values: Floats, width: int, shape: Shape, codes: NDArray[Any], place: int, found: NDArray[Any]
) -> bool:
    """`values` are rows of `width` channels. Their codes go to codes.flat[place] and on."""
    span, stride, into = shape[0] * (len(shape[1]) - 1), codes.shape[1], codes.reshape(codes.size)
    rows, tile, settled = len(values) // width - span, len(found) // width, True
    for start in range(0, rows, tile):
        count, first = min(rows - start, tile), place + start
        part = values[start * width : (start + count + span) * width]
        if width == 1:
            settled &= _compare(part, shape[0], shape, into[first:])
            continue
        settled &= _compare(part, shape[0] * width, shape, found)
        _by_channel(found, count, width, into, first, stride)
    return settled


@kernel
def _settle(
    samples: Floats,
    history: Floats,
    shape: Shape,
    tie_rule: tuple[bool, NDArray[np.uint64], int],
    codes: NDArray[Any],
    tied: NDArray[np.bool_],
) -> None:
    """Give each pattern that has a tie or a NaN its code."""
    (delay, weights, patterns), (random_ties, salts, first_sample) = shape, tie_rule
    span, x = history.shape[1], np.empty(len(weights))
    for start in range(0, len(samples), 256):
        for channel in range(len(codes)):
            for t in range(start, min(start + 256, len(samples))):
                if codes[channel, np.uint64(t)] >= 0:
                    continue
                ranks, complete = ~np.int64(codes[channel, t]), True
                for i in range(len(weights)):
                    at = t + i * delay
                    x[i] = history[channel, at] if at < span else samples[at - span, channel]
                    complete &= x[i] == x[i]
                for i in range(len(weights) - 1 if random_ties else 0):
                    for j in range(i + 1, len(weights)):
                        if x[i] == x[j]:
                            earlier = _noise(salts[channel], first_sample + t + i * delay)
                            later = _noise(salts[channel], first_sample + t + j * delay)
                            ranks += weights[i] if earlier > later else 0
                tied[channel, t] = complete
                codes[channel, t] = patterns[ranks] if complete else MISSING


@kernel
def encode(
    samples: Floats,
    history: Floats,
    shape: Shape,
    tie_rule: tuple[bool, NDArray[np.uint64], int],
    codes: NDArray[Any],
    tied: NDArray[np.bool_],
) -> None:
    """Also brings `history` up to date. Either `samples` or each of its channels is contiguous."""
    (channels, span), count = history.shape, len(samples)
    head = min(count, span)  # these patterns reach back into the history
    seam = np.empty((span + head, channels))
    for t in range(span + head):
        for channel in range(channels):
            seam[t, channel] = history[channel, t] if t < span else samples[t - span, channel]
    tile = max(min(_TILE // channels, count) // SQUARE, 1) * SQUARE
    found = np.empty(tile * channels, dtype=codes.dtype)
    start: Any = np.int64(0)  # a literal 0 would be compiled for on its own
    settled = _encode_rows(seam.reshape(seam.size), channels, shape, codes, start, found)
    width = 1 if samples.strides[0] == samples.itemsize else channels
    for channel in range(0, channels if count > span else 0, width):
        values = carray(pointer_into(samples, channel * samples.strides[1]), count * width)
        settled &= _encode_rows(values, width, shape, codes, channel * count + span, found)
    if not settled:
        _settle(samples, history, shape, tie_rule, codes, tied)
    for channel in range(channels):
        for t in range(span):
            at = count + t
            history[channel, t] = seam[at, channel] if at < span else samples[at - span, channel]
