"""kafka-python's fetcher, with the faults of its release 3.0 mended for our consumers alone."""

import itertools
import time
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from kafka import TopicPartition, errors
from kafka.consumer.fetcher import Fetcher

from ordstream.connectors.kafka.compression import unpacked
from ordstream.connectors.kafka.connection import Connection
from ordstream.connectors.kafka.messages import MalformedError, Message, Place

MOST_RECORDS = 20_000
MOST_POLLED_BYTES = 16 << 20
"""Unpacked. A poll ends with the message that passes this."""
_SPECIAL_TIMES = {"earliest": -2, "latest": -1}


class Fetching:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._consumer = connection, connection.client
        self._fetcher = fetcher = self._consumer._fetcher
        self._room, self.most_records = 0, MOST_RECORDS
        fetcher.PartitionRecords = partial(_Batches, self)
        fetcher._append = partial(self._append, fetcher._append)
        fetcher._parse_fetched_data = partial(self._parse, fetcher._parse_fetched_data)

    def poll(self, seconds: float) -> dict[Place, list[Message]]:
        self._room = MOST_POLLED_BYTES
        polled: dict[Place, list[Message]] = self._consumer.poll(seconds * 1000, self.most_records)
        if polled and self._room > 0 and sum(map(len, polled.values())) < self.most_records:
            # Nothing is left over, so the next messages can travel while these are analysed.
            self._fetcher.send_fetches()
        return polled

    def position(self, place: Place) -> int:
        """Also past transaction markers and aborted messages, which take offsets."""
        return int(self._consumer._subscription.assignment[place].position.offset)

    def offsets(
        self, places: Iterable[Place], where: str | int, seconds: float
    ) -> dict[Place, int]:
        """At `earliest`, `latest` or a time, for those partitions whose leaders answer in time.

        The library's own calls fail for all partitions if one has no leader.
        """
        places = list(places)
        if isinstance(where, str):
            return self._ask(places, _SPECIAL_TIMES[where], {}, seconds)
        ends = self.offsets(places, "latest", seconds)
        return self._ask(list(ends), where, ends, seconds)

    def take(self, messages: Iterator[Message], most: int) -> list[Message]:
        taken = []
        for message in itertools.islice(messages, most):
            taken.append(message)
            self._room -= len(message.value or b"") + len(message.key or b"")
            if self._room <= 0:
                break
        return taken

    def _ask(
        self, places: list[Place], when: int, failing_that: dict[Place, int], seconds: float
    ) -> dict[Place, int]:
        questions: dict[int, dict[Place, tuple[int, int]]] = {}
        for place in places:
            if (leader := self._connection.leader(place)) is not None:
                questions.setdefault(leader, {})[TopicPartition(*place)] = (when, -1)
        ask = partial(self._fetcher._manager.call_soon, self._fetcher._send_list_offsets_request)
        answers = [(asked, ask(leader, asked)) for leader, asked in questions.items()]
        deadline = time.monotonic() + seconds
        found: dict[Place, int] = {}
        while not all(answer.is_done for _, answer in answers) and time.monotonic() < deadline:
            time.sleep(0.002)
        for asked, answer in answers:
            if answer.succeeded():
                offsets, again = answer.value
                found |= {p: failing_that[p] for p in asked.keys() - again if p in failing_that}
                found |= {place: each.offset for place, each in offsets.items()}
            elif isinstance(answer.exception, errors.BrokerResponseError) and not isinstance(
                answer.exception, errors.RetriableError
            ):
                raise answer.exception
        return found

    def _append(self, append: Any, drained: Any, part: Any, most: int, update: bool) -> int:
        """The library goes on until it has counted `most` messages."""
        count: int = append(drained, part, most, update)
        return count if self._room > 0 else most

    def _parse(self, parse: Any, fetched: Any) -> Any:
        """What lies behind an open transaction cannot be read yet, and so is no lag."""
        data = fetched.partition_data
        if not data.error_code and data.last_stable_offset >= 0:
            data.high_watermark = data.last_stable_offset
        return parse(fetched)


class _Batches(Fetcher.PartitionRecords):  # type: ignore[misc]
    """One partition's part of a fetch."""

    next_fetch_offset: int

    def __init__(self, fetching: Fetching, *arguments: Any, **details: Any) -> None:
        self._fetching = fetching
        super().__init__(*arguments, **details)

    def take(self, n: int) -> list[Message]:
        return self._fetching.take(self.record_iterator, n)

    def _unpack_records(self, place: Any, records: Any, *_: Any) -> Iterator[Message]:
        while (batch := records.next_batch()) is not None:
            if not batch.validate_crc():
                raise errors.CorruptRecordError(
                    f"partition {place.partition} is damaged at offset {self.next_fetch_offset}"
                )
            if batch.magic < 2:  # from before Kafka 0.11: neither transactions nor a last offset
                yield from self._messages(place, batch)
                continue
            self.leader_epoch = batch.leader_epoch
            try:
                if self._is_wanted(batch):
                    yield from self._messages(place, _opened(batch))
            except (MalformedError, errors.CorruptRecordError) as error:
                first, last = max(self.next_fetch_offset, batch.base_offset), batch.last_offset
                fault = f"the batch of offsets {first} to {last} cannot be read: {error}"
                self.next_fetch_offset = batch.next_offset
                yield Message(None, None, place.topic, place.partition, last, fault=fault)
            self.next_fetch_offset = batch.next_offset
        self.bytes_read = 1  # gives the other partitions their turn
        self.drain()

    def _is_wanted(self, batch: Any) -> bool:
        if batch.has_producer_id():
            self._consume_aborted_transactions_up_to(batch.last_offset)
            # Compaction can leave a marker's batch without the marker.
            if batch.records_count and self._contains_abort_marker(batch):
                self.aborted_producer_ids.discard(batch.producer_id)
        return not (batch.is_control_batch or self._is_batch_aborted(batch))

    def _messages(self, place: Any, batch: Any) -> Iterator[Message]:
        topic, partition = place
        for record in batch:
            self.next_fetch_offset = (offset := record.offset) + 1
            stamp = -1 if record.timestamp is None else record.timestamp
            yield Message(record.key, record.value, topic, partition, offset, stamp)


def _opened(batch: Any) -> Any:
    if batch.compression_type:
        batch._buffer = unpacked(batch.compression_type, bytes(batch._buffer[batch._pos :]))
        batch._pos, batch._decompressed = 0, True
    return batch
