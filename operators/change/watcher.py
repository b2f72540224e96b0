"""The detector for a stream's channels: guarded limits, likely causes, and dismissals."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State, nest, restored, unnest
from ordstream.operators.change.detector import INVOLVED, Detector, Finding, Kind, Trigger
from ordstream.operators.change.episode import strongest
from ordstream.operators.change.excursion import Excursion
from ordstream.operators.change.guarded import GuardedLimits
from ordstream.operators.change.limits import SPANS, WINDOW, Limits
from ordstream.operators.change.normal import PARTS, Flags, Floats, Learner, Normal
from ordstream.operators.change.recent import Looks
from ordstream.operators.change.series import DISTANCE, LEVEL, STRENGTH, Series
from ordstream.operators.change.states import MOST_STATES, States
from ordstream.operators.errors import SettingsError

_MOST_REMEMBERED, _REMEMBERED_SERIES = 20, 2**13
_PLAIN_IN_A_PAIR = 0.5


class Watcher(Detector):
    """`baseline` is a number of parts to learn from, or the normal states, the first learned first.

    An alert is known by its *part*: how many had been taken when it was raised.
    """

    _episode: Excursion | None

    def __init__(
        self,
        series: Series,
        baseline: int | Sequence[Normal],
        rate: float,
        trigger: Callable[[Limits], Trigger] | None = None,
    ) -> None:
        parts = baseline if isinstance(baseline, int) else 0
        super().__init__(len(series), parts, rate, trigger=trigger)
        self.series, self._guarded = series, partial(GuardedLimits, rate=rate, series=series)
        self._limits_of = self._guarded
        self._states: States | None = None
        self._extremes = np.full((2, len(SPANS), len(series)), np.nan)
        self._taken = self._alerted = 0
        self._past: dict[int, Normal] = {}
        for normal in () if isinstance(baseline, int) else baseline:
            self._adopt(normal)

    @property
    def normals(self) -> list[Normal]:
        return [limits.normal for limits in self._states.known] if self._states else []

    def update(self, values: Floats, counts: Floats) -> list[Finding]:
        with np.errstate(over="ignore", invalid="ignore"):  # levels can be of any size
            findings = super().update(values, counts)
        self._taken += len(values)
        return findings

    def _learn(self, looks: Looks) -> int:
        if (learner := self._learner) is not None:
            rows = self._baseline_parts - learner.seen
            seen = learner.seen + np.arange(1, len(looks.means) + 1)[:rows]
            whole = (seen[:, None] >= SPANS)[..., None]
            means = np.where(whole, looks.means[:rows], np.nan)
            self._extremes[0] = np.fmin(self._extremes[0], np.fmin.reduce(means))
            self._extremes[1] = np.fmax(self._extremes[1], np.fmax.reduce(means))
        return super()._learn(looks)

    def _learned(self, learner: Learner) -> Normal:
        normal = learner.normal()
        moves = np.nan_to_num(np.abs(self._extremes - normal.level).max(axis=0))
        return replace(normal, moves=moves)

    def _adopt(self, normal: Normal) -> None:
        if self._states is None:
            baseline = self._guarded(normal)
            self._limits_of = partial(self._guarded, baseline=baseline)
            self._learner, self._states = None, States(baseline)
            self._enter(baseline)
        else:
            self._states.known.append(self._limits_of(normal, borrow=True))  # type: ignore[call-arg]

    def _enter(self, limits: Limits) -> None:
        self.limits = limits
        self._trigger = self._make_trigger(limits) if self._make_trigger else None

    def _new_episode(self) -> Excursion:
        return Excursion(self.series.kind == LEVEL, self._limits_of)

    def _watch(self, looks: Looks, first: int, offset: int) -> list[Finding]:
        states = self._states
        if not states or (len(states.known) == 1 and not self._muted):
            return super()._watch(looks, first, offset)
        findings = []
        for row in range(first, len(looks.means)):
            scores, between = states.look(looks.means[row], looks.counts[row])
            if self._episode:
                self._episode.homeward = between
            elif states.passing:
                scores = np.where(between, 0, scores)
            if states.known[states.current] is not self.limits:
                self._enter(states.known[states.current])
            findings.append(self._look(looks, row, scores, offset + row))
        return [finding for finding in findings if finding]

    @property
    def _muted(self) -> bool:
        return self._episode is not None and self._episode.dismissed

    def _look(self, looks: Looks, row: int, scores: Floats, number: int) -> Finding | None:
        episode, muted = self._episode, self._muted
        finding = super()._look(looks, row, scores, number)
        if episode and (episode.over or (self._muted and episode.understood)):
            self._close(episode)
            self._episode = None
            return None if muted else finding
        return finding

    def _close(self, episode: Excursion) -> None:
        """Keep what the last alert was about: as a normal state, or in case it is dismissed."""
        assert self.limits
        state = episode.as_state(self.limits.normal)
        if episode.dismissed:
            episode.dismissed = False
            self._adopt(state)
            return
        self._past[self._alerted] = state
        if len(self._past) > min(max(_REMEMBERED_SERIES // self._series, 1), _MOST_REMEMBERED):
            del self._past[min(self._past)]

    def _change(self, row: int, changed: Flags, scores: Floats, means: Floats) -> Finding:
        if self._episode:
            self._close(self._episode)
        self._alerted = self._taken + row + 1
        found = super()._change(row, changed, scores, means)
        assert self._episode
        assert self.limits
        self._episode.note(scores, means)
        leader, span, sizes = found.series[0], SPANS.index(found.parts), np.abs(strongest(scores))
        found = replace(found, channels=self.series.suspects(sizes, leader))
        if self.series.kind[leader] == LEVEL:
            return found
        # Speak of one pair, and at the first scale if it shows there, as the rows have that one.
        behind, size = self.series.distances_behind(leader), np.nan_to_num(np.abs(scores[span]))
        preferred = (size[behind] > INVOLVED) & (self.series.scale[behind] == 0)
        pair = behind[np.lexsort((size[behind], preferred))[-1]]
        self._episode.peak[pair] = max(self._episode.peak[pair], 1)
        if self.series.kind[leader] == STRENGTH and size[pair] < _PLAIN_IN_A_PAIR:
            owners = self.series.owners(leader)
            found = replace(found, channels=owners, strength=(found.level, found.value))
        series = np.append(pair, found.series[found.series != pair])
        value, level = float(means[span, pair]), float(self.limits.level[pair])
        return replace(found, series=series, value=value, level=level)

    def dismiss(self, part: int) -> Finding | None:
        """Take the state behind an alert as normal. Returns the recovery, if it is still open."""
        episode = self._episode if part == self._alerted and not self._muted else None
        if not episode and part not in self._past:
            raise SettingsError("there is no such alert, or it is dismissed already or too old.")
        if len(self.normals) + self._muted >= MOST_STATES:
            raise SettingsError(f"a baseline holds {MOST_STATES} states at most. Learn a new one.")
        if not episode:
            self._adopt(self._past.pop(part))
            return None
        episode.dismissed = True
        unknown = np.full((len(SPANS), self._series), np.nan)
        return self._finding(0, "recovered", episode.peak, unknown, WINDOW)

    def _finding(
        self, row: int, kind: Kind, rank: NDArray[np.floating], means: Floats, span: int
    ) -> Finding:
        if kind == "recovered":
            # As in an alert, a pair stands for a strength, and at the first scale if it took part.
            rank = np.where(self.series.kind == STRENGTH, 0, rank)
            if self.series.kind[leader := int(rank.argmax())] == DISTANCE:
                first = self.series.distances_behind(leader)[0]
                rank[first] = np.inf if rank[first] else 0
        return super()._finding(row, kind, rank, means, span)

    def finish(self, *, learning: bool) -> None:
        """Make do with what has been seen of a dismissed state and, if `learning`, the baseline."""
        if learning and self._learner and self._learner.seen >= PARTS:
            self._adopt(self._learned(self._learner))
        if self._episode and self._muted:
            self._close(self._episode)
            self._episode = None

    def get_state(self) -> State:
        place = (self._states.current, self._states.unfit_for) if self._states else (0, 0)
        normals = {f"state{number}": each for number, each in enumerate(self.normals)}
        normals |= {f"past{part}": each for part, each in self._past.items()}
        state = {k: v for k, v in super().get_state().items() if not k.startswith("normal")}
        state |= nest({name: normal.get_state() for name, normal in normals.items()})
        state["clocks"] = np.array([self._taken, self._alerted, *place, len(self.normals)])
        state["remembered"] = np.array(list(self._past), dtype=np.int64)
        return state if self._states else state | {"extremes": self._extremes.copy()}

    def set_state(self, state: State) -> None:
        clocks = restored(state, "clocks", np.int64, 5).tolist()
        self._taken, self._alerted, current, unfit_for, count = clocks
        self._past = {
            part: Normal.from_state(unnest(state, f"past{part}"), self._series)
            for part in restored(state, "remembered", np.int64, None).tolist()
        }
        self._states = None
        super().set_state(state | nest({"normal": unnest(state, "state0")}))
        for number in range(1, count):
            self._adopt(Normal.from_state(unnest(state, f"state{number}"), self._series))
        if not (states := self._states):
            self._extremes = restored(state, "extremes", np.float64, *self._extremes.shape)
            return
        states.current, states.unfit_for = current, unfit_for
        self._enter(states.known[current])
        if self._trigger:
            self._trigger.set_state(unnest(state, "trigger"))
