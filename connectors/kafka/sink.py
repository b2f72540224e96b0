"""Results, samples and events into a topic, keyed by stream and at least once."""

import dataclasses
import logging
import secrets

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Payload, Position, Sink
from ordstream.connectors.kafka.address import Address, parse_address
from ordstream.connectors.kafka.messages import key_of
from ordstream.connectors.kafka.results import encode_event, encode_rows
from ordstream.connectors.kafka.samples import FORMATS, encode_samples
from ordstream.connectors.kafka.writer import TopicWriter
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Event, Rows

_log = logging.getLogger(__name__)

_VERSION = 1
MOST_NUMBERED_STREAMS = 200_000


class _TopicSink(Sink[Payload]):
    def __init__(self, address: Address, options: ConnectorOptions, position: Position) -> None:
        if position.get("version", _VERSION) != _VERSION:
            raise ConnectorError("the checkpoint's Kafka output is from a later release.")
        self._writer = TopicWriter(address, options.kafka, position.get("partitions"))

    def flush(self) -> None:
        self._writer.check()

    def commit(self) -> Position:
        self._writer.drain()
        return {"version": _VERSION, "partitions": self._writer.partitions}

    def close(self) -> None:
        self._writer.close()


class RowSink(_TopicSink[Rows]):
    def write(self, payload: Rows) -> None:
        key = key_of(payload.stream)
        for value in encode_rows(payload):
            self._writer.send(key, value)


class EventSink(_TopicSink[Event]):
    def write(self, payload: Event) -> None:
        self._writer.send(key_of(payload["stream"]), encode_event(payload))


class SampleSink(_TopicSink[Block]):
    """Numbers each stream's samples, so that readers can drop what a resumed run sends again."""

    def __init__(self, address: Address, options: ConnectorOptions, position: Position) -> None:
        self._format = address.query.get("format", FORMATS[0])
        if self._format not in FORMATS:
            raise ConnectorError(f"?format= must be one of: {', '.join(FORMATS)}.")
        self._key = address.query.get("key")
        self._sender: int = position.get("sender", secrets.randbits(52))
        self._numbering: dict[str, list[int]] = dict(position.get("streams", {}))
        """By stream, the most recent last: its `sender` and the number of its next sample."""
        self._warned = False
        super().__init__(address, options, position)

    def write(self, payload: Block) -> None:
        sender, first = self._number(payload.stream, len(payload.samples))
        if self._format == "plain" and payload.times is None and not self._warned:
            self._warn_of_plain(payload)
        key = key_of(self._key or payload.stream)
        numbered = dataclasses.replace(payload, first=first, sender=sender)
        for value in encode_samples(numbered, self._format):
            self._writer.send(key, value)

    def commit(self) -> Position:
        return {**super().commit(), "sender": self._sender, "streams": dict(self._numbering)}

    def _number(self, stream: str, length: int) -> tuple[int, int]:
        if self._key and self._numbering and stream not in self._numbering:
            raise ConnectorError(
                f"?key= names one stream, but {stream!r} came after "
                f"{next(iter(self._numbering))!r}. Leave it out to keep their own names."
            )
        sender, first = self._numbering.pop(stream, (self._sender, 0))
        self._numbering[stream] = [sender, first + length]
        if len(self._numbering) > MOST_NUMBERED_STREAMS:
            del self._numbering[next(iter(self._numbering))]
            self._sender += 1  # should that stream return, its numbers start afresh
        return sender, first

    def _warn_of_plain(self, block: Block) -> None:
        if block.layout.rate is not None or block.gap is not None:
            self._warned = True
            _log.warning(
                "stream %r has no times, so ?format=plain loses its rate and gaps. "
                "?format=json keeps them.",
                block.stream,
            )


def open_row_sink(address: str, options: ConnectorOptions, checkpoint: Position | None) -> RowSink:
    return RowSink(parse_address(address), options, checkpoint or {})


def open_sample_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> SampleSink:
    return SampleSink(parse_address(address, ("format", "key")), options, checkpoint or {})


def open_event_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None
) -> EventSink:
    return EventSink(parse_address(address), options, checkpoint or {})
