"""Kernels that count 256 samples of 8 lanes at a time.

A *plane* holds one bit for each sample of a track, such as "its symbol is 4". A count is the
number of ones in some combination of the planes of a lane's two tracks. A *run* is up to 8 lanes
with the same left track and neighbouring right tracks: (first lane, left, first right, width).

All kernels add to `counts`, which is (stretches, bins × lanes) with 8 spare cells after it.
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
Table: TypeAlias = NDArray[np.int32]

MOST_PLANES = 31
kernel = kernel_using(bits)


@inlined
def _place(tracks: NDArray[Any], start: int, stop: int) -> tuple[int, int, int]:
    """Where to read 256 columns without leaving the array, and the first and last that count."""
    column = min(start, tracks.shape[1] - SAMPLES)
    return column, start - column, min(stop - column, SAMPLES) - 1


@inlined
def _mark_symbols(tracks: NDArray[Any], column: int, symbols: int, planes: Planes) -> None:
    """The first planes say where each symbol occurs."""
    for track in range(len(tracks)):
        for symbol in range(symbols):
            mark(planes, symbol, track, tracks, track * tracks.shape[1] + column, -1, symbol)


@inlined
def _unite(unions: Indices, first: int, tracks: int, planes: Planes) -> None:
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
            column, first, last = _place(tracks, start, stops[stretch] - origin)
            _mark_symbols(tracks, column, len(planes), planes)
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
    """For groups of up to 31 `elements`, whose number is part of the type so that loops unroll.

    The planes of `unions` are the binary digits of 1 + the transcript from the track to each s.
    The right track's symbols select among them, and a missing symbol leaves 0.
    """
    size = len(elements)
    lanes = counts.shape[1] // size
    for stretch in range(len(starts)):
        for start in range(max(starts[stretch] - origin, 0), stops[stretch] - origin, SAMPLES):
            column, first, last = _place(tracks, start, stops[stretch] - origin)
            _mark_symbols(tracks, column, size, planes)
            _unite(unions, size, len(tracks), planes)
            inside = between(first, last)
            for run in range(len(runs)):
                left, right, width = runs[run, 1], runs[run, 2], runs[run, 3]
                d0 = d1 = d2 = d3 = d4 = filled(0)
                for s in range(size):
                    target = each(planes, s, right)
                    d0 = d0 | target & one(planes, size + s, left)
                    d1 = d1 | target & one(planes, 2 * size + s, left) if size >= 2 else d1
                    d2 = d2 | target & one(planes, 3 * size + s, left) if size >= 4 else d2
                    d3 = d3 | target & one(planes, 4 * size + s, left) if size >= 8 else d3
                    d4 = d4 | target & one(planes, 5 * size + s, left) if size >= 16 else d4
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
def _mark_orders(
    tracks: NDArray[Any], place: tuple[int, int, int], orders: NDArray[np.uint32], planes: Planes
) -> None:
    """Plane k is bit k of orders[1 + symbol]."""
    column, first, last = place
    found, byte = np.empty(SAMPLES, np.uint32), np.empty(SAMPLES, np.uint8)
    for track in range(len(tracks)):
        for t in range(np.uint64(first), np.uint64(last + 1)):
            found[t] = orders[np.uint32(tracks[track, np.uint64(column) + t] + 1)]
        for plane in range(len(planes)):
            for t in range(SAMPLES if plane % 8 == 0 else 0):
                byte[t] = found[t] >> np.uint32(plane)
            mark(planes, plane, track, byte, 0, 1 << plane % 8, 1 << plane % 8)


@kernel
def count_disagreements(
    tracks: NDArray[Any],
    origin: int,
    starts: Indices,
    stops: Indices,
    counts: Table,
    runs: Indices,
    planes: Planes,
    unions: Indices,
    orders: NDArray[np.uint32],
) -> None:
    """Bin 0 counts the transcripts, and bin 1 sums their Kendall norms.

    The norm is the number of pairs of samples that the two patterns put in different orders. One
    plane says where there is a pattern, and one follows for each pair of samples. They are `unions`
    of the symbols' own planes or, for large groups, looked up in `orders`.
    """
    lanes, present = counts.shape[1] // 2, len(planes) - len(unions) if len(unions) else 0
    for stretch in range(len(starts)):
        for start in range(max(starts[stretch] - origin, 0), stops[stretch] - origin, SAMPLES):
            column, first, last = _place(tracks, start, stops[stretch] - origin)
            if len(unions):
                _mark_symbols(tracks, column, present, planes)
                _unite(unions, present, len(tracks), planes)
            else:
                _mark_orders(tracks, (column, first, last), orders, planes)
            inside = between(first, last)
            for run in range(len(runs)):
                left, right, width = runs[run, 1], runs[run, 2], runs[run, 3]
                both = one(planes, present, left) & each(planes, present, right) & inside
                norms = filled(0)
                for plane in range(present + 1, len(planes)):
                    differ = one(planes, plane, left) ^ each(planes, plane, right)
                    norms = norms + ones(differ & both)
                cell = stretch * counts.shape[1] + runs[run, 0]
                add_to(counts, cell, ones(both), width)
                add_to(counts, cell + lanes, norms, width)
