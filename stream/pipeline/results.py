"""What iterating a pipeline yields."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

from ordstream.connectors.payloads import Event, Rows
from ordstream.operators import Results
from ordstream.pipeline.observer import Observer, StreamStatus, Update


class StreamResults(Results):
    """The `Results` of one `stream`, with its `pairs`, each row's `time`, and alert `events`.

    `labels` give each pair's band, delay or lag, where these are listed or chosen by a scan.
    """

    def __init__(self, rows: Rows, events: list[Event]) -> None:
        super().__init__(rows.sample, dict(rows.columns))
        self.stream, self.pairs, self.time, self.events = (
            rows.stream,
            rows.pairs,
            rows.times,
            events,
        )
        self.labels = rows.labels


class Collector(Observer):
    """An event waits for its stream's next rows, so only the last results can be without rows."""

    def __init__(self) -> None:
        self._ready: deque[Any] = deque()
        self._waiting: dict[str, tuple[Rows, list[Event]]] = {}

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        for rows in update.rows:
            self._waiting.setdefault(update.stream, (_no_rows(rows), []))
        if update.stream not in self._waiting:
            self._ready += (block for block in update.signals if len(block.samples))
            return
        events = self._waiting[update.stream][1]
        events += update.events
        for rows in (rows for rows in update.rows if len(rows.sample)):
            self._ready.append(StreamResults(rows, events.copy()))
            events.clear()

    def forget(self, stream: str) -> None:
        if (waiting := self._waiting.pop(stream, None)) and waiting[1]:
            self._ready.append(StreamResults(*waiting))

    def tick(self, health: Mapping[str, float]) -> None:
        """Health is not among the results."""

    def close(self) -> None:
        for stream in list(self._waiting):
            self.forget(stream)

    def drain(self, steps: Generator[None, None, None]) -> Iterator[Any]:
        """What precedes a fault in the input is still yielded."""
        with closing(steps):
            try:
                for _ in steps:
                    while self._ready:
                        yield self._ready.popleft()
            except Exception:
                yield from self._ready
                raise
        yield from self._ready


def _no_rows(rows: Rows) -> Rows:
    columns = {name: values[:0].copy() for name, values in rows.columns.items()}
    times = None if rows.times is None else rows.times[:0].copy()
    return replace(rows, sample=rows.sample[:0].copy(), times=times, columns=columns)
