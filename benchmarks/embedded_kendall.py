"""The embedded Kendall distance of 10,000 pairs in Sym(6), which took the paper 2.84 s."""

import itertools
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.stats import kendalltau

from benchmarks.harness import Result, race, speedup
from ordstream.operators.algebra import SymmetricGroup

LENGTH = 6
PAIRS = 10_000


def _translations() -> NDArray[np.int64]:
    """Row a is the permutation x ↦ a⁻¹·x of the group's elements."""
    elements = np.array(list(itertools.permutations(range(LENGTH))))
    places = LENGTH ** np.arange(LENGTH)[::-1]
    keys = elements @ places
    return np.array([np.searchsorted(keys, elements[:, np.argsort(a)] @ places) for a in elements])


def _pair_by_pair(sources: NDArray[np.int64], targets: NDArray[np.int64]) -> NDArray[np.float64]:
    # The distance counts the symbols in opposite order, so SciPy gets each symbol's position.
    positions = np.argsort(_translations(), axis=1)
    taus = [
        kendalltau(positions[a], positions[b], method="asymptotic").statistic
        for a, b in zip(sources, targets, strict=True)
    ]
    return np.rint((1 - np.array(taus)) * len(positions) * (len(positions) - 1) / 4)


def measure() -> Iterator[Result]:
    sources, targets = np.random.default_rng(0).integers(0, SymmetricGroup(LENGTH).size, (2, PAIRS))
    found = {}

    def ours() -> None:
        found["ours"] = SymmetricGroup(LENGTH).kendall_distance(sources, targets, embedded=True)

    def theirs() -> None:
        found["theirs"] = _pair_by_pair(sources, targets)

    seconds = race(ours, theirs, repeats=3)
    np.testing.assert_array_equal(found["ours"], found["theirs"])
    work = f"embedded Kendall distance of {PAIRS:,} pairs in Sym({LENGTH}), set-up included"
    yield speedup(work, "scipy.stats.kendalltau, pair by pair", *seconds, target=100)
