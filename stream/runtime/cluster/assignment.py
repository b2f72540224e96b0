"""The partitions that a worker holds, and the messages of its next transaction."""

import logging
import time
from collections.abc import Iterable
from typing import Any

from quixstreams.processing import ProcessingContext
from quixstreams.sinks.base import BaseSink

from ordstream.connectors.kafka.messages import Message
from ordstream.runtime.cluster.group import WorkerGroup
from ordstream.runtime.cluster.partition import Partition
from ordstream.runtime.host import InMemory
from ordstream.runtime.outputs import Outputs

_FLUSH_SECONDS = 0.5
"""What the analysis of one transaction should take when there is a backlog."""
_FIRST_BYTES, _MOST_BYTES = 16 << 10, 32 << 20
_TIMER_SECONDS = 0.1

logger = logging.getLogger(__name__)


class AssignedPartitions(BaseSink):
    def __init__(self, group: WorkerGroup, context: ProcessingContext, outputs: Outputs) -> None:
        super().__init__()
        self._group, self._context, self._outputs = group, context, outputs
        self._topic = group.source.topic
        self._in_memory = InMemory()
        self._expected: list[int] = []
        self._partitions: dict[int, Partition] = {}
        self._waiting: dict[int, list[Message]] = {}
        self._silent: list[Partition] = []
        self._bytes, self._budget = 0, float(_FIRST_BYTES)
        self._next_timers = 0.0
        self._timestamps: dict[int, int] = {}
        self._keyless: set[int] = set()

    def expect(self, numbers: Iterable[int]) -> None:
        """These partitions can be opened once their state has been recovered."""
        self._expected = sorted(numbers)
        if not self._expected:
            logger.info("standing by: the group has more workers than the topic has partitions.")

    def release(self) -> None:
        for partition in self._partitions.values():
            partition.host.unload_all()
        self._expected, self._partitions, self._waiting, self._silent = [], {}, {}, []
        self._bytes = 0

    def add(
        self,
        value: Any,
        key: Any,
        timestamp: int,
        headers: Any,
        topic: str,
        partition: int,
        offset: int,
    ) -> None:
        message = Message(key, value, topic, partition, offset)
        self._waiting.setdefault(partition, []).append(message)
        self._bytes += len(value or b"") + 1
        self._timestamps[partition] = timestamp
        if not key and partition not in self._keyless:
            self._notice_keyless(partition)

    def due(self) -> bool:
        """Whether to commit now. Call it between messages, and not during a recovery."""
        if self._expected:
            self._open()
        if (now := time.monotonic()) >= self._next_timers:
            self._next_timers = now + _TIMER_SECONDS
            self._find_silences()
        return bool(self._silent) or self._bytes >= self._budget

    def flush(self) -> None:
        if self._waiting:
            self._open()
            self._analyse()
        while self._silent:
            self._silent.pop().host.serve_silences()

    def health(self, lags: dict[int, int]) -> dict[str, float]:
        now = time.time() * 1000
        behind = (self._timestamps.get(number, now) for number, lag in lags.items() if lag)
        return {
            "streams": sum(map(len, self._partitions.values())),
            "lag_messages": sum(lags.values()),
            "lag_seconds": max(0, now - min(behind, default=now)) / 1000,
        }

    def _open(self) -> None:
        for number in self._expected:
            store = _Store(self._context, self._topic, number)
            partition = Partition(number, store, self._group, self._in_memory, self._outputs)
            self._partitions[number] = partition
        if self._expected:
            numbers = ", ".join(map(str, self._expected))
            streams = sum(map(len, self._partitions.values()))
            logger.info("working on partitions %s, with %s streams.", numbers, f"{streams:,}")
        self._expected = []

    def _analyse(self) -> None:
        began, waiting, size = time.monotonic(), self._waiting, self._bytes
        self._waiting, self._bytes = {}, 0
        for number, messages in waiting.items():
            self._partitions[number].feed(messages)
        # A backlog must not make a transaction outlast its timeout, however costly a byte is.
        affordable = size * _FLUSH_SECONDS / max(time.monotonic() - began, 1e-6)
        self._budget = min(affordable, max(self._budget, 2 * size), _MOST_BYTES)

    def _find_silences(self) -> None:
        self._silent = []
        for number, partition in self._partitions.items():
            if partition.host.has_silences():
                self._silent.append(partition)
                if number not in self._waiting:
                    # Only a transaction with offsets is refused if this worker was replaced.
                    self._context.store_offset(self._topic, number, partition.offset)

    def _notice_keyless(self, partition: int) -> None:
        self._keyless.add(partition)
        if len(self._keyless) == 2:
            logger.warning(
                "several partitions of %s hold messages without a key, and each is analysed on its "
                "own under the same name. Give each stream's messages a key.",
                self._topic,
            )


class _Store:
    """A partition of Quix's store, through whichever transaction is open."""

    def __init__(self, context: ProcessingContext, topic: str, number: int) -> None:
        self._context, self._topic, self._number = context, topic, number

    @property
    def _transaction(self) -> Any:
        return self._context.checkpoint.get_store_transaction(self._topic, self._number)

    def get(self, key: bytes) -> bytes | None:
        value: bytes | None = self._transaction.get_bytes(key, prefix=b"")
        return value

    def set(self, key: bytes, value: bytes) -> None:
        self._transaction.set_bytes(key, value, prefix=b"")

    def delete(self, key: bytes) -> None:
        self._transaction.delete(key, prefix=b"")

    def committed(self, prefix: bytes) -> Iterable[tuple[bytes, bytes]]:
        stored: Any = self._context.state_manager.get_store(self._topic).partitions[self._number]
        return list(stored.iter_items(prefix, prefix + b"\xff"))
