"""Writing to a topic in order, through a bounded buffer, for as long as the broker takes."""

import logging
import time
from collections import deque
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from kafka import KafkaProducer, errors
from kafka.partitioner import murmur2

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, stop_requested
from ordstream.connectors.kafka.address import Address
from ordstream.connectors.kafka.connection import Connection
from ordstream.connectors.kafka.messages import MOST_WRITTEN
from ordstream.connectors.kafka.options import KafkaOptions

_log = logging.getLogger(__name__)

MOST_BUFFERED = 16 << 20
_MESSAGE_COST = 1000
"""What the client's own objects for one message take, in bytes."""
PATIENCE_SECONDS = 3.0
"""How long an acknowledgement may take before a warning, or before a stopping run gives up."""
_PRODUCER = {
    "enable_idempotence": True,
    "batch_size": MOST_WRITTEN,
    "delivery_timeout_ms": 2**31 - 1,
    "max_block_ms": IDLE_SECONDS * 1000,
}


class _Producer(KafkaProducer):  # type: ignore[misc]
    def flush(self, timeout: float | None = None) -> None:
        """`close` calls this, and would raise before closing if messages are left."""


class TopicWriter:
    def __init__(self, address: Address, options: KafkaOptions, partitions: int | None) -> None:
        """Keys are spread over the first `partitions`, by default over those there are now."""
        self._connection = Connection(_Producer, address, options, **_PRODUCER)
        self._producer = self._connection.client
        self._pending: deque[tuple[Any, int]] = deque()
        self._buffered = 0
        self._failure: ConnectorError | None = None
        try:
            self._connection.look_up(patiently=True)
            if not (present := len(self._connection.partitions())):
                raise ConnectorError(
                    f"there is no topic {address.topic} on {address.servers}, and the broker does "
                    "not create topics on demand. Create it first."
                )
        except BaseException:
            self._producer.close(timeout=0)
            raise
        # A stream that moved to a newly added partition could be read out of order.
        self.partitions = min(partitions or present, present)

    def send(self, key: bytes, value: bytes) -> None:
        while self._buffered > MOST_BUFFERED:
            self._settle_oldest()
        topic, partition = self._connection.address.topic, _hash(key) % self.partitions
        future = self._persist(lambda: self._producer.send(topic, value, key, None, partition))
        self._pending.append((future, size := len(key) + len(value) + _MESSAGE_COST))
        self._buffered += size

    def check(self) -> None:
        """Raise if a message has failed. Messages leave at once, so there is nothing to flush."""
        while self._pending and self._pending[0][0].is_done:
            self._settle_oldest()

    def drain(self) -> None:
        """Return when the broker has acknowledged every message."""
        if self._failure is not None:
            raise self._failure
        while self._pending:
            self._settle_oldest()

    def close(self) -> None:
        try:
            if self._failure is None:
                self.drain()
        finally:
            self._producer.close(timeout=0)

    def _settle_oldest(self) -> None:
        future, size = self._pending[0]
        if not future.succeeded():
            self._persist(lambda: self._acknowledged(future))
        self._pending.popleft()
        self._buffered -= size

    def _acknowledged(self, future: Any) -> None:
        if future.failed():
            raise self._connection.failure(future.exception)
        future.get(IDLE_SECONDS)

    def _persist(self, attempt: Callable[[], Any]) -> Any:
        """Try until the broker answers, or the run is told to stop."""
        started, warned = time.monotonic(), False
        try:
            while True:
                try:
                    return attempt()
                except errors.KafkaError as error:
                    if not isinstance(error, errors.RetriableError):
                        raise self._connection.failure(error) from None
                if time.monotonic() - started > PATIENCE_SECONDS:
                    self._complain(warned)
                    warned = True
        except ConnectorError as error:
            self._failure = error
            raise
        except KeyboardInterrupt:
            self._failure = self._given_up()
            raise

    def _complain(self, warned: bool) -> None:
        if stop_requested.is_set():
            raise self._given_up() from None
        if not warned:
            _log.warning("%s takes no messages. Waiting for it.", self._connection.address)

    def _given_up(self) -> ConnectorError:
        return ConnectorError(
            f"stopped while {self._connection.address} took no messages, so the last ones may "
            "not have arrived. A run with --checkpoint sends them again when it resumes."
        )


@lru_cache(maxsize=1 << 14)
def _hash(key: bytes) -> int:
    """As Kafka's own clients choose a partition."""
    return int(murmur2(key)) & 0x7FFFFFFF
