"""A worker: it joins its group, and joins again after whatever a broker or a network can cause."""

import gc
import logging
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from ordstream.connectors.interfaces import Sink, stop_requested
from ordstream.connectors.kafka.messages import key_of
from ordstream.connectors.kafka.results import encode_event, encode_rows
from ordstream.connectors.payloads import Event, Rows
from ordstream.runtime.cluster import clients
from ordstream.runtime.cluster.application import WorkerApplication
from ordstream.runtime.cluster.faults import KAFKA_FAULTS, forwarding_warnings, passing_cause
from ordstream.runtime.cluster.folder import WorkerFolder, free_folder
from ordstream.runtime.cluster.group import WorkerGroup
from ordstream.runtime.cluster.health import WorkerHealth
from ordstream.runtime.outputs import Outputs, open_view
from ordstream.runtime.signals import stopping_on_signals
from ordstream.runtime.warm_up import warm_up_aligner, warm_up_analysis

_PAUSE_SECONDS = 1.0

logger = logging.getLogger(__name__)


def work(group: WorkerGroup) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    settings = group.settings
    with ExitStack() as closing:
        folder = closing.enter_context(free_folder(Path(settings.worker.state_dir), group.name))
        closing.enter_context(stopping_on_signals())
        closing.enter_context(forwarding_warnings())
        _await_source(group)
        warm_up_analysis(group.plan)
        warm_up_aligner()
        worker = _Worker(group, folder)
        closing.callback(worker.outputs.close)
        if settings.dashboard.dashboard or settings.dashboard.metrics:
            worker.outputs.watch(open_view("server", settings.dashboard))
        logger.info("joining the group %s as %s.", group.name, folder.name)
        worker.run()


def _await_source(group: WorkerGroup) -> None:
    while missing := clients.missing_topics(group.source, group.settings.kafka):
        logger.warning("there is no topic %s. Waiting for it.", missing[0])
        if stop_requested.wait(_PAUSE_SECONDS):
            return


class _Worker:
    def __init__(self, group: WorkerGroup, folder: WorkerFolder) -> None:
        self._group, self._folder = group, folder
        self._application: WorkerApplication | None = None
        self._rejoins, self._health = 0, WorkerHealth()
        self.outputs = Outputs()
        self.outputs.totals["messages"] = 0
        for takes, names in group.topics.items():
            encode = _row_messages if takes == "rows" else _event_messages
            for name in names:
                self.outputs.show(takes, _TopicSink(encode, partial(self._produce, name)))

    def run(self) -> None:
        self._show(self._health.outside() | {"connected": 1, "joining": 1})
        while not stop_requested.is_set():
            try:
                self._application = WorkerApplication(
                    self._group, self._folder, self.outputs, self._health, self._show
                )
                self._application.work()
            except KAFKA_FAULTS as error:
                cause = passing_cause(error)
                logger.warning("the work since the last commit will be done again: %s", cause)
                self._rejoins += 1
            self._leave()
            stop_requested.wait(_PAUSE_SECONDS)

    def _leave(self) -> None:
        if self._application:
            self._application.assigned.release()
        self._application = None
        gc.collect()  # a client's threads and connections end only with its object
        self._show(self._health.outside())

    def _produce(self, topic: str, key: bytes, value: bytes) -> None:
        assert self._application
        self._application.produce(topic, key, value)

    def _show(self, health: dict[str, float]) -> None:
        for observer in self.outputs.observers:
            observer.tick({**health, **self.outputs.totals, "reconnects": self._rejoins})


class _TopicSink(Sink[Any]):
    def __init__(
        self,
        encode: Callable[[Any], tuple[str, Iterable[bytes]]],
        produce: Callable[[bytes, bytes], None],
    ) -> None:
        self._encode, self._produce = encode, produce

    def write(self, payload: Any) -> None:
        stream, values = self._encode(payload)
        key = key_of(stream)
        for value in values:
            self._produce(key, value)


def _row_messages(rows: Rows) -> tuple[str, Iterable[bytes]]:
    return rows.stream, encode_rows(rows)


def _event_messages(event: Event) -> tuple[str, Iterable[bytes]]:
    return event["stream"], [encode_event(event)]
