"""A worker: it joins its group, and joins again after whatever a broker or a network can cause."""

import gc
import logging
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from kafka import KafkaConsumer

from ordstream.connectors.interfaces import Sink, stop_requested
from ordstream.connectors.kafka.connection import Connection
from ordstream.connectors.kafka.messages import key_of
from ordstream.connectors.kafka.results import encode_event, encode_rows
from ordstream.connectors.payloads import Event, Rows
from ordstream.runtime.cluster.faults import KAFKA_FAULTS, passing_cause, relaying_warnings
from ordstream.runtime.cluster.member import Member
from ordstream.runtime.cluster.pipeline import Pipeline
from ordstream.runtime.cluster.seat import Seat, free_seat
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.signals import stopping_on_signals
from ordstream.runtime.warm_up import warm_up_aligner, warm_up_analysis

_PAUSE_SECONDS = 1.0
_LOOKING = {"allow_auto_create_topics": False, "enable_auto_commit": False}

logger = logging.getLogger(__name__)


def work(pipeline: Pipeline) -> None:
    """Returns after Ctrl-C or SIGTERM."""
    settings = pipeline.settings
    with ExitStack() as closing:
        seat = closing.enter_context(free_seat(Path(settings.worker.state_dir), pipeline.group))
        closing.enter_context(stopping_on_signals())
        closing.enter_context(relaying_warnings())
        _await_source(pipeline)
        warm_up_analysis(pipeline.plan)
        warm_up_aligner()
        worker = _Worker(pipeline, seat)
        closing.callback(worker.outputs.close)
        if settings.dashboard.dashboard or settings.dashboard.metrics:
            from ordstream.dashboard.server import serve

            worker.outputs.watch(serve(settings.dashboard))
        logger.info("joining the group %s as %s.", pipeline.group, seat.name)
        worker.run()


def _await_source(pipeline: Pipeline) -> None:
    """This also refuses a wrong address or login in the same words as `run`."""
    connection = Connection(KafkaConsumer, pipeline.source, pipeline.settings.kafka, **_LOOKING)
    try:
        connection.look_up()
        while not (connection.partitions() or stop_requested.wait(_PAUSE_SECONDS)):
            logger.warning("there is no topic %s. Waiting for it.", pipeline.source)
    finally:
        connection.client.close(autocommit=False, timeout_ms=1000)


class _Worker:
    def __init__(self, pipeline: Pipeline, seat: Seat) -> None:
        self._pipeline, self._seat = pipeline, seat
        self._member: Member | None = None
        self._rejoins = 0
        self.outputs = Outputs()
        for takes, names in pipeline.topics.items():
            encode = _row_messages if takes == "rows" else _event_messages
            for name in names:
                self.outputs.show(takes, _TopicSink(encode, partial(self._produce, name)))

    def run(self) -> None:
        while not stop_requested.is_set():
            try:
                self._member = Member(self._pipeline, self._seat, self.outputs, self._show)
                self._member.work()
            except KAFKA_FAULTS as error:
                cause = passing_cause(error)
                logger.warning("the work since the last commit will be done again: %s", cause)
                self._rejoins += 1
            self._leave()
            stop_requested.wait(_PAUSE_SECONDS)

    def _leave(self) -> None:
        if self._member:
            self._member.share.release()
        self._member = None
        gc.collect()  # a client's threads and connections end only with its object
        self._show({"streams": 0})

    def _produce(self, topic: str, key: bytes, value: bytes) -> None:
        assert self._member
        self._member.produce(topic, key, value)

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
