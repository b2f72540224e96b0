"""How far the transcripts are from a reference distribution, in bits."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ordstream.operators.measures.entropies import entropy, order_class_entropy
from ordstream.operators.measures.evidence import Evidence, classes
from ordstream.operators.measures.independence import independent_shares
from ordstream.operators.measures.sums import Floats

Divergence: TypeAlias = Callable[[Floats, Floats], Floats]


def js_distance(evidence: Evidence) -> Floats:
    """√JSD(P, U). Unrelated signals need not give 0, as their own patterns are uneven."""
    return np.sqrt(evidence.js_from_uniform, out=evidence.room_for(evidence.total()))


def complexity(evidence: Evidence) -> Floats:
    """JSD(P, U) × entropy."""
    return evidence.js_from_uniform * entropy(evidence)


def js_independence(evidence: Evidence) -> Floats:
    """√JSD(P, P_ind), which tends to 0 for unrelated signals whatever their own patterns."""
    return np.sqrt(jensen_shannon(evidence.shares(), independent_shares(evidence)))


def kullback_leibler(p: Floats, q: Floats) -> Floats:
    """Σ p·log(p/q); infinite if p has an outcome that q rules out."""
    terms = np.where(p == 0, q * 0, p * np.log2(p / q))
    divergence: Floats = np.maximum(np.ascontiguousarray(terms).sum(axis=-1), 0.0)
    return divergence


def kl_arithmetic(p: Floats, q: Floats) -> Floats:
    """The mean of the two directions."""
    return (kullback_leibler(p, q) + kullback_leibler(q, p)) / 2


def kl_harmonic(p: Floats, q: Floats) -> Floats:
    """ab ÷ (a + b) of the two directions, as in the paper. Finite if either of them is."""
    return 1 / (1 / kullback_leibler(p, q) + 1 / kullback_leibler(q, p))


def jensen_shannon(p: Floats, q: Floats) -> Floats:
    middle = (p + q) / 2
    return (kullback_leibler(p, middle) + kullback_leibler(q, middle)) / 2


def from_reference(evidence: Evidence, divergence: Divergence, by_order: bool) -> Floats:
    """`divergence` between the transcripts, or their order classes, and the chosen reference."""
    shares = _by_order(evidence, evidence.shares()) if by_order else evidence.shares()
    return divergence(shares, _reference(evidence, by_order))


def statistical_complexity(evidence: Evidence, divergence: Divergence, by_order: bool) -> Floats:
    """`from_reference` × the normalised entropy of the same distribution."""
    orders = len(classes(evidence.group, "order").values)
    spread = order_class_entropy(evidence) / math.log2(orders) if by_order else entropy(evidence)
    return from_reference(evidence, divergence, by_order) * spread


def _reference(evidence: Evidence, by_order: bool) -> Floats:
    group = evidence.group
    if evidence.reference == "independent":
        shares = independent_shares(evidence)
    else:
        weights = np.ones(group.size) if evidence.reference == "uniform" else evidence.reference
        shares = np.array([[weights]]) / np.sum(weights)
    return _by_order(evidence, shares) if by_order and shares.shape[-1] == group.size else shares


def _by_order(evidence: Evidence, shares: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(classes(evidence.group, "order").merge(shares), 0, -1))
