"""An episode that can become a normal state, if its alert is dismissed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ordstream.operators.base import State, restored
from ordstream.operators.change.episode import Episode
from ordstream.operators.change.limits import Limits
from ordstream.operators.change.normal import PARTS, Flags, Floats, Normal

_LEVELS_LINGER = 3 * PARTS
"""A level that jumps about is one episode, not many."""
_ONE_STEP = PARTS // 2
"""The parts within which one step shows in series after series."""
_ENOUGH_PARTS = 3 * PARTS


class Excursion(Episode):
    """`levels` says which series are levels."""

    def __init__(self, levels: Flags, limits_of: Callable[[Normal], Limits]) -> None:
        self._levels = levels
        self.dismissed = False
        self.homeward: Flags | np.bool_ = np.False_
        """Where, at the next look, a step may be one to another normal state."""
        super().__init__(len(levels), limits_of)

    def _settle(self) -> None:
        super()._settle()
        # The lowest and highest mean that was past its limit since the last alert.
        self._extremes = np.full((2, self._series), np.nan)

    @property
    def understood(self) -> bool:
        """Whether enough of it has been seen to know it again."""
        return self._learner.seen >= _ENOUGH_PARTS

    def follow(self, scores: Floats, means: Floats, counts: Floats, leaving: Floats) -> Flags:
        further = super().follow(scores, means, counts, leaving) & ~self.homeward
        further &= self._age > _ONE_STEP
        if not further.any():
            self.note(scores, means)
        return further

    def note(self, scores: Floats, means: Floats) -> None:
        outside = np.where(np.abs(scores) > 1, means, np.nan)
        low, high = self._extremes
        self._extremes = np.array(
            [np.fmin(low, np.fmin(*outside)), np.fmax(high, np.fmax(*outside))]
        )

    def _calm_after_look(self) -> int:
        if self._side[self._levels].any():
            return -_LEVELS_LINGER
        return min(self._calm + 1, 0) if self._side.any() else self._calm + 1

    def _learn(self, leaving: Floats, outside: Flags) -> None:
        """Not from the way back, which is no part of the state."""
        if outside.any() or self._age < PARTS:
            super()._learn(leaving, outside)

    def as_state(self, origin: Normal) -> Normal:
        """What held since the last alert. Of a brief excursion, only how far it went."""
        if self._learner.seen >= PARTS:
            return self._learner.normal()
        low, high = self._extremes
        furthest = np.where(high - origin.level > origin.level - low, high, low)
        return replace(origin, level=np.where(np.isnan(low), origin.level, furthest), moves=None)

    def get_state(self) -> State:
        own = {"extremes": self._extremes.copy(), "dismissed": np.array(self.dismissed)}
        return super().get_state() | own

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._extremes = restored(state, "extremes", np.float64, 2, self._series)
        self.dismissed = bool(restored(state, "dismissed", bool))
