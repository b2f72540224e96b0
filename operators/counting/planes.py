"""Chooses and prepares the bit-plane kernel for a tally, where one is quicker than a table."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group, SymmetricGroup
from ordstream.operators.counting import bit_planes, disagreements
from ordstream.operators.counting.bit_planes import MOST_PLANES, Indices, Planes, Table
from ordstream.operators.counting.bits import SAMPLES, TOGETHER, WORDS
from ordstream.operators.counting.recent import Held
from ordstream.operators.counting.tallies import KENDALL, TALLIES
from ordstream.operators.views import Lanes

_LARGEST_JOINT = 256
_MOST_BYTES = 2**26


@dataclass(frozen=True)
class Plan:
    recipe: tuple[str, Group, Lanes, int]
    kernel: Callable[..., None]
    runs: Indices
    shape: tuple[int, int, int]
    """Of the planes."""
    tables: tuple[Any, ...]
    """The kernel's last arguments."""
    quicker: bool
    """Than counting one sample at a time."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Another processor may need other runs."""
        return plan_planes, self.recipe

    def count(self, held: Held, starts: Indices, stops: Indices, counts: Table) -> None:
        tracks, origin = held
        if tracks.shape[1] < SAMPLES:
            tracks = np.empty((len(tracks), SAMPLES), tracks.dtype)
            tracks[:, : held.tracks.shape[1]] = held.tracks
        self.kernel(tracks, origin, starts, stops, counts, *self.arguments())

    def arguments(self) -> tuple[Any, ...]:
        """Those that follow `counts`."""
        planes: Planes = np.empty(self.shape, dtype=np.uint64)
        return (self.runs, planes, *self.tables)


def plan_planes(name: str, group: Group, lanes: Lanes, stretch: int) -> Plan | None:
    """For stretches of this many samples; None if no kernel can count the tally.

    Costs are rough numbers of processor cycles for each track, vector of tracks, and run.
    """
    size, bins = group.size, group.size
    kernel: Callable[..., None]
    tables: tuple[Any, ...]
    if name == KENDALL and isinstance(group, SymmetricGroup):
        kernel, tables = disagreements.count_disagreements, _orders(group)
        orders = 1 + math.comb(group.length, 2)
        planes = orders + (size if len(tables[0]) else 0)
        costs = (5 * planes, 0, 10 * orders)
    elif name == "transcript" and 2 <= size <= MOST_PLANES:
        kernel, tables = bit_planes.count_transcripts, (_digits(group), tuple(range(size)))
        planes = size + len(tables[0])
        costs = (5 * size, 10 * tables[0].size, 6 * planes)
    elif TALLIES[name].joint:
        kernel, tables, planes = bit_planes.count_joint, (lanes.left_size,), lanes.right_size
        if (bins := lanes.left_size * lanes.right_size) > _LARGEST_JOINT:
            return None
        costs = (5 * planes, 0, 8 * bins)
    else:
        return None
    runs, vectors = _runs(lanes), -(-lanes.tracks // TOGETHER)
    shape = (planes, WORDS, (vectors + 1) * TOGETHER)
    cost = 100 + costs[0] * lanes.tracks + costs[1] * vectors + costs[2] * len(runs)
    by_table = len(lanes) * (40 + 3 * min(stretch, SAMPLES) + 2 * bins)
    quicker = cost <= by_table and 8 * math.prod(shape) <= _MOST_BYTES
    return Plan((name, group, lanes, stretch), kernel, runs, shape, tables, quicker)


def _runs(lanes: Lanes) -> Indices:
    left, right, numbers = lanes.left, lanes.right, np.arange(len(lanes))
    follows = np.append(False, (left[1:] == left[:-1]) & (right[1:] == right[:-1] + 1))
    place = numbers - np.maximum.accumulate(np.where(follows, 0, numbers))
    firsts = np.flatnonzero(place % TOGETHER == 0)
    widths = np.append(firsts[1:], len(lanes)) - firsts
    return np.column_stack([firsts, left[firsts], right[firsts], widths])


@lru_cache(maxsize=64)
def _digits(group: Group) -> Indices:
    """For each binary digit and each s: the r for which 1 + the transcript to s has that digit."""
    elements = np.arange(group.size)
    numbers = 1 + group.transcript(elements, elements[:, None])
    digits = range(group.size.bit_length())
    return _unions(np.concatenate([numbers >> digit & 1 for digit in digits]))


@lru_cache(maxsize=8)
def _orders(group: SymmetricGroup) -> tuple[Indices, NDArray[np.uint32]]:
    """Which patterns exist (all), and which put each pair of samples in falling order."""
    ranks = np.argsort(group._one_line, axis=1).T
    falls = [first > second for first, second in itertools.combinations(ranks, 2)]
    planes = np.array([np.ones(group.size, dtype=bool), *falls])
    by_symbol = np.append(0, 2 ** np.arange(len(planes)) @ planes).astype(np.uint32)
    return _unions(planes) if group.size <= MOST_PLANES else np.empty((0, 0), np.int64), by_symbol


def _unions(members: NDArray[Any]) -> Indices:
    """Each row's non-zero places, repeated to a common length."""
    longest = np.count_nonzero(members, axis=1).max()
    return np.array([np.resize(np.flatnonzero(row), longest) for row in members])
