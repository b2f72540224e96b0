"""The alerts of one stream. They do not depend on how its samples were cut into blocks."""

import logging
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Block, Event, Rows, Times
from ordstream.operators.base import State, nest, restored, unnest
from ordstream.operators.change.normal import PARTS, part_length
from ordstream.operators.errors import SettingsError
from ordstream.pipeline.observer import Update
from ordstream.pipeline.stage import Context, Stage
from ordstream.settings.alerts import AlertOptions
from ordstream.stages.alerts.baseline_file import Document
from ordstream.stages.alerts.changes import Changes
from ordstream.stages.alerts.events import Notice
from ordstream.stages.alerts.flat import FlatChannels
from ordstream.stages.alerts.rule_text import parse_rules
from ordstream.stages.alerts.rules import RuleWatch
from ordstream.stages.alerts.sentences import sentence

_MOST_WAITING_BLOCKS = 256
_MOST_WAITING_VALUES = 2**13


class Alerting(Stage):
    name = "alerts"

    def __init__(
        self, options: AlertOptions, recorded: Mapping[str, Document] | None = None
    ) -> None:
        self._options, self._recorded = options, recorded or {}
        self._rules: list[RuleWatch] = []
        self._changes: Changes | None = None

    def prepare(self, context: Context) -> None:
        self.context, options = context, self._options
        self._stream, self._part = context.stream, part_length(_window(context))
        self._flat = FlatChannels(context.layout.channels, self._part)
        window = PARTS * self._part
        self._rules = [RuleWatch(rule, context, window) for rule in parse_rules(options.rule)]
        if options.seeks_changes:
            self._changes = Changes(options, context, self._part, self._recorded)
        if "level" in options.watched and context.operators.get("band"):
            logging.getLogger(__name__).warning(
                "--band takes the level out of a signal, so --watch level will see little."
            )
        self._sample = self._examined = 0
        self._waiting: list[NDArray[Any]] = []
        self._last_time: Times | None = None
        self._utc = False

    def settings(self) -> dict[str, Any]:
        options = self._options
        rules: dict[str, Any] = {
            "rule": [watch.settings() for watch in self._rules] or list(options.rule) or None
        }
        rules["watch"] = None if options.watched == ["coupling"] else options.watched
        if self._changes:
            return rules | self._changes.settings
        typed = {name: getattr(options, name) for name in ("baseline", "false_alarms", "detector")}
        return rules | typed if options.seeks_changes else rules

    def status(self) -> dict[str, Any]:
        return {"baseline": self._changes.bands() if self._changes else {}}

    def update(self, item: Update) -> list[Update]:
        for block in item.signals:
            if block.gap is not None:
                time = _at(block.times, 0) if block.resumed is None else block.resumed
                item.events += self._gap(block.gap, time)
            item.events += self._observe(block, item.rows)
        return [item]

    def _observe(self, block: Block, completed: list[Rows]) -> list[Event]:
        before, times, self._utc = self._sample, block.times, block.layout.utc
        if not len(block.samples):
            return []
        self._last_time = None if times is None else times[-1:].copy()
        timed = [(n, _at(times, n.sample - before - 1)) for n in self._take(block.samples)]
        for rows in (rows for rows in completed if len(rows.sample)):
            notices = (notice for rule in self._rules for notice in rule.update(rows))
            timed += ((n, _at(rows.times, np.searchsorted(rows.sample, n.sample))) for n in notices)
        return [self._event(*each) for each in sorted(timed, key=lambda each: each[0].sample)]

    def _take(self, samples: NDArray[Any]) -> list[Notice]:
        """Nothing can be found before a part ends, so small blocks wait until then."""
        self._sample += len(samples)
        waits = (
            self._sample // self._part == self._examined // self._part
            and len(self._waiting) < _MOST_WAITING_BLOCKS
            and (self._sample - self._examined) * samples.shape[1] < _MOST_WAITING_VALUES
        )
        self._waiting.append(samples.copy() if waits else samples)
        return [] if waits else self._examine()

    def _examine(self) -> list[Notice]:
        if not (waiting := self._waiting):
            return []
        samples = waiting[0] if len(waiting) == 1 else np.concatenate(waiting)
        before, self._examined, self._waiting = self._examined, self._sample, []
        notices = self._flat.update(samples, before)
        return notices + self._changes.update(samples) if self._changes else notices

    def _gap(self, missed: int, time: Any) -> list[Event]:
        """`missed` samples were lost (0: unknown) before the next, which has this time."""
        self._examine()
        if self._changes:
            self._changes.gap(missed)
        for rule in self._rules:
            rule.interrupt()
        return [self._event(Notice("gap", self._sample, value=int(missed) or None), time)]

    def stall(self, seconds: float) -> list[Event]:
        time = _at(self._last_time, 0)
        return [self._event(Notice("stall", self._sample, value=round(seconds, 3)), time)]

    def dismiss(self, alert: Mapping[str, Any]) -> list[Event]:
        if self._changes is None or not isinstance(alert.get("sample"), int):
            raise SettingsError("only an alert of a change can be dismissed.")
        notices = self._changes.dismiss(alert["sample"], self._sample)
        return [self._event(notice, _at(self._last_time, 0)) for notice in notices]

    def finish(self) -> list[Update]:
        """An open episode stays open: the end of the input is no recovery."""
        if self._changes:
            self._changes.finish(self._sample)
        return []

    def _event(self, notice: Notice, time: Any) -> Event:
        event = notice.event(self._stream, time, self._utc)
        return {**event, "text": sentence(event, self.context.info.rate)}

    def _parts(self) -> dict[str, FlatChannels | RuleWatch]:
        rules = {f"rule{number}": rule for number, rule in enumerate(self._rules)}
        return {"flat": self._flat, **rules}

    def get_state(self) -> State:
        self._examine()
        state = nest({name: part.get_state() for name, part in self._parts().items()})
        state |= nest({"changes": self._changes.get_state()} if self._changes else {})
        state |= {"sample": np.array(self._sample), "utc": np.array(self._utc)}
        return state if self._last_time is None else state | {"time": self._last_time.copy()}

    def set_state(self, state: State) -> None:
        for name, part in self._parts().items():
            part.set_state(unnest(state, name))
        self._sample = self._examined = int(restored(state, "sample", np.int64))
        if self._changes:
            self._changes.set_state(unnest(state, "changes"), self._sample)
        self._utc = bool(restored(state, "utc", bool))
        self._waiting, self._last_time = [], state.get("time")


def _at(times: Times | None, index: Any) -> Any:
    return None if times is None else times[index]


def _window(context: Context) -> int:
    """The sliding window, or one whose values would scatter as much as the results do."""
    if half_life := context.operators.get("half_life"):
        return round(2 * float(half_life) / math.log(2))
    return context.analysis.window or PARTS * context.analysis.hop
