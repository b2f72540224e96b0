"""The transcript distribution that independent channels with the same patterns would give."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.algebra.group import LARGEST_TABLE
from ordstream.operators.jit import kernel
from ordstream.operators.measures.evidence import Evidence
from ordstream.operators.measures.sums import Floats

_PRODUCTS_AT_ONCE = 2**18


def independent_shares(evidence: Evidence) -> Floats:
    """P_ind(τ) = Σ p(r)·p(s) over all r and s whose transcript is τ."""
    return evidence.once("independent", lambda: _convolve(evidence))


def _convolve(evidence: Evidence) -> Floats:
    group, total = evidence.group, evidence.total()
    # Counts, not shares: their products are exact, so true independence gives exactly P.
    source, target = (
        evidence.table(side).reshape(-1, group.size).astype(np.float64)
        for side in ("source", "target")
    )
    sums = np.zeros_like(source)
    if group.size <= LARGEST_TABLE:
        _convolve_by_table(source, target, _transcript_table(group), sums)
    else:
        for row in range(len(sums)):
            _convolve_occupied(group, source[row], target[row], sums[row])
    return sums.reshape(*total.shape, group.size) / (total * total)[..., None]


def _convolve_occupied(group: Group, source: Floats, target: Floats, sums: Floats) -> None:
    sources, targets = np.flatnonzero(source), np.flatnonzero(target)
    step = _PRODUCTS_AT_ONCE // max(len(targets), 1)
    for first in range(0, len(sources), step):
        some = sources[first : first + step, None]
        weights = (source[some] * target[targets]).ravel()
        sums += np.bincount(group.transcript(some, targets).ravel(), weights, group.size)


@lru_cache(maxsize=8)
def _transcript_table(group: Group) -> NDArray[np.uint16]:
    everyone = np.arange(group.size)
    return group.transcript(everyone[:, None], everyone).astype(np.uint16)


@kernel
def _convolve_by_table(
    source: Floats, target: Floats, transcripts: NDArray[np.uint16], sums: Floats
) -> None:
    for row in range(len(sums)):
        for r in range(len(transcripts)):
            count = source[row, r]
            if count > 0:
                for s in range(len(transcripts)):
                    sums[row, transcripts[r, s]] += count * target[row, s]
