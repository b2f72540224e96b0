"""The partitions that a worker holds, and the messages of its next transaction."""

import logging
import time
from collections.abc import Callable, Iterable
from typing import Any

from quixstreams.processing import ProcessingContext
from quixstreams.sinks.base import BaseSink

from ordstream.connectors.kafka.messages import Message, Place
from ordstream.runtime.cluster.partition import Partition
from ordstream.runtime.cluster.records import Store

_FLUSH_SECONDS = 0.5
"""What the analysis of one transaction should take when there is a backlog."""
_FIRST_BYTES, _MOST_BYTES = 16 << 10, 32 << 20
_TIMER_SECONDS = 0.1

logger = logging.getLogger(__name__)


class AssignedPartitions(BaseSink):
    def __init__(
        self,
        context: ProcessingContext,
        open_partition: Callable[[Place, Store], Partition],
        by_key: bool,
        on_commit: Callable[[], None],
    ) -> None:
        super().__init__()
        self._context, self._open_partition, self._by_key = context, open_partition, by_key
        self._expected: list[Place] = []
        self._partitions: dict[Place, Partition] = {}
        self._waiting: dict[Place, list[Message]] = {}
        self._with_chores: list[Partition] = []
        self._bytes, self._budget = 0, float(_FIRST_BYTES)
        self._next_timers = 0.0
        self._on_commit = on_commit
        self.uncommitted = False
        """Messages have come since the last commit."""
        self.timestamps: dict[Place, int] = {}
        self._keyless: set[int] = set()

    def expect(self, places: Iterable[Place]) -> None:
        """These partitions can be opened once their state has been recovered."""
        self._expected = sorted(places)
        if not self._expected:
            logger.info("standing by: the group has more workers than the topic has partitions.")

    def release(self) -> None:
        for partition in self._partitions.values():
            partition.host.unload_all()
        self._expected, self._partitions, self._waiting, self._with_chores = [], {}, {}, []
        self._bytes, self.uncommitted = 0, False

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
        self._notice_commit()
        message = Message(key, value, topic, partition, offset, timestamp)
        self._waiting.setdefault(place := (topic, partition), []).append(message)
        self._bytes += len(value or b"") + 1
        self.timestamps[place], self.uncommitted = timestamp, True
        if not key and self._by_key and partition not in self._keyless:
            self._notice_keyless(place)

    def due(self) -> bool:
        """Whether to commit now. Call it between messages, and not during a recovery."""
        self._notice_commit()
        if self._expected:
            self._open()
        if (now := time.monotonic()) >= self._next_timers:
            self._next_timers = now + _TIMER_SECONDS
            self._find_chores()
        return bool(self._with_chores) or self._bytes >= self._budget

    def flush(self) -> None:
        if self._waiting:
            self._open()
            self._analyse()
        while self._with_chores:
            self._with_chores.pop().do_chores()

    def streams(self) -> int:
        return sum(map(len, self._partitions.values()))

    def _notice_commit(self) -> None:
        """The loop has gone on after a flush, which it does only if the commit succeeded."""
        if self.uncommitted and not self._waiting:
            self.uncommitted = False
            self._on_commit()

    def _open(self) -> None:
        for place in self._expected:
            self._partitions[place] = self._open_partition(place, _Store(self._context, *place))
        if self._expected:
            numbers = ", ".join(map(str, sorted({number for _, number in self._expected})))
            logger.info(
                "working on partitions %s, with %s streams.", numbers, f"{self.streams():,}"
            )
        self._expected = []

    def _analyse(self) -> None:
        began, waiting, size = time.monotonic(), self._waiting, self._bytes
        self._waiting, self._bytes = {}, 0
        for place, messages in waiting.items():
            self._partitions[place].feed(messages)
        # A backlog must not make a transaction outlast its timeout, however costly a byte is.
        affordable = size * _FLUSH_SECONDS / max(time.monotonic() - began, 1e-6)
        self._budget = min(affordable, max(self._budget, 2 * size), _MOST_BYTES)

    def _find_chores(self) -> None:
        self._with_chores = []
        for place, partition in self._partitions.items():
            if partition.has_chores():
                self._with_chores.append(partition)
                if place not in self._waiting and partition.offset >= 0:
                    # Only a transaction with offsets is refused if this worker was replaced.
                    self._context.store_offset(*place, partition.offset)

    def _notice_keyless(self, place: Place) -> None:
        self._keyless.add(place[1])
        if len(self._keyless) == 2:
            logger.warning(
                "several partitions of %s hold messages without a key, and each is analysed on its "
                "own under the same name. Give --stream-column, or --pair-across partitions.",
                place[0],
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
