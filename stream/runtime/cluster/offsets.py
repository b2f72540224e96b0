"""The group's place in its topics. No message is passed over without a word.

A partition's first offset is committed before it is read, so `?from=` applies once and no later
owner starts elsewhere. Each commit names the topic's id, which a topic made anew does not have.
"""

import logging
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from confluent_kafka import KafkaException, TopicCollection, TopicPartition

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.kafka.messages import Place
from ordstream.runtime.cluster.group import WorkerGroup

_ASKING_SECONDS = 30
_CHECK_SECONDS = 2.0
_NEW_GROUP = "Nothing was changed. Start a new group with --consumer-group."

logger = logging.getLogger(__name__)


class GroupOffsets:
    def __init__(
        self,
        group: WorkerGroup,
        admin: Any,
        consumer: Any,
        topic_ids: Mapping[str, str],
        totals: Counter[str],
    ) -> None:
        self._group, self._admin, self._consumer = group, admin, consumer
        self._ids, self._totals = topic_ids, totals
        self._sources = set(group.source.topics)
        self._next: dict[Place, int] = {}
        self._described: dict[str, Any] = {}
        self._next_check = 0.0

    def take_on(self, has_state: Mapping[Place, bool]) -> dict[Place, int]:
        """Commit where each partition goes on, and return that."""
        asked = [TopicPartition(*place) for place in has_state]
        starts, changed = {}, []
        for known in self._consumer.committed(asked, _ASKING_SECONDS) if asked else ():
            place = known.topic, known.partition
            starts[place] = start = self._start(known, has_state[place])
            if start != known.offset:
                changed.append(TopicPartition(*place, start))
        if changed:
            self._consumer.commit(offsets=self._with_ids(changed), asynchronous=False)
        self._next = dict(starts)
        return starts

    def _start(self, known: Any, has_state: bool) -> int:
        if known.error:
            raise KafkaException(known.error)
        if known.metadata and known.metadata != self._ids[known.topic]:
            raise _made_anew(known.topic)
        if known.offset < 0 and has_state:
            raise ConnectorError(
                f"the group {self._group.name} has state for {known.topic}, but no offsets. The "
                "topic was deleted and created again, or the offsets expired or were deleted. "
                f"{_NEW_GROUP}"
            )
        first, end = self._consumer.get_watermark_offsets(known, _ASKING_SECONDS)
        if known.offset < 0:
            at_end = self._group.start == "latest" and known.topic in self._sources
            return int(end if at_end else first)
        self._report_lost((known.topic, known.partition), known.offset, first)
        return int(max(known.offset, first))

    def note(self, topic: str, partition: int, offset: int) -> None:
        """Call it for each message."""
        place = topic, partition
        if offset > (expected := self._next[place]):
            # Transaction markers and compaction leave holes too, but not before the log's start.
            first = self._consumer.get_watermark_offsets(TopicPartition(*place), cached=True)[0]
            self._report_lost(place, expected, min(first, offset))
        self._next[place] = offset + 1
        self._totals["messages"] += topic in self._sources

    def _report_lost(self, place: Place, wanted: int, first: int) -> None:
        if wanted < first:
            self._totals["lost_messages"] += first - wanted
            logger.warning(
                "partition %d of %s: offsets from %d were deleted (retention) before they were "
                "read. Going on from %d.",
                *(place[1], place[0], wanted, first),
            )

    def send(self, send: Callable[..., None], offsets: list[Any], *arguments: Any) -> None:
        """Stands before the producer's `send_offsets_to_transaction`."""
        send(self._with_ids(offsets), *arguments)

    def _with_ids(self, offsets: list[Any]) -> list[TopicPartition]:
        return [TopicPartition(p.topic, p.partition, p.offset, self._ids[p.topic]) for p in offsets]

    def check_topics(self) -> None:
        """The consumer would read on in a new topic of the same name. This never waits."""
        if time.monotonic() < self._next_check:
            return
        if not all(answer.done() for answer in self._described.values()):
            return
        for name, answer in self._described.items():
            if not answer.exception() and str(answer.result().topic_id) != self._ids[name]:
                raise _made_anew(name)
        self._next_check = time.monotonic() + _CHECK_SECONDS
        self._described = self._admin.describe_topics(
            TopicCollection(list(self._ids)), request_timeout=_ASKING_SECONDS
        )


def _made_anew(topic: str) -> ConnectorError:
    return ConnectorError(
        f"the topic {topic} was deleted and created again, so the group's offsets mean nothing. "
        f"{_NEW_GROUP}"
    )
