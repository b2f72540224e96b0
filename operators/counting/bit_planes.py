"""Kernels that count 256 samples of several lanes at a time.

A *plane* holds one bit for each sample of a track, such as "its symbol is 4". A count is the
number of ones in some combination of the planes of a lane's two tracks. A *run* is a few lanes
with the same left track and neighbouring right tracks: (first lane, left, first right, width).

All kernels add to `counts`, which is (stretches, bins × lanes) with TOGETHER spare cells after it.
Stretch i is the samples from starts[i] to stops[i], and column 0 of `tracks` is sample `origin`.
`tracks` must have at least 256 columns.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.counting import bits
from ordstream.operators.counting.bits import (
    SAMPLES,
    TOGETHER,
    WORDS,
    add_to,
    between,
    each,
    filled,
    has_any,
    mark,
    one,
    ones,
    put,
)
from ordstream.operators.jit import inlined, kernel_using

Indices: TypeAlias = NDArray[np.int64]
Planes: TypeAlias = NDArray[np.uint64]
Table: TypeAlias = NDArray[np.signedinteger[Any]]

MOST_PLANES = 31
kernel = kernel_using(bits)


@inlined
def chunk_at(tracks: NDArray[Any], start: int, stop: int) -> tuple[int, int, int]:
    """Where to read 256 columns without leaving the array, and the first and last that count."""
    column = min(start, tracks.shape[1] - SAMPLES)
    return column, start - column, min(stop - column, SAMPLES) - 1


@inlined
def mark_symbols(tracks: NDArray[Any], column: int, symbols: int, planes: Planes) -> None:
    """The first planes say where each symbol occurs."""
    for track in range(len(tracks)):
        for symbol in range(symbols):
            mark(planes, symbol, track, tracks, track * tracks.shape[1] + column, -1, symbol)


@inlined
def unite(unions: Indices, first: int, tracks: int, planes: Planes) -> None:
    """Plane first + i becomes the union of the planes unions[i]."""
    for track in range(0, tracks, TOGETHER):
        for index in range(len(unions)):
            union = filled(0)
            for term in range(unions.shape[1]):
                union = union | each(planes, unions[index, term], track)
            put(planes, first + index, track, union)


@kernel
def count_joint(
    tracks: NDArray[np.int8],
    origin: int,
    starts: Indices,
    stops: Indices,
    counts: Table,
    runs: Indices,
    planes: Planes,
    lefts: int,
) -> None:
    """Bin right × `lefts` + left. There is a plane for each value of the right side."""
    lanes = counts.shape[1] // (lefts * len(planes))
    for stretch in range(len(starts)):
        for start in range(max(starts[stretch] - origin, 0), stops[stretch] - origin, SAMPLES):
            column, first, last = chunk_at(tracks, start, stops[stretch] - origin)
            mark_symbols(tracks, column, len(planes), planes)
            inside = between(first, last)
            for s in range(len(planes)):
                for run in range(len(runs)):
                    target = each(planes, s, runs[run, 2]) & inside
                    cell = stretch * counts.shape[1] + s * lefts * lanes + runs[run, 0]
                    left, width = runs[run, 1], runs[run, 3]
                    # A pattern can be followed by only a few others.
                    for r in range(lefts if has_any(target) else 0):
                        add_to(counts, cell + r * lanes, ones(one(planes, r, left) & target), width)


@kernel
def count_transcripts(
    tracks: NDArray[np.int8],
    origin: int,
    starts: Indices,
    stops: Indices,
    counts: Table,
    runs: Indices,
    planes: Planes,
    unions: Indices,
    elements: tuple[int, ...],
) -> None:
    """For groups of 2 to 31 `elements`, whose number is part of the type so that loops unroll.

    The planes of `unions` are the binary digits of 1 + the transcript from the track to each s.
    The right track's symbols select among them, and a missing symbol leaves 0.
    """
    size = len(elements)
    # Where there are many, the left track's digits are copied apart, so that they fit the cache.
    lanes, apart = counts.shape[1] // size, size > 8
    digits = np.empty((len(unions), WORDS, 1), dtype=np.uint64) if apart else planes
    for stretch in range(len(starts)):
        for start in range(max(starts[stretch] - origin, 0), stops[stretch] - origin, SAMPLES):
            column, first, last = chunk_at(tracks, start, stops[stretch] - origin)
            mark_symbols(tracks, column, size, planes)
            unite(unions, size, len(tracks), planes)
            inside = between(first, last)
            for run in range(len(runs)):
                left, right, width = runs[run, 1], runs[run, 2], runs[run, 3]
                if apart and (run == 0 or left != runs[run - 1, 1]):
                    _copy_track(planes, size, left, digits)
                left, zero = (0, 0) if apart else (left, size)
                d0 = d1 = d2 = d3 = d4 = filled(0)
                for s in range(size):
                    target = each(planes, s, right)
                    d0 = d0 | target & one(digits, zero + s, left)
                    d1 = d1 | target & one(digits, zero + size + s, left)
                    d2 = d2 | target & one(digits, zero + 2 * size + s, left) if size >= 4 else d2
                    d3 = d3 | target & one(digits, zero + 3 * size + s, left) if size >= 8 else d3
                    d4 = d4 | target & one(digits, zero + 4 * size + s, left) if size >= 16 else d4
                cell = stretch * counts.shape[1] + runs[run, 0]
                for high in range(0, size + 1, 4):
                    these = inside & _is(d2, high >> 2) & _is(d3, high >> 3) & _is(d4, high >> 4)
                    for low in range(4):
                        if 0 < high + low <= size:
                            found = ones(these & _is(d0, low) & _is(d1, low >> 1))
                            add_to(counts, cell + (high + low - 1) * lanes, found, width)


@inlined
def _is(digit: Any, number: int) -> Any:
    """Where a plane equals the last bit of `number`."""
    return digit ^ filled((number & 1) - 1)


@inlined
def _copy_track(planes: Planes, first: int, track: int, into: Planes) -> None:
    for plane in range(len(into)):
        for word in range(WORDS):
            into[plane, word, 0] = planes[np.uint64(first + plane), word, np.uint64(track)]
