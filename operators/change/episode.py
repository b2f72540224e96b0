"""One stretch of time away from normal: who is in it, whether it moves again, when it is over."""

from collections.abc import Callable

import numpy as np

from ordstream.operators.base import State, nest, restored, unnest
from ordstream.operators.change.limits import SHORT, SPANS, WINDOW, Limits
from ordstream.operators.change.normal import PARTS, Flags, Floats, Learner, Normal

_BACK_WITHIN = 0.5
"""The share of its limit within which a series is normal again."""
_CALM_PARTS = PARTS // 2
_FEWEST_INTERIM_PARTS = 2 * PARTS
_MOST_INTERIM_PARTS = 12 * PARTS
_SPANS = np.array(SPANS)[:, None]


class Episode:
    """It learns an interim normal of its own, so that a lasting change hides no later one."""

    def __init__(self, series: int, limits_of: Callable[[Normal], Limits]) -> None:
        self._series, self._limits_of = series, limits_of
        self.peak = np.zeros(series, dtype=np.float32)
        """Each series' largest score so far; 0 if it has taken no part."""
        self._side = np.zeros(series, dtype=np.int8)
        self._calm = 0
        self._settle()

    def _settle(self) -> None:
        self._age = 0
        self._learner = Learner(self._series)
        self._interim: Limits | None = None
        self._departed_for = np.zeros((len(SPANS), self._series), dtype=np.int8)

    @property
    def over(self) -> bool:
        return self._calm >= _CALM_PARTS

    def join(self, members: Flags, scores: Floats) -> None:
        """Note the series that an alert names. What is normal meanwhile is learned afresh."""
        self._settle()
        self._mark(members, strongest(scores))
        self._calm = 0

    def _mark(self, members: Flags, score: Floats) -> None:
        self._side[members] = np.sign(score[members])
        self.peak[members] = np.maximum(self.peak[members], np.abs(score[members]).clip(max=1e30))

    def follow(self, scores: Floats, means: Floats, counts: Floats, leaving: Floats) -> Flags:
        """Take one look. Returns (spans, series): where there is a further change."""
        outside = np.abs(scores) > 1
        further = self._moved(scores, means, counts) & outside
        further[SHORT] |= scores[SHORT] * self._side < -1
        # After a swing to the other side the window lags behind, so only the short span sets it.
        self._mark(outside[SHORT], scores[SHORT])
        self._mark(outside[WINDOW] & (self._side == 0), scores[WINDOW])
        self._side[(np.abs(scores[WINDOW]) < _BACK_WITHIN) & ~outside[SHORT]] = 0
        self._calm = self._calm_after_look()
        self._learn(leaving, outside[WINDOW])
        return further

    def _calm_after_look(self) -> int:
        return 0 if self._side.any() else self._calm + 1

    def _moved(self, scores: Floats, means: Floats, counts: Floats) -> Flags:
        if self._interim is None:
            return np.zeros(scores.shape, dtype=bool)
        interim = self._interim.scores(means, counts)
        departed = np.abs(interim) > 1
        self._departed_for = np.minimum(self._departed_for + 1, PARTS + 1) * departed
        # A move towards normal may be a recovery. That shows once the span has passed the step.
        return departed & ((interim * scores > 0) | (self._departed_for > _SPANS))

    def _learn(self, leaving: Floats, outside: Flags) -> None:
        """From parts a window old, so that a step is found before it is taken for spread."""
        self._age = min(self._age + 1, PARTS + 1)
        if self._age > PARTS and self._learner.seen < _MOST_INTERIM_PARTS:
            self._learner.add(*leaving)
            if self._learner.seen >= _FEWEST_INTERIM_PARTS and self._learner.seen % PARTS == 0:
                self._interim = self._limits_of(self._learner.normal())

    def get_state(self) -> State:
        interim = self._interim.normal.get_state() if self._interim else {}
        own = {"peak": self.peak, "side": self._side, "departed_for": self._departed_for}
        clocks = {"calm": self._calm, "age": self._age}
        parts = nest({"learner": self._learner.get_state(), "interim": interim})
        return parts | {key: np.array(value) for key, value in (own | clocks).items()}

    def set_state(self, state: State) -> None:
        self.peak = restored(state, "peak", np.float32, self._series)
        self._side = restored(state, "side", np.int8, self._series)
        self._departed_for = restored(state, "departed_for", np.int8, len(SPANS), self._series)
        self._calm, self._age = (int(restored(state, key, np.int64)) for key in ("calm", "age"))
        self._learner.set_state(unnest(state, "learner"))
        if interim := unnest(state, "interim"):
            self._interim = self._limits_of(Normal.from_state(interim, self._series))


def strongest(scores: Floats) -> Floats:
    """Of each series' (spans, series) scores, the one furthest from 0; 0 if none is defined."""
    short, window = np.where(np.isnan(scores), 0, scores)
    furthest: Floats = np.where(np.abs(short) > np.abs(window), short, window)
    return furthest
