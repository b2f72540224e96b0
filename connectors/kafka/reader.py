"""Reading a stretch of a topic: every partition, committed messages only, no consumer group."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from kafka import KafkaConsumer, TopicPartition, errors

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, Position
from ordstream.connectors.kafka import connection
from ordstream.connectors.kafka.address import parse_address
from ordstream.connectors.kafka.options import KafkaOptions
from ordstream.connectors.kafka.stretch import now_in_milliseconds, parse_stretch

_log = logging.getLogger(__name__)

_VERSION = 1
_MOST_RECORDS = 20_000
_CONSUMER = {
    "isolation_level": "read_committed",
    "enable_auto_commit": False,
    "auto_offset_reset": "none",
    "allow_auto_create_topics": False,
    "fetch_max_wait_ms": 200,
    "fetch_max_bytes": 8 << 20,
    "max_partition_fetch_bytes": 4 << 20,
    "max_poll_records": _MOST_RECORDS,
}
_QUESTION_MS = 1000
"""How long a running reader waits for offsets before it yields and asks again."""
_STRAGGLER_MS = 1000
"""How long after ?until= a message stamped before it may still arrive."""


class TopicReader:
    def __init__(self, address: str, options: KafkaOptions) -> None:
        self.address = parse_address(address, ("from", "until"))
        self._stretch = parse_stretch(self.address.query)
        stop = self._stretch.stop
        self.live = stop is None or (isinstance(stop, int) and stop > now_in_milliseconds())
        self._offsets: dict[int, int] = {}
        """By partition, the next to read."""
        self._ends: dict[int, int] = {}
        self._starts: dict[int, int] = {}
        self._timestamps: dict[int, int] = {}
        self._topic_id: str | None = None
        self._lost = self._reconnects = 0
        self._connected = True
        self._connection = connection.Connection(KafkaConsumer, self.address, options, **_CONSUMER)
        self._consumer = self._connection.client
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _open(self) -> None:
        self._connection.look_up()
        if not (partitions := self._connection.partitions()):
            missing = f"there is no topic {self.address.topic} on {self.address.servers}"
            if not self.live:
                raise ConnectorError(f"{missing}. Check its name, or send to it first.")
            _log.warning("%s. Waiting for it.", missing)
        try:
            self._add(partitions, self._stretch.start, connection.START_SECONDS * 1000)
            self._find_ends(connection.START_SECONDS * 1000)
        except errors.KafkaError as error:
            raise self._connection.failure(error) from None
        self._check_topic()

    def polls(self) -> Iterator[list[Any]]:
        """Lists of records, in order within each partition; empty ones while there are none."""
        while not self._finished():
            try:
                self._watch()
                records = self._poll()
            except errors.RetriableError:
                records = []
            except errors.KafkaError as error:
                raise self._connection.failure(error) from None
            yield records

    def position(self) -> Position:
        offsets = {str(partition): offset for partition, offset in self._offsets.items()}
        return {"version": _VERSION, "topic_id": self._topic_id, "offsets": offsets}

    def seek(self, position: Position) -> None:
        if position.get("version") != _VERSION:
            raise ConnectorError("the checkpoint's Kafka offsets are from a later release.")
        offsets = {int(partition): offset for partition, offset in position["offsets"].items()}
        self._topic_id = position["topic_id"] or self._topic_id
        self._check_topic()
        try:
            newer = set(self._offsets) - set(offsets)
            offsets |= self._find(newer, "earliest", connection.START_SECONDS * 1000)
        except errors.KafkaError as error:
            raise self._connection.failure(error) from None
        self._assign(offsets)

    def progress(self) -> float | None:
        if self.live or not self._ends:
            return None
        whole = sum(max(0, end - self._starts[part]) for part, end in self._ends.items())
        left = sum(max(0, end - self._offsets[part]) for part, end in self._ends.items())
        return 1 - left / whole if whole else 1.0

    def health(self) -> Mapping[str, float]:
        lags = self._lags()
        now = now_in_milliseconds()
        oldest = min((self._timestamps.get(partition, now) for partition in lags), default=now)
        return {
            "lag_messages": sum(lags.values()),
            "lag_seconds": max(0, now - oldest) / 1000,
            "lost_messages": self._lost,
            "reconnects": self._reconnects,
        }

    def close(self) -> None:
        self._consumer.close(autocommit=False, timeout_ms=1000)

    def _poll(self) -> list[Any]:
        try:
            polled = self._consumer.poll(timeout_ms=IDLE_SECONDS * 1000)
        except errors.LogTruncationError as error:
            self._recover(error.divergent_offsets)
            return []
        except errors.OffsetOutOfRangeError as error:
            self._recover(dict.fromkeys(error.args[0]))
            return []
        found = []
        for place, records in polled.items():
            self._offsets[place.partition] = records[-1].offset + 1
            self._timestamps[place.partition] = records[-1].timestamp
            found += self._within_stretch(place, records)
        if not polled:
            self._pass_markers()
        elif sum(map(len, polled.values())) < _MOST_RECORDS:
            # Nothing is left over, so the next messages can travel while these are analysed.
            self._consumer._fetcher.send_fetches()
        return found

    def _within_stretch(self, place: Any, records: list[Any]) -> list[Any]:
        partition, stop = place.partition, self._stretch.stop
        if isinstance(stop, int) and partition not in self._ends:
            for record in records:
                if record.timestamp >= stop:
                    self._ends[partition] = record.offset
                    break
        end = self._ends.get(partition)
        if end is None or self._offsets[partition] < end:
            return records
        self._consumer.pause(place)
        self._offsets[partition] = max(end, self._starts[partition])
        return [record for record in records if record.offset < end]

    def _pass_markers(self) -> None:
        """Transaction markers and aborted messages take offsets but yield no record."""
        for partition in self._lags():
            if (offset := self._consumer.position(self._place(partition), 0)) is not None:
                self._offsets[partition] = min(offset, self._ends.get(partition, offset))

    def _lags(self) -> dict[int, int]:
        """By partition that is behind, how far."""
        lags = {}
        for partition, offset in self._offsets.items():
            end = self._ends.get(partition, self._consumer.highwater(self._place(partition)) or 0)
            if end > offset:
                lags[partition] = end - offset
        return lags

    def _recover(self, diverging: Mapping[Any, Any]) -> None:
        """Go on in partitions that no longer have the offset that comes next."""
        self._check_topic()
        partitions = {place.partition for place in diverging}
        firsts, ends = (self._find(partitions, at, _QUESTION_MS) for at in ("earliest", "latest"))
        for place, divergence in diverging.items():
            partition = place.partition
            wanted, first = self._offsets[partition], firsts[partition]
            offset = max(first, min(wanted, divergence.offset if divergence else ends[partition]))
            self._lost += max(0, offset - wanted)
            if offset != wanted:
                cause = "deleted (retention) before they were read"
                _log.warning(
                    "partition %d of %s: offsets %d to %d were %s. Going on from %d.",
                    *(partition, self.address.topic, min(wanted, offset), max(wanted, offset) - 1),
                    cause if offset > wanted else "read, but the broker has since lost them",
                    offset,
                )
            self._offsets[partition] = offset
            self._consumer.seek(place, offset)

    def _watch(self) -> None:
        """Notice what has changed on the broker."""
        if (connected := self._connection.connected()) != self._connected:
            self._connected = connected
            self._reconnects += connected
            news = "is back" if connected else "does not answer. Waiting for it"
            _log.warning("the broker at %s %s.", self.address.servers, news)
        self._check_topic()
        if connected:
            if self.live and (new := self._connection.partitions() - set(self._offsets)):
                self._add(new, "earliest", _QUESTION_MS)
            self._find_ends(_QUESTION_MS)

    def _check_topic(self) -> None:
        current = self._connection.topic_id()
        self._topic_id = self._topic_id or current
        if current not in (None, self._topic_id):
            raise ConnectorError(
                f"{self.address} was deleted and created again, so the offsets read so far mean "
                "nothing. Start afresh, with a new checkpoint folder if you use one."
            )

    def _find_ends(self, timeout_ms: float) -> None:
        stop = self._stretch.stop
        if stop is None or not (endless := set(self._offsets) - set(self._ends)):
            return
        if isinstance(stop, str):
            self._ends |= self._find(endless, "latest", timeout_ms)
        elif not self.live or now_in_milliseconds() > stop + _STRAGGLER_MS:
            self._ends |= self._find(endless, stop, timeout_ms)

    def _finished(self) -> bool:
        stop = self._stretch.stop
        if not self._offsets:
            return isinstance(stop, int) and now_in_milliseconds() > stop
        return len(self._ends) == len(self._offsets) and not self._lags()

    def _add(self, partitions: set[int], start: str | int, timeout_ms: float) -> None:
        if partitions:
            self._assign(self._find(partitions, start, timeout_ms))

    def _assign(self, offsets: dict[int, int]) -> None:
        self._offsets |= offsets
        self._starts |= offsets
        self._consumer.assign(list(map(self._place, self._offsets)))
        for partition, offset in self._offsets.items():
            self._consumer.seek(self._place(partition), offset)

    def _find(self, partitions: set[int], where: str | int, timeout_ms: float) -> dict[int, int]:
        """The offsets at `earliest`, at `latest` or at a time."""
        places = list(map(self._place, partitions))
        ask = (
            self._consumer.beginning_offsets if where == "earliest" else self._consumer.end_offsets
        )
        offsets = ask(places, timeout_ms)
        if isinstance(where, int):
            timed = self._consumer.offsets_for_times(dict.fromkeys(places, where), timeout_ms)
            offsets |= {place: found.offset for place, found in timed.items() if found}
        return {place.partition: offset for place, offset in offsets.items()}

    def _place(self, partition: int) -> Any:
        return TopicPartition(self.address.topic, partition)
