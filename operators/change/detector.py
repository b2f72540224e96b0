"""Learns a baseline, then reports changes and recoveries of many series together.

Version 1 pickled these objects inside river estimators, so they must work with the attributes
that they had then.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State, nest, unnest
from ordstream.operators.change.episode import Episode, strongest
from ordstream.operators.change.limits import SPANS, WINDOW, Limits
from ordstream.operators.change.normal import Flags, Floats, Learner, Normal
from ordstream.operators.change.recent import Looks, RecentParts

_CELLS_AT_ONCE = 2**14
_MOST_ROWS_AT_ONCE = 512
INVOLVED = 0.75
"""Once a series has passed its limit, others beyond this share of theirs are named with it."""

Kind: TypeAlias = Literal["change", "recovered"]


@dataclass(frozen=True)
class Finding:
    row: int
    kind: Kind
    series: NDArray[np.intp]
    """Those involved, the strongest first."""
    value: float
    """The strongest series' mean over the last `parts` parts."""
    parts: int
    level: float
    channels: tuple[int, ...] = ()
    """The likely causes."""
    strength: tuple[float, float] | None = None
    """Their normal and present strength, if that shows what no pair does."""


class Trigger(Protocol):
    """Another way than the limits to decide that an episode begins."""

    def fired(self, values: Floats, counts: Floats) -> Flags: ...

    def restart(self) -> None: ...

    def get_state(self) -> State: ...

    def set_state(self, state: State) -> None: ...


class Detector:
    """`baseline` is a number of parts to learn from, or what was learned before.

    `rate` is false alarms per window, for all series together. `shares` says that each
    observation lies from 0 to 1.
    """

    def __init__(
        self,
        series: int,
        baseline: int | Normal,
        rate: float,
        *,
        shares: bool = True,
        trigger: Callable[[Limits], Trigger] | None = None,
    ) -> None:
        self._series, self._make_trigger = series, trigger
        self._limits_of: Callable[[Normal], Limits] = partial(Limits, rate=rate, shares=shares)
        self._recent = RecentParts(series)
        self._learner: Learner | None = Learner(series)
        self._episode: Episode | None = None
        self._trigger: Trigger | None = None
        self.limits: Limits | None = None
        self._baseline_parts = 0
        if isinstance(baseline, Normal):
            self._adopt(baseline)
        else:
            self._baseline_parts = baseline

    @property
    def normals(self) -> list[Normal]:
        """The states that are normal; none until the baseline is learned."""
        return [self.limits.normal] if self.limits else []

    def _adopt(self, normal: Normal) -> None:
        self._learner, self.limits = None, self._limits_of(normal)
        self._trigger = self._make_trigger(self.limits) if self._make_trigger else None

    def update(self, values: Floats, counts: Floats) -> list[Finding]:
        """Take (rows, series) parts: the means, NaN where undefined, of so many observations."""
        findings: list[Finding] = []
        step = min(max(_CELLS_AT_ONCE // self._series, 1), _MOST_ROWS_AT_ONCE)
        for start in range(0, len(values), step):
            looks = self._recent.update(values[start : start + step], counts[start : start + step])
            findings += self._watch(looks, self._learn(looks), start)
        return findings

    def forget_recent(self) -> None:
        """What came so far is too long ago to be averaged with what follows."""
        self._recent.clear()

    def _learn(self, looks: Looks) -> int:
        """Returns the number of rows that belong to the baseline."""
        if (learner := self._learner) is None:
            return 0
        taken = looks.newest[: self._baseline_parts - learner.seen]
        for part in taken:
            learner.add(*part)
        if learner.seen == self._baseline_parts:
            self._adopt(self._learned(learner))
        return len(taken)

    def _learned(self, learner: Learner) -> Normal:
        return learner.normal()

    def _new_episode(self) -> Episode:
        return Episode(self._series, self._limits_of)

    def _watch(self, looks: Looks, first: int, offset: int) -> list[Finding]:
        if self.limits is None:
            return []
        alike = (looks.counts == looks.counts[0]).all()  # as usual, so one row of limits serves
        scores = self.limits.scores(looks.means, looks.counts[0] if alike else looks.counts)
        suspect = set((np.flatnonzero(np.abs(scores) > 1) // scores[0].size).tolist())
        findings = (
            self._look(looks, row, scores[row], offset + row)
            for row in range(first, len(scores))
            if row in suspect or self._episode or self._trigger
        )
        return [finding for finding in findings if finding]

    def _look(self, looks: Looks, row: int, scores: Floats, number: int) -> Finding | None:
        means = looks.means[row]
        if episode := self._episode:
            changed = episode.follow(scores, means, looks.counts[row], looks.leaving[row])
            if episode.over:
                self._episode = None
                return self._finding(number, "recovered", episode.peak, means, WINDOW)
        elif self._trigger:
            changed = self._trigger.fired(*looks.newest[row]) & (np.abs(scores) > 0)
        else:
            changed = np.abs(scores) > 1
        return self._change(number, changed, scores, means) if changed.any() else None

    def _change(self, row: int, changed: Flags, scores: Floats, means: Floats) -> Finding:
        if self._trigger:
            self._trigger.restart()
        episode = self._episode = self._episode or self._new_episode()
        size = np.abs(strongest(scores))
        members = changed.any(axis=0) | ((size > INVOLVED) & (episode.peak == 0))
        episode.join(members, np.where(changed | ~changed.any(axis=0), scores, 0))
        certain = np.where(changed, np.abs(scores), 0)
        span, leader = np.unravel_index(certain.argmax(), certain.shape)
        rank = np.where(members, size, 0)
        rank[leader] = np.inf
        return self._finding(row, "change", rank, means, int(span))

    def _finding(
        self, row: int, kind: Kind, rank: NDArray[np.floating], means: Floats, span: int
    ) -> Finding:
        assert self.limits
        series = np.argsort(-rank, kind="stable")[: np.count_nonzero(rank)]
        value, level = float(means[span, series[0]]), float(self.limits.level[series[0]])
        return Finding(row, kind, series, value, SPANS[span], level)

    def get_state(self) -> State:
        parts = {
            "recent": self._recent,
            "learner": self._learner,
            "normal": self.limits.normal if self.limits else None,
            "episode": self._episode,
            "trigger": self._trigger,
        }
        return nest({name: part.get_state() for name, part in parts.items() if part})

    def set_state(self, state: State) -> None:
        self._recent.set_state(unnest(state, "recent"))
        self._episode = self._trigger = self.limits = None
        if normal := unnest(state, "normal"):
            self._adopt(Normal.from_state(normal, self._series))
        else:
            self._learner = Learner(self._series)
            self._learner.set_state(unnest(state, "learner"))
        if episode := unnest(state, "episode"):
            self._episode = self._new_episode()
            self._episode.set_state(episode)
        if self._trigger:
            self._trigger.set_state(unnest(state, "trigger"))
