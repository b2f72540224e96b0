"""Where a stream is not a key, its samples pass through a second topic to reach one worker."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, TopicPartition

from ordstream.connectors.kafka.messages import Place
from ordstream.runtime.cluster.forwarding import Rounds, SourcePartition
from ordstream.runtime.cluster.merging import MergingPartition
from ordstream.runtime.cluster.partition import Partition

_ASKING_SECONDS = 30


class Repartitioning:
    def __init__(
        self,
        admin: Any,
        consumer: Any,
        producer: Any,
        sources: Sequence[Place],
        targets: Sequence[Place],
        start: str,
    ) -> None:
        self._consumer, self._producer = consumer, producer
        self._sources, self._start = sources, start
        self._rounds = Rounds(admin, sources, targets)
        self._starts: dict[Place, float] = {}

    def set_starts(self, assigned: list[TopicPartition]) -> None:
        """Call it before the consumer takes these on: it tells no position until it has read."""
        places = {*self._sources, *self._rounds.targets}
        read = [each for each in assigned if (each.topic, each.partition) in places]
        committed = self._consumer.committed(read, _ASKING_SECONDS) if read else []
        for each, known in zip(read, committed, strict=True):
            if (place := (each.topic, each.partition)) in self._sources:
                first = self._consumer.get_watermark_offsets(each, _ASKING_SECONDS)[0]
                at_end = known.offset < 0 and self._start == "latest"
                self._starts[place] = math.inf if at_end else max(first, known.offset)
            elif known.offset < 0:
                each.offset = OFFSET_BEGINNING  # ?from=latest is meant for the sources only

    def partition(self, place: Place, *arguments: Any) -> Partition:
        if place not in self._sources:
            return MergingPartition(place, *arguments, sources=self._sources)
        position = partial(self._position, place)
        return SourcePartition(
            place, *arguments, rounds=self._rounds, position=position, produce=self._produce
        )

    def _position(self, place: Place) -> float:
        offset: int = self._consumer.position([TopicPartition(*place)])[0].offset
        return offset if offset >= 0 else self._starts[place]

    def _produce(self, target: Place, value: bytes) -> None:
        self._producer.produce(target[0], value, partition=target[1])
