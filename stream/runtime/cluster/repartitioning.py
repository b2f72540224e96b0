"""Where a stream is not a key, its samples pass through a second topic to reach one worker."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from confluent_kafka import TopicPartition

from ordstream.connectors.kafka.messages import Place
from ordstream.runtime.cluster.forwarding import Rounds, SourcePartition
from ordstream.runtime.cluster.merging import MergingPartition
from ordstream.runtime.cluster.partition import Partition


class Repartitioning:
    def __init__(
        self,
        admin: Any,
        consumer: Any,
        producer: Any,
        sources: Sequence[Place],
        targets: Sequence[Place],
    ) -> None:
        self._consumer, self._producer = consumer, producer
        self._sources = sources
        self._rounds = Rounds(admin, sources, targets)
        self.starts: dict[Place, int] = {}
        """Of the assigned partitions: the consumer tells no position until it has read."""

    def partition(self, place: Place, *arguments: Any) -> Partition:
        if place not in self._sources:
            return MergingPartition(place, *arguments, sources=self._sources)
        position = partial(self._position, place)
        return SourcePartition(
            place, *arguments, rounds=self._rounds, position=position, produce=self._produce
        )

    def _position(self, place: Place) -> float:
        offset: int = self._consumer.position([TopicPartition(*place)])[0].offset
        return offset if offset >= 0 else self.starts[place]

    def _produce(self, target: Place, value: bytes) -> None:
        self._producer.produce(target[0], value, partition=target[1])
