"""Several states that are all normal, such as a machine's operating modes."""

import numpy as np

from ordstream.operators.change.limits import Limits
from ordstream.operators.change.normal import PARTS, Flags, Floats

MOST_STATES = 32
_LONGEST_PASSAGE = 2 * PARTS


class States:
    """Series are scored against the state that all of them last fitted together.

    On the way to another, a window holds some of each. So for a while a value between two states
    counts as normal; one that stays there does not.
    """

    def __init__(self, baseline: Limits) -> None:
        self.known = [baseline]
        self.current = self.unfit_for = 0

    @property
    def passing(self) -> bool:
        """Whether the series may still be on their way from one state to another."""
        return self.unfit_for <= _LONGEST_PASSAGE

    def look(self, means: Floats, counts: Floats) -> tuple[Floats, Flags]:
        """Of (spans, series) means: their scores, and where they are in or between states."""
        each = np.array([limits.scores(means, counts) for limits in self.known])
        worst = np.nan_to_num(np.abs(each)).max(axis=(1, 2))
        if worst[self.current] > 1 >= worst.min():
            self.current = int(worst.argmin())
        fits = worst[self.current] <= 1
        self.unfit_for = 0 if fits else min(self.unfit_for + 1, _LONGEST_PASSAGE + 1)
        between = ~((each < -1).all(axis=0) | (each > 1).all(axis=0))
        return each[self.current], np.asarray(between)
