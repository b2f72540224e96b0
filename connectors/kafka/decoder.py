"""Messages to samples, in every format and without any Kafka client."""

import copy
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import msgspec

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch
from ordstream.connectors.kafka import binary_block, json_block
from ordstream.connectors.kafka.decoders.envelopes import INSERT, unwrapped
from ordstream.connectors.kafka.decoders.lines import records_in_lines
from ordstream.connectors.kafka.decoders.records import Record
from ordstream.connectors.kafka.decoders.registry import SchemaRegistry, is_framed
from ordstream.connectors.kafka.devices import mixed_devices
from ordstream.connectors.kafka.forms import Forms, named_by
from ordstream.connectors.kafka.joining import joined
from ordstream.connectors.kafka.memory import Memory
from ordstream.connectors.kafka.messages import (
    LONGEST_KEY,
    MalformedError,
    Message,
    json_value,
    rejected,
    shortened,
    stream_of,
    value_of,
)
from ordstream.connectors.kafka.pieces import Part, Piece
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rejected
from ordstream.connectors.roles.options import declined

_STARTS_AS_JSON = re.compile(rb"(?:\xef\xbb\xbf)?\s*[{\[]")
_FRAMED = "the value starts as Avro or Protobuf from a registry does. Give --schema-registry URL"
_KEYED_BY_ROW = (
    "Debezium gives each new row a key of its own. Name the device's field with --stream-column, "
    "or give --pair-across partitions if the table is one series"
)


class Decoder:
    """
    >>> values = [b'{"time": 0, "a": 1, "b": 2}', b'{"time": 1, "a": 3, "b": null}']
    >>> [block] = Decoder(ConnectorOptions()).decode(Message(b"pump", each) for each in values)
    >>> block.stream, block.layout.channels, block.samples.tolist()
    ('pump', ('a', 'b'), [[1.0, 2.0], [3.0, nan]])
    """

    def __init__(self, options: ConnectorOptions, topics: str = "") -> None:
        """`topics` is as in the address."""
        if options.text.labels:
            raise ConnectorError("--labels is for files. Leave it out for a topic.")
        try:
            "a".encode(options.text.encoding or "utf-8")
        except LookupError:
            raise ConnectorError(
                "--encoding names no code page. Give one such as cp1252."
            ) from None
        self.memory = Memory()
        self.forms = Forms(options)
        self._text, self._across, self._topics = options.text, options.text.pair_across, topics
        self._several = "," in topics
        self._registry = SchemaRegistry(options.kafka) if options.kafka.schema_registry else None
        by_field = options.text.stream_column and not declined(options.text.stream_column)
        self.regroups = bool(self._several or self._across or by_field)
        """A stream is not a key, so it can lie in several partitions."""
        self.one_stream = bool(self._across and not by_field)

    def remembering(self, memory: Memory) -> "Decoder":
        """One for other partitions, which shares what this has learned of shapes and schemas."""
        other = copy.copy(self)
        other.memory = memory
        return other

    def decode(self, messages: Iterable[Message]) -> Batch:
        """What the messages hold, in order within each stream."""
        return joined(self.checked([item for message in messages for item in self.read(message)]))

    def read(self, message: Message) -> list[Part | Rejected]:
        """A record that cannot be used costs a dead letter, but not the others of its message."""
        found: list[Part] = []
        try:
            name, content = self.content(message)
            message = shortened(message)
            if isinstance(content, Piece):
                return [self._block(content, message)]
        except MalformedError as error:
            return [rejected(message, error)]
        fault, inserted = None, name.endswith(INSERT)
        for record in content:
            try:
                found.append(self._record(record, message, inserted))
            except MalformedError as error:
                fault = fault or rejected(message, error)
        if len(found) > 1 and found[0].piece.shape.readings:
            found.sort(key=Part.seconds)  # a batch often has one sensor after another
        return [*found, fault] if fault else [*found]

    def checked(self, items: list[Part | Rejected]) -> list[Part | Rejected]:
        """Takes the parts in the order of their streams."""
        for index, item in enumerate(items):
            if isinstance(item, Part) and item.labels and (why := mixed_devices(item, self.memory)):
                items[index] = rejected(item.message, MalformedError(why), item.stream)
        return items

    def content(self, message: Message) -> tuple[str, Piece | list[Record]]:
        """The name of the format, and a block of ours or the records of any other."""
        value, name = value_of(message), "JSON"
        if value.startswith(binary_block.MAGIC):
            return "binary block", binary_block.decode(value)
        if value.startswith(b"{") or _STARTS_AS_JSON.match(value):
            tree = json_value(value)
        elif not is_framed(value):
            return records_in_lines(message, value, self._text, self.memory)
        elif self._registry:
            name, tree = self._registry.decode(value)
        else:
            raise MalformedError(_FRAMED)
        if type(tree) is dict and "samples" in tree and _is_block(tree):
            return f"{name} block", json_block.decode(tree)
        envelope, records = unwrapped(tree, message.timestamp)
        if not records:
            raise MalformedError("the message has no field with a number")
        return f"{name}, {envelope}" if envelope else name, records

    def _record(self, record: Record, message: Message, inserted: bool) -> Part:
        form, values = self.forms.of(record), record[1]
        if form.roles.stream:
            stream = stream_of(Message(form.stream(values).encode(errors="replace"), None))
        elif inserted and message.key and not (self._across or self._text.stream_column):
            raise MalformedError(_KEYED_BY_ROW)
        else:
            stream = self._stream(message)
        piece = form.piece(values, message.timestamp, self._origin(message))
        return Part(stream, piece, message, form.labels(values))

    def _block(self, piece: Piece, message: Message) -> Part:
        if origin := self._origin(message):
            if not piece.times:
                raise MalformedError("a block without times cannot be paired with other messages")
            layout = replace(
                piece.shape.layout, channels=named_by(origin, piece.shape.layout.channels)
            )
            shape = replace(piece.shape, layout=layout, readings=True)
            piece = Piece(shape, piece.length, piece.samples, piece.times)
        return Part(self._stream(message), piece, message)

    def _stream(self, message: Message) -> str:
        if self._across or not message.key:
            return self._topics[:LONGEST_KEY] or message.topic
        return self._key(message)

    def _origin(self, message: Message) -> str:
        """What tells this message's sensors from others of the same name in its stream."""
        topic = message.topic if self._several else ""
        if self._across != "keys":
            return topic
        if not (message.key or topic):
            raise MalformedError("the message has no key, which --pair-across keys needs")
        return ".".join(filter(None, [topic, self._key(message) if message.key else ""]))

    def _key(self, message: Message) -> str:
        if self._registry and message.key and is_framed(message.key) and len(message.key) > 5:
            key = self._registry.decode(message.key)[1]
            if type(key) is dict and len(key) == 1:
                [key] = key.values()
            text = key.encode() if type(key) is str else msgspec.json.encode(key)
            message = message._replace(key=text)
        return stream_of(message)


def _is_block(tree: dict[str, Any]) -> bool:
    """A device may well have a number, or an array of objects, called samples."""
    samples = tree["samples"]
    rows = type(samples) is list and not (samples and type(samples[0]) is dict)
    return rows or type(tree.get("channels")) is list
