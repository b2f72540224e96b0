"""The steps that a stream passes through, and the stream as a list of them. There is no I/O."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ordstream.connectors.payloads import Block, Event, Layout, Readings, Rejected
from ordstream.operators import StreamInfo
from ordstream.operators.base import State, merged, nest, unnest
from ordstream.pipeline.analysis import Analysis, Steps
from ordstream.pipeline.observer import StreamStatus, Update
from ordstream.pipeline.state_format import json_array

_COUNTERS = ("gaps", "duplicates", "late", "dropped")


@dataclass(frozen=True)
class Context:
    """What the earlier stages know of the stream."""

    stream: str
    aligned: bool = False
    layout: Layout = field(default_factory=lambda: Layout(()))
    """That of every block, from the selection of channels on."""
    unfiltered: StreamInfo = field(default_factory=lambda: StreamInfo(()))
    info: StreamInfo = field(default_factory=lambda: StreamInfo(()))
    """What the next operator is told."""
    operators: dict[str, Any] = field(default_factory=dict)
    """The resolved settings of the operators so far."""
    labels: dict[str, Any] = field(default_factory=dict)
    """The `band`, `delay` or `lag` that the rows will name; a list has a value for each pair."""
    chosen: Steps | None = None
    """The measuring operators, where a scan has settled them."""
    measured: Analysis | None = None

    @property
    def analysis(self) -> Analysis:
        """For the stages after the measuring, to read its pairs, columns, window and hop."""
        assert self.measured
        return self.measured


class Stage(ABC):
    """It has an operator's verbs, but its items carry their times and gaps.

    They are `Block`s or `Readings` at first, and `Update`s from the measuring on. A stage that
    returns a `Rejected` loses only that item; one that raises ends the stream.
    """

    name: str
    """Its part of a stored state."""
    context: Context

    def prepare(self, context: Context) -> None:
        """Called just before the first item or a state arrives."""
        self.context = context

    def onward(self) -> Context:
        """The next stage's context. It is asked for once this one has handed something on."""
        return self.context

    @abstractmethod
    def update(self, item: Any) -> Iterable[Any]:
        """What it hands on, and its state, do not depend on how the input was cut."""

    def finish(self) -> Iterable[Any]:
        return ()

    def stall(self, seconds: float) -> list[Event]:
        """The events that a silence causes. It must not change the state."""
        return []

    def dismiss(self, alert: Mapping[str, Any]) -> list[Event]:
        """Take the state behind a `change` event as normal. Returns the events that this causes."""
        return []

    def settings(self) -> dict[str, Any]:
        """As `Operator._settings`: resolved as far as the stream is known."""
        return {}

    def counters(self) -> dict[str, int]:
        return {}

    def status(self) -> dict[str, Any]:
        """The fields of `StreamStatus` that it knows."""
        return {}

    def get_state(self) -> State:
        return {}

    def set_state(self, state: State) -> None:  # noqa: B027 - some stages remember nothing
        """Go on from what `get_state` returned, if that was not empty."""


class Stream:
    def __init__(self, name: str, stages: Sequence[Stage]) -> None:
        self.name, self.stages = name, stages
        self.given = Context(name)
        """The first stage's context."""
        self._prepared = 0
        self.counted_before: Counter[str] = Counter()
        """What `status` leaves out of the counters."""

    @property
    def started(self) -> bool:
        """The settings have proved to suit this stream."""
        return self._prepared == len(self.stages)

    def feed(self, item: Block | Readings) -> Iterable[Update | Rejected]:
        """Updates of bounded size. The first has rows, if only to announce the columns."""
        return self._flow([item], 0)

    def finish(self) -> Iterator[Update | Rejected]:
        for index, stage in enumerate(self.stages):
            if index < self._prepared:
                yield from self._flow(stage.finish(), index + 1)

    def stall(self, seconds: float) -> list[Update]:
        events = [
            event for stage in self.stages[: self._prepared] for event in stage.stall(seconds)
        ]
        return [Update(self.name, events=events)]

    def dismiss(self, alert: Mapping[str, Any]) -> Update:
        stages = self.stages[: self._prepared]
        return Update(self.name, events=[each for stage in stages for each in stage.dismiss(alert)])

    def _flow(self, items: Iterable[Any], first: int) -> Iterable[Any]:
        for index in range(first, len(self.stages)):
            items = self._through(index, items)
        return items

    def _through(self, index: int, items: Iterable[Any]) -> Iterator[Any]:
        for item in items:
            if type(item) is Rejected:
                yield item
                continue
            if index == self._prepared:
                self._prepare_next()
            yield from self.stages[index].update(item)

    def _prepare_next(self) -> None:
        index = self._prepared
        self.stages[index].prepare(self.stages[index - 1].onward() if index else self.given)
        self._prepared += 1

    def settings(self) -> dict[str, Any]:
        """The one value that checkpoints compare and outputs record."""
        return merged(stage.settings() for stage in self.stages)

    def counters(self) -> Counter[str]:
        """Totals so far: `gaps`, and samples or readings that were repeated, late or dropped."""
        totals = Counter(dict.fromkeys(_COUNTERS, 0))
        for stage in self.stages:
            totals.update(stage.counters())
        return totals

    def status(self) -> StreamStatus | None:
        if not self.started or self.stages[-1].onward().measured is None:
            return None
        (counters := self.counters()).subtract(self.counted_before)
        return StreamStatus(counters=dict(counters), settings=self.settings(), **self.known())

    def known(self) -> dict[str, Any]:
        return {key: value for stage in self.stages for key, value in stage.status().items()}

    def get_state(self) -> State:
        state = nest({stage.name: stage.get_state() for stage in self.stages[: self._prepared]})
        if not self.started:
            return state | {
                "reached": np.array(self.stages[self._prepared - 1].name if self._prepared else "")
            }
        return state | {"settings": json_array(self.settings())}

    def set_state(self, state: State) -> None:
        """Call it on a fresh instance."""
        names = ["", *(stage.name for stage in self.stages)]
        for stage in self.stages[: names.index(str(state.get("reached", names[-1])))]:
            self._prepare_next()
            if own := unnest(state, stage.name):
                stage.set_state(own)
