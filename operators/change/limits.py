"""How far the mean of the latest parts may lie from the normal level by chance.

The false alarms that a stream may raise are shared evenly among its series, looks and spans.
That bound holds however these are correlated. Each share becomes a quantile of Student's t,
whose degrees of freedom say how little a short baseline tells of the spread.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ordstream.operators.change.normal import PARTS, Flags, Floats, Normal

SPANS = (3, PARTS)
"""Parts that are averaged: a few to see a large step soon, and a window to see a small one."""
SHORT, WINDOW = range(len(SPANS))
_SPANS = np.array(SPANS, dtype=np.float64)[:, None]
_MOST_CORRELATION = 0.9
_LEAST_FILLED = 0.25
_ROUNDING = 1e-12
_NEVER_ZERO = 1e-150


class Limits:
    """`rate` is false alarms per window. `shares` says where observations lie from 0 to 1.

    Series with the same number in `alike` pool what they tell of their correlation. `squared`
    replaces the squares of Student's quantiles.
    """

    def __init__(
        self,
        normal: Normal,
        rate: float | Floats,
        shares: bool | Flags,
        alike: NDArray[np.intp] | None = None,
        squared: Floats | None = None,
    ) -> None:
        self.normal, self.level = normal, normal.level
        self.chance = rate / (len(normal.level) * PARTS)
        """Of a false alarm, for one series at one look."""
        parts = np.where(np.isnan(normal.level), np.nan, normal.parts)
        correlation, pooled = _correlation(normal, parts, alike)
        if squared is None:
            freedom = _degrees_of_freedom(parts, correlation, pooled)
            squared = stdtrit(freedom, self.chance / (2 * len(SPANS))) ** 2
        self.squared: Floats = squared
        # Correlated parts scatter less about their own mean than about the true level.
        overall = _inflation(parts, correlation)
        variance = normal.variance * (parts - 1) / (parts - overall)
        self.usual = _SPANS * normal.observations / parts
        """(spans, series) observations."""
        self._of_span = squared * variance * _inflation(_SPANS, correlation)
        self._of_level = squared * variance * overall / normal.observations
        share = np.where(shares, self.level, 0)
        self._of_missing = squared * np.abs(share * (1 - share))
        # Near 0 and 1 a share counts rare events, so its tail towards the middle is a long one.
        skew = squared * (1 - 2 * share) / 3
        self._of_tails = [shares * (1 + np.maximum(side * skew, 0)) for side in (-1, 1)]

    def reach(self, counts: Floats) -> tuple[Floats, Floats]:
        """Down and up, for means of (..., spans, series) `counts` observations; NaN if too few."""
        each = 1 / np.where(counts >= _LEAST_FILLED * self.usual, counts, np.nan)
        missing = self._of_missing * np.maximum(each - 1 / self.usual, 0)
        spread = np.sqrt(self._of_span * each + self._of_level + missing)
        spread += _ROUNDING * np.abs(self.level) + _NEVER_ZERO
        down, up = (spread + tail * each for tail in self._of_tails)
        return down, up

    def window_reach(self) -> tuple[Floats, Floats]:
        """Down and up, for a window that is as full as those of the baseline."""
        down, up = self.reach(self.usual)
        return down[WINDOW], up[WINDOW]

    def scores(self, means: Floats, counts: Floats) -> Floats:
        """Signed distances from the level, on a scale where the limit is 1."""
        distance = means - self.level
        return distance / np.where(distance < 0, *self.reach(counts))


def _correlation(
    normal: Normal, parts: Floats, alike: NDArray[np.intp] | None
) -> tuple[Floats, Floats]:
    """Each series' own or, if larger, that of those like it; and how many series that is worth."""
    own = normal.correlation + (1 + 4 * np.maximum(normal.correlation, 0)) / parts  # less its bias
    known = ~np.isnan(own) & (normal.variance > 0)
    group = np.zeros(len(own), dtype=np.intp) if alike is None else alike - alike.min()
    members = np.bincount(group, known).clip(min=1)[group]
    common = (np.bincount(group, np.where(known, own, 0))[group] / members).clip(min=0)
    # Pairs that share channels are not independent, so count about as many as there are channels.
    return np.clip(own, common, None).clip(max=_MOST_CORRELATION), np.sqrt(members)


def _inflation(parts: Floats, correlation: Floats) -> Floats:
    """The variance of a mean of `parts` in an AR(1) series ÷ that in an independent one."""
    ends = 2 * correlation * (1 - correlation**parts) / (parts * (1 - correlation) ** 2)
    return (1 + correlation) / (1 - correlation) - ends


def _degrees_of_freedom(parts: Floats, correlation: Floats, pooled: Floats) -> Floats:
    """Satterthwaite's: 2 ÷ the relative variance of the estimated variance of a span's mean."""
    of_variance = 2 * (1 + correlation**2) / (1 - correlation**2) / (parts - 1)
    step = 1e-3
    growth = _inflation(_SPANS, correlation + step) / _inflation(_SPANS, correlation)
    of_correlation = (np.log(growth) / step) ** 2 * (1 - correlation**2) / (parts * pooled)
    freedom: Floats = np.maximum(2 / (of_variance + of_correlation), 2)
    return freedom
