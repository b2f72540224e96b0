"""How evenly the transcripts, or the channels' own patterns, are spread."""

import math

import numpy as np

from ordstream.operators.measures.evidence import Evidence, miller_madow_term, seen
from ordstream.operators.measures.sums import Floats, entropy_bits


def entropy(evidence: Evidence, tally: str = "transcript") -> Floats:
    """H ÷ log |G|. It reads low unless n is well above |G|."""
    return evidence.within(evidence.bits(tally) / evidence.most_bits, 1.0)


def order_class_entropy(evidence: Evidence) -> Floats:
    """The entropy of the order classes, in bits."""
    counts, total = evidence.class_counts("order"), evidence.total()
    bits = entropy_bits(np.moveaxis(counts, 0, -1), total)
    if evidence.miller_madow:
        bits += miller_madow_term((counts > 0).sum(axis=0), total)
    return bits


def renyi_entropy(evidence: Evidence, order: float) -> Floats:
    """log Σ pᵃ ÷ (1 − a) ÷ log |G|."""
    if order == 1:
        return entropy(evidence)
    shares = evidence.shares()
    largest = shares.max(axis=-1)
    bits = -np.log2(largest)
    if order != math.inf:
        # Relative to the largest share, so that high orders do not underflow.
        bits = (np.log2(_power_sum(shares / largest[..., None], order)) - order * bits) / (
            1 - order
        )
    normalised: Floats = np.clip(bits / evidence.most_bits, 0, 1) + 0.0
    return normalised


def tsallis_entropy(evidence: Evidence, order: float) -> Floats:
    """(1 − Σ pᵃ) ÷ (a − 1), divided by its value for the uniform distribution."""
    if order == 1:
        return entropy(evidence)
    uniform = 1 - float(evidence.group.size) ** (1 - order)
    normalised: Floats = np.clip((1 - _power_sum(evidence.shares(), order)) / uniform, 0, 1) + 0.0
    return normalised


def forbidden_transcripts(evidence: Evidence) -> Floats:
    """How many elements of the group do not occur. With few samples, many simply have not yet."""
    absent = evidence.group.size - seen(evidence.table()).sum(axis=-1)
    return np.where(evidence.total() > 0, absent, np.nan)


def transcript_histogram(evidence: Evidence) -> Floats:
    """The share of each transcript."""
    return np.ascontiguousarray(np.moveaxis(evidence.shares(), -1, 0))


def tie_fraction(evidence: Evidence) -> Floats:
    """The share of transcripts in which either pattern had equal values."""
    return evidence.shares("tied")[..., 1].copy()


def _power_sum(shares: Floats, order: float) -> Floats:
    # `shares * 0` keeps the NaN of an empty window, which a power of 0 would turn into 1.
    sums: Floats = np.where(shares > 0, shares**order, shares * 0).sum(axis=-1)
    return sums
