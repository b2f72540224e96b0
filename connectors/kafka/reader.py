"""Reading a stretch of topics: every partition, committed messages only, no consumer group."""

import logging
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from kafka import KafkaConsumer, TopicPartition, errors

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, Position
from ordstream.connectors.kafka import connection
from ordstream.connectors.kafka.address import parse_address
from ordstream.connectors.kafka.fetching import MOST_RECORDS, Fetching
from ordstream.connectors.kafka.messages import Message, Place
from ordstream.connectors.kafka.offsets import VERSION, Cursor, restored, stored, upgraded
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.kafka.stretch import now_in_milliseconds, parse_stretch
from ordstream.connectors.kafka.watch import Watch

_log = logging.getLogger(__name__)

_CONSUMER = {
    "isolation_level": "read_committed",
    "enable_auto_commit": False,
    "auto_offset_reset": "none",
    "allow_auto_create_topics": False,
    "fetch_max_wait_ms": 200,
    "fetch_max_bytes": 8 << 20,
    "max_partition_fetch_bytes": 4 << 20,
}
_QUESTION_SECONDS = 1.0
"""How long the reader waits for offsets before it yields and asks again."""
_STRAGGLER_MS = 1000
"""How long after ?until= a message stamped before it may still arrive."""


class TopicReader:
    def __init__(self, address: str, options: KafkaOptions) -> None:
        self.address = parse_address(address, ("from", "until"), several=True)
        stretch = parse_stretch(self.address.query)
        self._stop = stop = stretch.stop
        self.live = stop is None or (isinstance(stop, int) and stop > now_in_milliseconds())
        self.cursors: dict[Place, Cursor] = {}
        self.unplaced: dict[Place, str | int] = {}
        """Partitions whose leaders have yet to tell their offsets, and where to start in each."""
        self._messages = self._lost = 0
        self._connection = connection.Connection(KafkaConsumer, self.address, options, **_CONSUMER)
        self._consumer, self._fetching = self._connection.client, Fetching(self._connection)
        self._watch = Watch(self._connection, self.live)
        try:
            self._open(stretch.start)
        except BaseException:
            self.close()
            raise

    def _open(self, start: str | int) -> None:
        self._connection.look_up()
        for topic in self._connection.missing():
            missing = f"there is no topic {topic} on {self.address.servers}"
            if not self.live:
                raise ConnectorError(f"{missing}. Check its name, or send to it first.")
            _log.warning("%s. Waiting for it.", missing)
        now = now_in_milliseconds()
        self.unplaced = dict.fromkeys(self._connection.partitions(), start)
        self._place(connection.START_SECONDS)
        if start == "latest":  # as it is now, and not when their leaders are back
            self.unplaced = dict.fromkeys(self.unplaced, now)
        self._watch.check_topics()

    def polls(self) -> Iterator[list[Message]]:
        """Lists of messages, in order within each partition; empty ones while there are none."""
        while not self._finished():
            try:
                self._follow_changes()
                messages = self._poll()
            except errors.RetriableError:
                messages = []
            except errors.KafkaError as error:
                raise self._connection.failure(error) from None
            self._messages += len(messages)
            yield messages

    def hold(self, places: Collection[Place]) -> None:
        """Read on in all partitions but these, and so little that a poll of each can wait."""
        self._fetching.most_records = max(500, MOST_RECORDS // max(1, len(self.cursors) // 4))
        for place, cursor in self.cursors.items():
            act = self._consumer.pause if place in places or cursor.ended else self._consumer.resume
            act(TopicPartition(*place))

    def present_ends(self, places: Collection[Place]) -> dict[Place, int]:
        return self._find(places, "latest", _QUESTION_SECONDS)

    def position(self) -> Position:
        return {
            "version": VERSION,
            "topic_ids": dict(self._watch.topic_ids),
            "offsets": stored({place: cursor.offset for place, cursor in self.cursors.items()}),
            "unplaced": stored(self.unplaced),
        }

    def seek(self, position: Position) -> None:
        position = upgraded(position, self.address.topic)
        self._watch.topic_ids |= position["topic_ids"]
        self._watch.check_topics()
        offsets, starts = restored(position["offsets"]), restored(position["unplaced"])
        newer = (self.cursors.keys() | self.unplaced.keys()) - offsets.keys()
        self.cursors, self.unplaced = {}, {place: starts.get(place, "earliest") for place in newer}
        self._assign(offsets)
        self._place(connection.START_SECONDS)

    def progress(self) -> float | None:
        if self.live:
            return None
        ends = [(each, each.end) for each in self.cursors.values() if each.end is not None]
        whole = sum(max(0, end - each.start) for each, end in ends)
        return 1 - sum(max(0, end - each.offset) for each, end in ends) / whole if whole else 1.0

    def health(self) -> Mapping[str, float]:
        now, lag, oldest = now_in_milliseconds(), 0, []
        for place, cursor in self.cursors.items():
            end = cursor.end
            if end is None:
                end = self._consumer.highwater(TopicPartition(*place)) or 0
            if end > cursor.offset:
                lag += end - cursor.offset
                oldest.append(cursor.timestamp or now)
        return {
            **self._watch.health(),
            "lag_messages": lag,
            "lag_seconds": max(0, now - min(oldest, default=now)) / 1000,
            "messages": self._messages,
            "lost_messages": self._lost,
        }

    def close(self) -> None:
        self._consumer.close(autocommit=False, timeout_ms=1000)

    def _poll(self) -> list[Message]:
        try:
            polled = self._fetching.poll(IDLE_SECONDS)
        except errors.LogTruncationError as error:
            self._recover(error.divergent_offsets)
            return []
        except errors.OffsetOutOfRangeError as error:
            self._recover(dict.fromkeys(error.args[0]))
            return []
        found = []
        for place, cursor in self.cursors.items():
            if not cursor.ended:
                found += self._advance(place, cursor, polled.get(place, []))
        return found

    def _advance(self, place: Place, cursor: Cursor, messages: list[Message]) -> list[Message]:
        """Returns the messages that lie within the stretch."""
        cursor.offset = self._fetching.position(place)
        if messages and messages[-1].timestamp >= 0:
            cursor.timestamp = messages[-1].timestamp
        if isinstance(stop := self._stop, int) and cursor.end is None:
            cursor.end = next((each.offset for each in messages if each.timestamp >= stop), None)
        if cursor.end is None or not cursor.ended:
            return messages
        self._consumer.pause(TopicPartition(*place))
        cursor.offset = max(cursor.end, cursor.start)
        return [message for message in messages if message.offset < cursor.end]

    def _recover(self, diverging: Mapping[Any, Any]) -> None:
        """Go on in partitions that no longer have the offset that comes next."""
        self._watch.check_topics()
        firsts = self._find(diverging, "earliest", _QUESTION_SECONDS)
        for place, end in self.present_ends(firsts).items():
            wanted, divergence = self.cursors[place].offset, diverging[place]
            offset = max(firsts[place], min(wanted, divergence.offset if divergence else end))
            self._lost += max(0, offset - wanted)
            if offset != wanted:
                cause = "deleted (retention) before they were read"
                _log.warning(
                    "partition %d of %s: offsets %d to %d were %s. Going on from %d.",
                    *(place[1], place[0], min(wanted, offset), max(wanted, offset) - 1),
                    cause if offset > wanted else "read, but the broker has since lost them",
                    offset,
                )
            self.cursors[place].offset = offset
            self._consumer.seek(TopicPartition(*place), offset)

    def _follow_changes(self) -> None:
        unread = {*self.unplaced, *(p for p, cursor in self.cursors.items() if not cursor.ended)}
        if self._watch.look(unread):
            for place in self._connection.partitions() - self.cursors.keys() if self.live else ():
                self.unplaced.setdefault(place, "earliest")
            self._place(_QUESTION_SECONDS)

    def _place(self, seconds: float) -> None:
        """Find the offsets to start and to stop at, where they are not known yet."""
        for start in set(self.unplaced.values()):
            places = [place for place, at in self.unplaced.items() if at == start]
            self._assign(self._find(places, start, seconds))
        if (stop := self._stop) is None:
            return
        if isinstance(stop, str) or not self.live or now_in_milliseconds() > stop + _STRAGGLER_MS:
            endless = [place for place, cursor in self.cursors.items() if cursor.end is None]
            where = stop if isinstance(stop, int) else "latest"
            for place, end in self._find(endless, where, seconds).items():
                self.cursors[place].end = end

    def _assign(self, offsets: dict[Place, int]) -> None:
        if not offsets:
            return
        self.cursors |= {place: Cursor(offset, offset) for place, offset in offsets.items()}
        self.unplaced = {p: start for p, start in self.unplaced.items() if p not in offsets}
        self._consumer.assign([TopicPartition(*place) for place in self.cursors])
        for place, cursor in self.cursors.items():
            self._consumer.seek(TopicPartition(*place), cursor.offset)

    def _finished(self) -> bool:
        if not (self.cursors or self.unplaced):
            return isinstance(self._stop, int) and now_in_milliseconds() > self._stop
        return not self.unplaced and all(cursor.ended for cursor in self.cursors.values())

    def _find(
        self, places: Collection[Place], where: str | int, seconds: float
    ) -> dict[Place, int]:
        try:
            return self._fetching.offsets(places, where, seconds)
        except errors.KafkaError as error:
            raise self._connection.failure(error) from None
