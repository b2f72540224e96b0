"""Shared and transferred information, in bits. All of it reads high when samples are few."""

from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import SymmetricGroup
from ordstream.operators.measures.evidence import Evidence
from ordstream.operators.measures.sums import Floats

MARGINALS = ("source", "target")
JOINT_PAIR = (*MARGINALS, "source,target")
JOINT_CHANNELS = ("joint:channel", "joint:links", "joint:channel,links")


def transfer_terms(direction: str) -> tuple[str, ...]:
    terms = ("future,now", "now,driver", "future,now,driver", "now")
    return tuple(f"{direction}:{term}" for term in terms)


def transcript_terms(direction: str) -> tuple[str, ...]:
    return tuple(f"{direction}:{term}" for term in ("change", "link", "change,link"))


def mutual_information(evidence: Evidence, tallies: tuple[str, ...] = JOINT_PAIR) -> Floats:
    """I(a; b), from the tallies of a, of b and of both."""
    a, b, both = map(evidence.bits, tallies)
    return evidence.within(a + b - both)


def coupling_complexity(evidence: Evidence) -> Floats:
    """min(H(r), H(s)) − H(r, s) + H(P)."""
    source, target, both = map(evidence.bits, JOINT_PAIR)
    return evidence.within(np.minimum(source, target) - both + evidence.bits())


def joint_coupling_complexity(evidence: Evidence) -> Floats:
    """The least information that any one channel shares with all the transcripts between them."""
    least: Floats = mutual_information(evidence, JOINT_CHANNELS).min(axis=1, keepdims=True)
    return least


def transfer_entropy(evidence: Evidence, direction: str) -> Floats:
    """I(s[t+h]; r[t] | s[t])."""
    own, joint, all_three, now = map(evidence.bits, transfer_terms(direction))
    return evidence.within(own + joint - all_three - now)


def transcript_mi(evidence: Evidence, direction: str) -> Floats:
    """I(T(s[t+h], s[t]); T(r[t], s[t])). Overlapping patterns make it positive without coupling."""
    return mutual_information(evidence, transcript_terms(direction))


def directionality(evidence: Evidence) -> Floats:
    return transcript_mi(evidence, "forward") - transcript_mi(evidence, "reverse")


def wsmi(evidence: Evidence) -> Floats:
    """Weighted symbolic mutual information (King et al. 2013) ÷ log |G|.

    It leaves out equal and opposite patterns, which one source seen by two electrodes produces.
    """
    group, total = evidence.group, evidence.total()
    assert isinstance(group, SymmetricGroup)
    # With the bins first and in place: these arrays are twice the size of the tables.
    source, target = (evidence.table(t).transpose(2, 0, 1) / evidence.total(t) for t in MARGINALS)
    alike = evidence.table("alike").transpose(2, 0, 1) / total
    terms = np.empty_like(alike)
    np.multiply(source, target, out=terms[: group.size])
    np.multiply(source, target[_opposites(group)], out=terms[group.size :])
    np.divide(alike, terms, out=terms)
    terms[alike == 0] = 1.0
    np.log2(terms, out=terms)
    terms *= alike
    source_bits, target_bits, both = map(evidence.plain_bits, JOINT_PAIR)
    weighted: Floats = source_bits + target_bits - both - _sum_of_bins(terms)
    return weighted / evidence.most_bits


@lru_cache(maxsize=8)
def _opposites(group: SymmetricGroup) -> NDArray[np.int64]:
    return group.opposite(np.arange(group.size))


def _sum_of_bins(terms: Floats) -> Floats:
    """In the order of NumPy's sum along a row, which is slow for short rows."""
    if len(terms) >= 16:
        return np.asarray(np.ascontiguousarray(terms.transpose(1, 2, 0)).sum(axis=-1))
    first, rest = np.split(terms, [8 if len(terms) >= 8 else 1])
    while len(first) > 1:
        first = first[::2] + first[1::2]
    sums: Floats = reduce(np.add, rest, first[0])
    return sums
