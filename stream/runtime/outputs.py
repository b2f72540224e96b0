"""Everything that a run writes to or shows."""

import hashlib
import logging
import pkgutil
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import surviving_position
from ordstream.connectors.interfaces import Position, Sink
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rejected
from ordstream.connectors.registry import (
    STANDARD_STREAM,
    local_path,
    open_event_sink,
    open_row_sink,
    open_sample_sink,
)
from ordstream.pipeline.observer import Observer, StreamStatus, Update
from ordstream.pipeline.plan import Plan
from ordstream.runtime.rejections import Rejections

logger = logging.getLogger(__name__)

_OPENERS: dict[str, Callable[[str, ConnectorOptions, Position | None], Sink[Any]]] = {
    "rows": open_row_sink,
    "signals": open_sample_sink,
    "events": open_event_sink,
    "rejected": open_event_sink,
}
_VIEWS = {"server": "dashboard.server:serve", "report": "dashboard.report:Report"}
"""Named like the connectors, and not imported: the dashboard is built on top of the runtime."""


class Destination(NamedTuple):
    takes: str
    """rows, signals, events or rejected."""
    address: str


def destinations(plan: Plan) -> list[Destination]:
    output, results = plan.settings.output, "rows" if plan.analysis else "signals"
    return [
        *(Destination(results, address) for address in output.to),
        *(Destination("events", address) for address in plan.settings.alerts.alerts),
        *(Destination("rejected", address) for address in filter(None, [output.dead_letters])),
    ]


def open_view(kind: str, *arguments: object) -> Any:
    """An `Observer`."""
    return pkgutil.resolve_name(f"ordstream.{_VIEWS[kind]}")(*arguments)


class Outputs:
    def __init__(self) -> None:
        self.totals: Counter[str] = Counter(samples=0, rows=0, rejected=0)
        self.rejections = Rejections()
        self.observers: list[Observer] = []
        self._durable: list[Sink[Any]] = []
        self._sinks: dict[str, list[Sink[Any]]] = {takes: [] for takes in _OPENERS}
        self._closing = ExitStack()

    def open(self, to: Destination, options: ConnectorOptions, position: Position | None) -> None:
        sink = _OPENERS[to.takes](to.address, options, position)
        self._durable.append(sink)
        self.show(to.takes, sink)

    def show(self, takes: str, sink: Sink[Any]) -> None:
        """Add a sink that checkpoints need not know of."""
        self._sinks[takes].append(sink)
        self._closing.callback(sink.close)

    def watch(self, observer: Observer) -> None:
        self.observers.append(observer)
        self._closing.callback(observer.close)

    def deliver(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        self.totals["samples"] += sum(len(block.samples) for block in update.signals)
        self.totals["rows"] += sum(len(rows.sample) * len(rows.pairs) for rows in update.rows)
        for takes in ("signals", "rows", "events"):
            for sink in self._sinks[takes]:
                for payload in getattr(update, takes):
                    sink.write(payload)
        for observer in self.observers:
            observer.observe(update, status)

    def reject(self, rejected: Rejected) -> None:
        self.totals["rejected"] += 1
        self.rejections.note(rejected)
        advice = "" if self._sinks["rejected"] else " Add --dead-letters to keep such messages."
        reason = rejected.reason.rstrip(".")
        logger.warning("%s: a message was rejected: %s.%s", rejected.stream, reason, advice)
        for sink in self._sinks["rejected"]:
            sink.write(dead_letter(rejected))

    def flush(self) -> None:
        for sinks in self._sinks.values():
            for sink in sinks:
                sink.flush()

    def commit(self) -> list[Position]:
        return [sink.commit() for sink in self._durable]

    def close(self) -> None:
        """Close every output, even if one fails."""
        self._closing.close()


def dead_letter(rejected: Rejected) -> dict[str, Any]:
    return {"stream": rejected.stream, "reason": rejected.reason, **rejected.details}


def resumed_letters(address: str, position: Position | None) -> Position | None:
    """People empty, rotate and add this file between runs. It then goes on from its end."""
    path = local_path(address)
    return position if path is None else surviving_position(path, position or {})


def check_distinct(outputs: Sequence[str], sources: Sequence[str], inputs: Iterable[Path]) -> None:
    """Refuse an output that is also an input or another output, under whatever name."""
    taken = {_place(str(path)): "the input" for path in inputs}
    taken |= {_place(source): "the input" for source in sources if source != STANDARD_STREAM}
    for address in outputs:
        place = _place(address)
        if place in taken:
            raise ConnectorError(
                f"the output {short_name(address)} would overwrite {taken[place]}. "
                "Give it another name."
            )
        taken[place] = "another output"


def _place(address: str) -> object:
    path = local_path(address)
    if path is None:
        return address.partition("?")[0].replace("//localhost", "//127.0.0.1")
    if path.exists():
        return (status := path.stat()).st_dev, status.st_ino
    return path.resolve()


def short_name(address: str) -> str:
    """Identifies an address in messages and checkpoints, without its folder, host or secrets."""
    if (path := local_path(address)) is not None:
        return path.name
    scheme, marker, rest = address.partition("://")
    if scheme == "kafka":
        return f"kafka:{rest.rpartition('/')[2]}"
    if marker and scheme != "lsl":
        return f"{scheme}:{hashlib.sha256(address.encode()).hexdigest()[:8]}"
    return address
