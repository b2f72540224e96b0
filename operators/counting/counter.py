"""Counts one tally over stretches of samples, by the quickest way that its size allows."""

from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.algebra.group import LARGEST_TABLE
from ordstream.operators.counting.bit_planes import MOST_PLANES, count_bit_planes
from ordstream.operators.counting.tallies import TALLIES, both_sides
from ordstream.operators.jit import kernel
from ordstream.operators.views import Lanes, Tracks

Indices: TypeAlias = NDArray[np.int64]
Table: TypeAlias = NDArray[np.int32]

_KEYS_AT_ONCE = 2**18
_SHORTEST_FOR_PLANES = 48
_REPAID_BY_A_LANE = 400
_MOST_TRACKS_IN_PLANES = 2**13
_TILE = 1024


class Counter:
    """Small alphabets look their bins up in a table; large ones compute them."""

    def __init__(self, name: str, group: Group, lanes: Lanes) -> None:
        self.name, self.lanes, self._group = name, lanes, group
        self.bins = TALLIES[name].bins(lanes.left_size, lanes.right_size)
        self.is_joint = TALLIES[name].bin_of is both_sides
        self._lookup = _lookup_table(name, group, lanes.left_size, lanes.right_size)
        self._partners: Indices | None = None
        if name == "transcript" and _suits_planes(group, lanes):
            self._partners = _partners(group)

    def count(self, tracks: Tracks, starts: Indices, stops: Indices) -> Table:
        """(stretches, lanes, bins) counts; stretch i is the samples from starts[i] to stops[i]."""
        counts = np.zeros((len(starts), len(self.lanes), self.bins), dtype=np.int32)
        left, right = self.lanes.left, self.lanes.right
        if not len(starts):
            return counts
        if self._partners is not None and stops[-1] - starts[-1] >= _SHORTEST_FOR_PLANES:
            elements = tuple(range(self.bins))
            count_bit_planes(tracks, left, right, self._partners, elements, starts, stops, counts)
        elif self._lookup is not None:
            _count_by_table(tracks, left, right, self._lookup, starts, stops, counts)
        else:
            for start, stop in self.chunks(int(starts[0]), int(stops[-1])):
                _count_keys(self.keys(tracks, start, stop), starts - start, stops - start, counts)
        return counts

    def project(self, joint: Table) -> Table:
        """`count`, from counts of both sides together: bin right × left_size + left."""
        assert self._lookup is not None
        counts = np.zeros((self.bins + 1, *joint.shape[1::-1]), dtype=np.int32)
        np.add.at(counts, self._lookup[1:, 1:].T.ravel(), joint.T)  # −1 is the spare bin
        return counts[:-1].T

    def chunks(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut a stretch so that the `keys` of each part stay small."""
        step = max(_KEYS_AT_ONCE // len(self.lanes), 64)
        return ((first, min(first + step, stop)) for first in range(start, stop, step))

    def keys(self, tracks: Tracks, start: int, stop: int) -> Indices:
        """(lanes, samples) the bin of each observation; −1 for none, and before sample 0."""
        keys = np.full((len(self.lanes), stop - start), -1, dtype=np.int64)
        first = max(start, 0)
        if first >= stop:
            return keys
        if self._lookup is not None:
            _look_up(tracks, self.lanes.left, self.lanes.right, self._lookup, start, keys)
            return keys
        left, right = (tracks[side, first:stop] for side in (self.lanes.left, self.lanes.right))
        valid = (left | right) >= 0
        keys[:, first - start :][valid] = TALLIES[self.name].bin_of(
            self._group, left[valid].astype(np.int64), right[valid].astype(np.int64)
        )
        return keys


def _suits_planes(group: Group, lanes: Lanes) -> bool:
    """Packing a track costs about |G|², which the lanes that read it must repay."""
    repaid = group.size**2 * lanes.tracks <= _REPAID_BY_A_LANE * len(lanes)
    return repaid and group.size <= MOST_PLANES and lanes.tracks <= _MOST_TRACKS_IN_PLANES


@lru_cache(maxsize=64)
def _partners(group: Group) -> Indices:
    elements = np.arange(group.size)
    return np.ascontiguousarray(group.multiply(elements, elements[:, None]))


@lru_cache(maxsize=64)
def _lookup_table(name: str, group: Group, lefts: int, rights: int) -> NDArray[np.int16] | None:
    """Bins by left + 1 and right + 1, so that a missing symbol needs no branch of its own."""
    tally = TALLIES[name]
    if lefts * rights > LARGEST_TABLE**2 or tally.bins(lefts, rights) >= 2**15:
        return None
    table = np.full((lefts + 1, rights + 1), -1, dtype=np.int16)
    table[1:, 1:] = tally.bin_of(group, np.arange(lefts)[:, None], np.arange(rights))
    return table


# Unsigned indices spare the kernels NumPy's check for negative ones.
@kernel
def _count_by_table(
    tracks: Tracks,
    left: Indices,
    right: Indices,
    lookup: NDArray[np.int16],
    starts: Indices,
    stops: Indices,
    counts: Table,
) -> None:
    width, bin_of = np.int32(lookup.shape[1]), lookup.reshape(lookup.size)
    cells = np.empty(_TILE, dtype=np.uint32)
    for stretch in range(len(starts)):
        for start in range(starts[stretch], stops[stretch], _TILE):
            first, count = np.uint64(start), np.uint64(min(stops[stretch] - start, _TILE))
            for lane in range(np.uint64(len(left))):
                a, b = np.uint64(left[lane]), np.uint64(right[lane])
                # Two loops, since the first can be vectorised and the second cannot.
                for t in range(count):
                    cells[t] = (tracks[a, first + t] + 1) * width + tracks[b, first + t] + 1
                for t in range(count):
                    key = bin_of[cells[t]]
                    if key >= 0:
                        counts[stretch, lane, np.uint64(key)] += 1


@kernel
def _look_up(
    tracks: Tracks,
    left: Indices,
    right: Indices,
    lookup: NDArray[np.int16],
    start: int,
    keys: Indices,
) -> None:
    for lane in range(len(left)):
        a, b = tracks[left[lane]], tracks[right[lane]]
        for t in range(max(start, 0), start + keys.shape[1]):
            keys[lane, t - start] = lookup[np.uint64(a[t] + 1), np.uint64(b[t] + 1)]


@kernel
def _count_keys(keys: Indices, starts: Indices, stops: Indices, counts: Table) -> None:
    for stretch in range(len(starts)):
        for lane in range(len(keys)):
            for t in range(max(starts[stretch], 0), min(stops[stretch], keys.shape[1])):
                if keys[lane, t] >= 0:
                    counts[stretch, lane, keys[lane, t]] += 1
