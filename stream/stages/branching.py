"""The stage that measures a stream at several delays or in several bands, in one pass."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ordstream.connectors.payloads import Block, Event, Rows
from ordstream.operators import SettingsError
from ordstream.operators.base import State, nest, unnest
from ordstream.pipeline.observer import Band, Update
from ordstream.pipeline.stage import Context, Stage, Stream


class Branching(Stage):
    """Each variant has stages of its own. They differ in nothing that decides when rows are due.

    The signals that it hands on are those of the first.
    """

    name = "variants"

    def __init__(self, variants: Sequence[tuple[dict[str, str], Sequence[Stage]]]) -> None:
        self._labels = [labels for labels, _ in variants]
        self._branches = [Stream("", stages) for _, stages in variants]
        self._naming: tuple[Any, Any] | None = None

    def prepare(self, context: Context) -> None:
        self.context = context
        for labels, branch in zip(self._labels, self._branches, strict=True):
            branch.given = replace(context, labels=labels)

    def onward(self) -> Context:
        first = self._branches[0]
        return first.stages[-1].onward() if first.started else self.context

    def update(self, item: Block) -> Iterator[Update]:
        return self._side_by_side([branch.feed(item) for branch in self._branches])

    def finish(self) -> Iterator[Update]:
        return self._side_by_side([branch.finish() for branch in self._branches])

    def stall(self, seconds: float) -> list[Event]:
        return self._branches[0].stall(seconds)[0].events

    def dismiss(self, alert: Mapping[str, Any]) -> list[Event]:
        names = [_named(self._resolved(number)) for number in range(len(self._branches))]
        if alert.get("variant") not in names:
            raise SettingsError("the alert's variant is none of this run's delays and bands.")
        both = zip(names, self._branches, strict=True)
        return self._events(
            [each.dismiss(alert).events if name == alert["variant"] else [] for name, each in both]
        )

    def _resolved(self, number: int) -> dict[str, Any]:
        labels = self._branches[number].stages[-1].onward().labels
        return {name: labels[name] for name in self._labels[number]}

    def _side_by_side(self, flows: Sequence[Iterable[Any]]) -> Iterator[Update]:
        for updates in zip(*flows, strict=True):
            rows = zip(*(update.rows for update in updates), strict=True)
            events = self._events([update.events for update in updates])
            yield replace(updates[0], rows=list(map(self._joined, rows)), events=events)

    def _joined(self, parts: Sequence[Rows]) -> Rows:
        first = parts[0]
        pairs, labels = self._naming = self._naming or _naming(parts)
        columns = {
            name: np.hstack([each.columns[name] for each in parts]) for name in first.columns
        }
        return replace(first, pairs=pairs, columns=columns, labels=labels)

    def _events(self, found: Sequence[list[Event]]) -> list[Event]:
        """Gaps and flat channels concern the stream, and are told once."""
        events = [event for event in found[0] if event["measure"] is None]
        for number, own in enumerate(found):
            if own := [event for event in own if event["measure"] is not None]:
                labels = self._resolved(number)
                # A change names the delay at which it showed, which may be a multiple.
                for event in own:
                    text = f"{event['text'].removesuffix('.')} ({_named(labels)})."
                    events.append(
                        {**event, **labels, **event, "text": text, "variant": _named(labels)}
                    )
        return sorted(events, key=lambda event: event["sample"])

    def settings(self) -> dict[str, Any]:
        """What differs between the variants becomes a list."""
        each = [branch.settings() for branch in self._branches]
        listed = {name: [own.get(name) for own in each] for name in dict.fromkeys(chain(*each))}
        return {
            name: values[0] if all(value == values[0] for value in values) else values
            for name, values in listed.items()
        }

    def status(self) -> dict[str, Any]:
        each = [branch.known() for branch in self._branches]
        baselines = [own.get("baseline", {}) for own in each]
        bands = {
            measure: Band(*np.hstack([(b.level, b.low, b.high) for b in own]))
            for measure in baselines[0]
            if all(own := [baseline.get(measure) for baseline in baselines])
        }
        counts = np.vstack([own["transcript_counts"] for own in each])
        return each[0] | {"transcript_counts": counts, "baseline": bands}

    def get_state(self) -> State:
        return nest({str(n): branch.get_state() for n, branch in enumerate(self._branches)})

    def set_state(self, state: State) -> None:
        for number, branch in enumerate(self._branches):
            branch.set_state(unnest(state, str(number)))


def _named(labels: dict[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in labels.items())


def _naming(parts: Sequence[Rows]) -> tuple[Any, Any]:
    """The pairs and labels of all variants together."""
    if len({tuple(each.labels.values()) for each in parts}) < len(parts):
        raise SettingsError("two values of --delay are the same number of samples. Drop one.")
    labels = {
        name: tuple(chain(*(each.labels[name] for each in parts))) for name in parts[0].labels
    }
    return parts[0].pairs * len(parts), labels
