"""Applies one rule to the rows of one stream."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.channels import listed
from ordstream.connectors.payloads import Rows
from ordstream.operators.base import State, restored
from ordstream.operators.change.normal import Flags, Floats
from ordstream.operators.errors import SettingsError
from ordstream.operators.spans import span_samples
from ordstream.pipeline.choose_pairs import find_pair
from ordstream.pipeline.stage import Context
from ordstream.stages.alerts.events import Notice, named_pairs
from ordstream.stages.alerts.rule_text import Rule

_NEVER = np.iinfo(np.int64).max


class RuleWatch:
    """Pairs that begin to meet the rule within `window` samples of one another share an alert."""

    def __init__(self, rule: Rule, context: Context, window: int) -> None:
        monitor = context.analysis
        if rule.measure not in monitor.columns:
            raise SettingsError(
                f"--rule {rule.text!r}: the results have no column {rule.measure}. "
                f"Add it to --measures, or use one of: {listed(monitor.columns)}."
            )
        self._rule, self._window = rule, window
        self._columns = _chosen_pairs(rule, context)
        self._pairs = monitor.pairs[self._columns]
        option = f"--rule {rule.text!r}: for"
        self._span = span_samples(rule.span, context.info.rate, option) if rule.span else 0
        # The sample since which each pair has been past the limit, and back past `until`.
        self._since = np.full((2, len(self._pairs)), _NEVER)
        self._active = np.zeros(len(self._pairs), dtype=bool)
        self._involved = np.zeros(len(self._pairs), dtype=bool)
        self._leader = self._last_joined = 0

    def settings(self) -> str:
        """The rule, with nothing left to a default or a spelling."""
        rule = self._rule
        pair = "{}:{} ".format(*self._pairs[0]) if rule.pair else ""
        sign = "<>"[rule.direction > 0] + "=" * rule.inclusive
        return f"{pair}{rule.measure} {sign} {rule.limit} for {self._span} until {rule.until:.12g}"

    def update(self, rows: Rows) -> list[Notice]:
        rule = self._rule
        values = rows.columns[rule.measure][:, self._columns]
        beyond = np.greater_equal if rule.inclusive else np.greater
        signed = rule.direction * values
        holds = beyond(signed, rule.direction * rule.limit)
        ended = ~beyond(signed, rule.direction * rule.until) & ~np.isnan(signed)
        if not (self._active.any() or holds.any()):
            self.interrupt()
            return []
        active = self._latched(self._lasted(0, holds, rows), self._lasted(1, ended, rows))
        notices = (
            self._turn(active[row], active[row + 1], values[row], int(rows.sample[row]))
            for row in np.flatnonzero((active[1:] != active[:-1]).any(axis=1))
        )
        self._active = active[-1].copy()
        self._since[1, ~self._active] = _NEVER  # as when the rows are skipped above
        return [notice for notice in notices if notice]

    def interrupt(self) -> None:
        """Durations start again."""
        self._since[:] = _NEVER

    def _lasted(self, which: int, met: Flags, rows: Rows) -> Flags:
        """Where a condition has been met in every row for the rule's duration."""
        sample, since = rows.sample[:, None], self._since[which]
        before = np.vstack([since != _NEVER, met[:-1]])
        starts = np.where(met & ~before, sample, np.where(since == _NEVER, 0, since))
        starts = np.maximum.accumulate(starts)
        self._since[which] = np.where(met[-1], starts[-1], _NEVER)
        lasted: Flags = met & (sample - starts >= self._span)
        return lasted

    def _latched(self, on: Flags, off: Flags) -> Flags:
        """Which pairs are active before the first row, and after each."""
        number = np.arange(2, len(on) + 2)[:, None]
        last_on = np.maximum.accumulate(np.vstack([self._active, on * number]))
        last_off = np.maximum.accumulate(np.vstack([~self._active, off * number]))
        latched: Flags = last_on > last_off
        return latched

    def _turn(self, before: Flags, now: Flags, values: Floats, sample: int) -> Notice | None:
        if not now.any():
            others = np.flatnonzero(self._involved)
            self._involved[:] = False
            order = np.append(self._leader, others[others != self._leader])
            return self._notice("recovered", sample, order, values, ends="threshold")
        if not len(joined := np.flatnonzero(now & ~before)):
            return None
        known = before.any() and sample - self._last_joined <= self._window
        self._involved |= now
        self._last_joined = sample
        if known:
            return None
        order = joined[np.argsort(-self._rule.direction * values[joined], kind="stable")]
        self._leader = int(order[0])
        return self._notice("threshold", sample, order, values)

    def _notice(
        self, kind: str, sample: int, order: NDArray[np.intp], values: Floats, **details: str
    ) -> Notice:
        pairs, rule = [self._pairs[index] for index in order], self._rule
        named = named_pairs(pairs) | {"rule": rule.text} | details
        (source, target), value = pairs[0], values[order[0]].item()
        return Notice(kind, sample, source, target, rule.measure, value, rule.limit, named)

    def get_state(self) -> State:
        arrays = {"since": self._since, "active": self._active, "involved": self._involved}
        numbers = {"leader": self._leader, "last_joined": self._last_joined}
        return {key: np.array(value) for key, value in (arrays | numbers).items()}

    def set_state(self, state: State) -> None:
        self._since = restored(state, "since", np.int64, *self._since.shape)
        self._active = restored(state, "active", bool, len(self._pairs))
        self._involved = restored(state, "involved", bool, len(self._pairs))
        self._leader = int(restored(state, "leader", np.int64))
        self._last_joined = int(restored(state, "last_joined", np.int64))


def _chosen_pairs(rule: Rule, context: Context) -> slice:
    if rule.pair is None:
        return slice(None)
    pairs = context.analysis.pairs
    with suppress(OrdstreamError, ValueError):
        place = pairs.index(find_pair(rule.pair, context.info))
        return slice(place, place + 1)
    raise SettingsError(
        f"--rule {rule.text!r}: {rule.pair} is not among the pairs analysed. "
        f"Add it with --pair, or name one of: {listed(list(map(':'.join, pairs)))}."
    )
