"""Measures from the Kendall and Cayley norms of the transcripts."""

import math

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.counting.merging import by_bin, weighted_sums
from ordstream.operators.counting.tallies import KENDALL
from ordstream.operators.jit import inlined, kernel
from ordstream.operators.measures.evidence import Evidence, Property, classes, seen
from ordstream.operators.measures.sums import Floats


def mean_norm(evidence: Evidence, by: Property) -> Floats:
    """The mean norm ÷ the largest norm in the group."""
    norms = classes(evidence.group, by)
    if by == KENDALL and evidence.has(KENDALL):
        means = np.empty(evidence.table(KENDALL).shape[:2])
        _mean_norms(by_bin(evidence.table(KENDALL)), norms.largest, means.ravel())
        return means
    sums = weighted_sums(evidence.table(), norms.of_element)
    return np.divide(sums, evidence.total() * norms.largest, out=evidence.room_for(sums))


def share_of_largest(sums: float, total: float, largest: float) -> float:
    return sums / (total * largest)


_share_of_largest = inlined(share_of_largest)


@kernel
def _mean_norms(kendall: NDArray[np.int32], largest: float, means: Floats) -> None:
    rows, _, lanes = kendall.shape
    for row in range(rows):
        for lane in range(lanes):
            total, sums = kendall[row, 0, lane], kendall[row, 1, lane]
            means[np.uint64(row * lanes + lane)] = _share_of_largest(sums, total, largest)


def class_shares(evidence: Evidence, by: Property) -> Floats:
    """The share of transcripts with each order or norm that the group has."""
    counts = evidence.class_counts(by)
    return np.divide(counts, evidence.total(), out=evidence.room_for(counts))


def lp_distance(evidence: Evidence, p: float, by: Property) -> Floats:
    """(Σ dᵖ)^(1/p) over the window's distances d. It grows with the window."""
    counts = evidence.class_counts(by)
    norms = classes(evidence.group, by).values[:, None, None]
    present = seen(counts) if p == math.inf else counts > 0
    largest = np.where(evidence.total() > 0, (norms * present).max(axis=0), np.nan)
    if p == math.inf:
        return largest
    # Large powers would overflow; small ones stay exact integers without the scaling.
    scale = np.maximum(largest, 1.0) if p > 32 else np.where(np.isnan(largest), np.nan, 1.0)
    powers = sum(counts * (np.minimum(norms, largest) / scale) ** p, start=np.zeros(scale.shape))
    distance: Floats = scale * powers ** (1 / p)
    return distance
