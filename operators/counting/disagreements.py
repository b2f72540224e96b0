"""Kernels for the Kendall sums: bin 0 counts the transcripts, and bin 1 adds up their norms.

The norm of a transcript is the number of pairs of samples that its two patterns put in different
orders, so no transcript is needed. One plane says where there is a pattern, and one follows for
each pair of samples. They are `unions` of the symbols' own planes, which then come first, or for
large groups they are looked up in `orders`. All else is as in `bit_planes`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.counting import bit_planes, bits
from ordstream.operators.counting.bit_planes import (
    Indices,
    Planes,
    Table,
    chunk_at,
    mark_symbols,
    unite,
)
from ordstream.operators.counting.bits import (
    SAMPLES,
    WORDS,
    add_to,
    between,
    each,
    filled,
    mark,
    one,
    ones,
)
from ordstream.operators.jit import inlined, kernel_using

kernel = kernel_using(bits, bit_planes)


@kernel
def _pack(
    tracks: NDArray[Any],
    chunk: tuple[int, int, int],
    planes: Planes,
    unions: Indices,
    orders: NDArray[np.uint32],
) -> int:
    """Returns the number of the plane that says where there is a pattern."""
    column, first, last = chunk
    if len(unions):
        symbols = len(planes) - len(unions)
        mark_symbols(tracks, column, symbols, planes)
        unite(unions, symbols, len(tracks), planes)
        return symbols
    found, byte = np.empty(SAMPLES, np.uint32), np.empty(SAMPLES, np.uint8)
    for track in range(len(tracks)):
        for t in range(np.uint64(first), np.uint64(last + 1)):
            found[t] = orders[np.uint32(tracks[track, np.uint64(column) + t] + 1)]
        for plane in range(len(planes)):
            for t in range(SAMPLES if plane % 8 == 0 else 0):
                byte[t] = found[t] >> np.uint32(plane)
            mark(planes, plane, track, byte, 0, 1 << plane % 8, 1 << plane % 8)
    return 0


@inlined
def _sums(
    lefts: Planes, left: int, rights: Planes, right: int, first: int, stop: int, inside: Any
) -> tuple[Any, Any]:
    both, norms = one(lefts, first, left) & each(rights, first, right) & inside, filled(0)
    for plane in range(first + 1, stop):
        norms = norms + ones((one(lefts, plane, left) ^ each(rights, plane, right)) & both)
    return ones(both), norms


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
    for stretch in range(len(starts)):
        for start in range(max(starts[stretch] - origin, 0), stops[stretch] - origin, SAMPLES):
            chunk = chunk_at(tracks, start, stops[stretch] - origin)
            first, inside = _pack(tracks, chunk, planes, unions, orders), between(*chunk[1:])
            for run in range(len(runs)):
                cell, left, right = (
                    stretch * counts.shape[1] + runs[run, 0],
                    runs[run, 1],
                    runs[run, 2],
                )
                n, norms = _sums(planes, left, planes, right, first, len(planes), inside)
                add_to(counts, cell, n, runs[run, 3])
                add_to(counts, cell + counts.shape[1] // 2, norms, runs[run, 3])


@kernel
def count_turned(
    twice: NDArray[Any],
    window: int,
    shifts: Indices,
    counts: Table,
    runs: Indices,
    planes: Planes,
    unions: Indices,
    orders: NDArray[np.uint32],
) -> None:
    """A row of `counts` for each shift, by which the left tracks are read ahead in `twice`."""
    kept, chunks = len(unions) or len(planes), (window + SAMPLES - 1) // SAMPLES
    whole = np.zeros(((2 * chunks + 1) * kept, WORDS, planes.shape[2]), dtype=np.uint64)
    for start in range(0, 2 * window, SAMPLES):
        first = _pack(twice, chunk_at(twice, start, start + SAMPLES), planes, unions, orders)
        source, into = planes[first:].ravel(), whole[start // SAMPLES * kept :].ravel()
        for index in range(len(source)):
            into[index] = source[index]
    turned = np.empty((chunks * kept, WORDS, planes.shape[2]), dtype=np.uint64)
    tail, everywhere = between(0, (window - 1) % SAMPLES), filled(-1)
    for row in range(len(shifts)):
        _read_ahead(whole, kept, shifts[row], turned)
        for run in range(len(runs)):
            cell, left, right = row * counts.shape[1] + runs[run, 0], runs[run, 1], runs[run, 2]
            n = norms = filled(0)
            for first in range(0, len(turned), kept):
                inside = everywhere if first + kept < len(turned) else tail
                more = _sums(turned, left, whole, right, first, first + kept, inside)
                n, norms = n + more[0], norms + more[1]
            add_to(counts, cell, n, runs[run, 3])
            add_to(counts, cell + counts.shape[1] // 2, norms, runs[run, 3])


@inlined
def _read_ahead(whole: Planes, kept: int, shift: int, turned: Planes) -> None:
    """Both hold `kept` planes for each 256 samples."""
    down, up = np.uint64(shift % 64), np.uint64(63 - shift % 64)
    for word in range(len(turned) // kept * WORDS):
        low, high = divmod(word + shift // 64, WORDS), divmod(word + shift // 64 + 1, WORDS)
        for plane in range(kept):
            for track in range(whole.shape[2]):
                earlier = whole[low[0] * kept + plane, low[1], track] >> down
                later = whole[high[0] * kept + plane, high[1], track] << up << np.uint64(1)
                turned[word // WORDS * kept + plane, word % WORDS, track] = earlier | later
