"""Counts one tally over stretches of samples, by the quickest way that its size allows."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.algebra.group import LARGEST_TABLE
from ordstream.operators.counting.bits import TOGETHER
from ordstream.operators.counting.merging import MANY_LANES, merged
from ordstream.operators.counting.planes import plan_planes
from ordstream.operators.counting.recent import Held
from ordstream.operators.counting.tallies import TALLIES
from ordstream.operators.jit import kernel
from ordstream.operators.views import Lanes, Tracks

Indices: TypeAlias = NDArray[np.int64]
Table: TypeAlias = NDArray[np.signedinteger[Any]]

_KEYS_AT_ONCE = 2**18
_TILE = 1024


class Counter:
    """Small alphabets go through bit planes, or look their bins up; large ones compute them.

    `stretch` is how many samples are usually counted together, and `window` the most.
    """

    def __init__(
        self, name: str, group: Group, lanes: Lanes, stretch: int, window: int | None
    ) -> None:
        self.name, self.lanes, self.group = name, lanes, group
        tally, plan = TALLIES[name], plan_planes(name, group, lanes, stretch)
        self.plan = plan if plan and (plan.quicker or tally.bin_of is None) else None
        self.bins, self.is_joint = tally.bins(lanes.left_size, lanes.right_size), tally.joint
        self.cells = len(lanes) * self.bins
        # Many lanes take the time that their bytes take to move. Few are quicker with 32 bits.
        narrow = tally.bin_of and window and window < 2**15 and len(lanes) >= MANY_LANES
        self.dtype: type[np.signedinteger[Any]] = np.int16 if narrow else np.int32
        self._lookup = _lookup_table(name, group, lanes.left_size, lanes.right_size)

    def zeros(self, stretches: int) -> Table:
        """With the spare cells that bit planes need after them."""
        cells = np.zeros(stretches * self.cells + TOGETHER, self.dtype)
        return cells[:-TOGETHER].reshape(stretches, self.cells)

    def count(self, held: Held, starts: Indices, stops: Indices) -> Table:
        """(stretches, cells) counts for `table`; stretch i is samples starts[i] to stops[i]."""
        (tracks, origin), lanes, counts = held, self.lanes, self.zeros(len(starts))
        if self.plan is not None:
            self.plan.count(held, starts, stops, counts)
            return counts
        starts, stops, table = np.maximum(starts - origin, 0), stops - origin, self.table(counts)
        if self._lookup is not None:
            _count_by_table(tracks, lanes.left, lanes.right, self._lookup, starts, stops, table)
        elif len(starts):
            for start, stop in self.chunks(int(starts[0]), int(stops[-1])):
                _count_keys(self.keys(tracks, start, stop), starts - start, stops - start, table)
        return counts

    def table(self, counts: Table) -> Table:
        """What `count` gave, or sums of it, as (stretches, lanes, bins)."""
        if self.plan is None:
            return counts.reshape(-1, len(self.lanes), self.bins)
        return counts.reshape(-1, self.bins, len(self.lanes)).transpose(0, 2, 1)

    def project(self, joint: Table) -> Table:
        """This tally's table, from that of both sides together: bin right × left_size + left."""
        return joint if self.is_joint else merged(joint, self._bin_of_joint, self.bins)

    @cached_property
    def _bin_of_joint(self) -> Indices:
        assert self._lookup is not None
        return self._lookup[1:, 1:].T.astype(np.int64).ravel()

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
        bin_of = TALLIES[self.name].bin_of
        assert bin_of
        keys[:, first - start :][valid] = bin_of(
            self.group, left[valid].astype(np.int64), right[valid].astype(np.int64)
        )
        return keys


@lru_cache(maxsize=64)
def _lookup_table(name: str, group: Group, lefts: int, rights: int) -> NDArray[np.int16] | None:
    """Bins by left + 1 and right + 1, so that a missing symbol needs no branch of its own."""
    tally = TALLIES[name]
    if not tally.bin_of or lefts * rights > LARGEST_TABLE**2 or tally.bins(lefts, rights) >= 2**15:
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
