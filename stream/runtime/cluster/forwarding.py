"""The first half of repartitioning: a source partition's samples go to their streams' partitions.

The second half merges them by time, and so must learn when a source partition has nothing earlier
to come. In rounds, each worker asks where all partitions end. A source partition that has been read
that far vouches for all that the streams' partitions held at that moment.
"""

import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
from confluent_kafka import IsolationLevel, TopicPartition
from confluent_kafka.admin import OffsetSpec

from ordstream.connectors.kafka.messages import MOST_WRITTEN, Message, Place
from ordstream.connectors.kafka.packing import packed_parts
from ordstream.connectors.payloads import Rejected
from ordstream.runtime.cluster.partition import Partition
from ordstream.runtime.cluster.records import seal_record

ROUND_SECONDS = 0.5
_NEWS_PER_SECOND = 500
"""In the whole group. Each round costs a message from each source partition to each target."""
_ASKING_SECONDS = 5
_MOST_BYTES = MOST_WRITTEN // 2


class Rounds:
    def __init__(self, admin: Any, sources: Sequence[Place], targets: Sequence[Place]) -> None:
        self._admin, self._places, self.targets = admin, [*targets, *sources], targets
        self._seconds = max(ROUND_SECONDS, len(sources) * len(targets) / _NEWS_PER_SECOND)
        self._answers: dict[Any, Any] = {}
        self._ends: dict[Place, int] = {}
        self._next = 0.0

    def latest(self) -> dict[Place, int]:
        """The ends that the last round found, in a new object for each. It never waits."""
        if self._answers and all(answer.done() for answer in self._answers.values()):
            found = {place: each for place, each in self._answers.items() if not each.exception()}
            self._ends = {(p.topic, p.partition): each.result().offset for p, each in found.items()}
            self._answers = {}
        if not self._answers and time.monotonic() >= self._next:
            self._next = time.monotonic() + self._seconds
            self._answers = self._admin.list_offsets(
                {TopicPartition(*place): OffsetSpec.latest() for place in self._places},
                isolation_level=IsolationLevel.READ_COMMITTED,
                request_timeout=_ASKING_SECONDS,
            )
        return self._ends


class SourcePartition(Partition):
    """It holds no streams."""

    def __init__(
        self,
        *arguments: Any,
        rounds: Rounds,
        position: Callable[[], float],
        produce: Callable[[Place, bytes], None],
    ) -> None:
        """`position` is the next offset to read, also past transaction markers."""
        super().__init__(*arguments)
        self._rounds, self._position, self._produce = rounds, position, produce
        self._seen = rounds.latest()
        self._awaited: dict[Place, int] = {}
        """The ends of an earlier round, which this partition has not reached yet."""
        self._time: float | None = None
        """Of the last sample, unless every target has been told of it."""

    def _take(self, messages: Sequence[Message]) -> None:
        targets, bundles = self._rounds.targets, defaultdict[Place, list[bytes]](list)
        for item in (item for message in messages for item in self._decoder.read(message)):
            if isinstance(item, Rejected):
                self.host.feed(item)
                continue
            target = targets[zlib.crc32(item.stream.encode()) % len(targets)]
            bundles[target] += map(msgspec.msgpack.encode, packed_parts(item, _MOST_BYTES))
            self._time = item.seconds(-1)
        for target, parts in bundles.items():
            start = size = 0
            for stop, part in enumerate(parts, 1):
                if (size := size + len(part)) >= _MOST_BYTES or stop == len(parts):
                    self._send(target, parts=list(map(msgspec.Raw, parts[start:stop])))
                    start, size = stop, 0

    def has_chores(self) -> bool:
        return self._rounds.latest() is not self._seen

    def do_chores(self) -> None:
        self._seen = latest = self._rounds.latest()
        position, rounds = self._position(), (latest, self._awaited)
        reached = next((ends for ends in rounds if ends.get(self.place, 2**63) <= position), {})
        if reached or self.place not in self._awaited:
            self._awaited = latest
        for target in self._rounds.targets if reached or self._time is not None else ():
            self._send(target, until=self._time, vouched=reached.get(target, 0))
        self._time = None
        self._save_progress()  # Quix commits only if something was read or stored

    def _send(self, target: Place, **content: Any) -> None:
        self._produce(target, seal_record({"from": self.place, **content}))
