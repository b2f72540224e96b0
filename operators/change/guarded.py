"""Limits for real signals, which wander more than their short-term spread implies."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from ordstream.operators.change.limits import SHORT, SPANS, Limits
from ordstream.operators.change.normal import Floats, Normal
from ordstream.operators.change.series import DISTANCE, LEVEL, STRENGTH, Series

_GUARD, _GUARD_OF_LEVELS = 2.5, 4.0
"""No limit is narrower than so many times the largest move within the baseline."""
_USUAL_RATE = 1e-3
_GUARD_PER_DECADE = 0.2
"""Accepting ten times the false alarms takes this share off the guard."""
_SHARES = np.array([[0.8], [1.2]])
"""Of the false alarms. Looks at a longer span overlap more, so they use less of what they get."""
_INDEPENDENT_PARTNERS = 15
_OF_SIZES = 4 * (1 - 2 / math.pi)
"""The variance of |2 × distance − 1| ÷ that of a normal distance about 0.5."""


def _with_shared_fades(normal: Normal, series: Series) -> Normal:
    """A strength gets no steadier beyond a few partners, whatever the baseline suggests.

    When a channel's own rhythm fades, all of its pairs weaken at once. That is too rare for a
    baseline to show, and no number of partners averages it out.
    """
    many = series.partners > _INDEPENDENT_PARTNERS
    if not many.any():
        return normal
    least = np.zeros(len(series))
    of_pairs = series.channel_means(normal.variance[None, series.kind == DISTANCE])[0]
    least[series.kind == STRENGTH] = _OF_SIZES * of_pairs / _INDEPENDENT_PARTNERS
    return replace(
        normal, variance=np.where(least * many > normal.variance, least, normal.variance)
    )


class GuardedLimits(Limits):
    """Those of a later state are never narrower than the `baseline`'s.

    With `borrow` it also takes the baseline's quantiles. Its own, from a few parts, would be so
    wide that every fault looked like this state.
    """

    def __init__(
        self,
        normal: Normal,
        rate: float,
        series: Series,
        baseline: GuardedLimits | None = None,
        *,
        borrow: bool = False,
    ) -> None:
        level, strength = series.kind == LEVEL, series.kind == STRENGTH
        alike = np.where(strength | level, -series.kind, series.scale)
        borrowed = baseline.squared if baseline and borrow else None
        super().__init__(
            _with_shared_fades(normal, series), rate * _SHARES, ~level, alike, borrowed
        )
        self.normal = normal
        # A strength moves twice as far as a distance. Near 0 it is the size of a normal value,
        # whose skewness is 1, so its upper tail gets the term of Cornish and Fisher.
        spread = np.sqrt(normal.variance * self.usual[SHORT] / SPANS[SHORT] / series.partners)
        skew = ndtri(self.chance / (2 * len(SPANS))) ** 2 / 6
        down, up = self._of_tails
        self._of_tails = [down * (1 + strength), np.where(strength, skew * spread, up)]
        self._least = np.zeros((2, *self.usual.shape))
        if baseline:
            self._least = np.array(baseline.reach(baseline.usual))
        if normal.moves is not None:
            ease = 1 - _GUARD_PER_DECADE * math.log10(rate / _USUAL_RATE)
            guard = ease * np.where(level, _GUARD_OF_LEVELS, _GUARD) * normal.moves
            self._least = np.maximum(self._least, guard)
        # Every swing of a signal moves its mean over a few parts.
        self._least[:, SHORT, level] = np.inf

    def reach(self, counts: Floats) -> tuple[Floats, Floats]:
        down, up = super().reach(counts)
        return np.maximum(down, self._least[0]), np.maximum(up, self._least[1])
