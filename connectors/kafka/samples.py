"""Messages to blocks and blocks to messages, in every format and without any Kafka client."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch
from ordstream.connectors.kafka import binary_block, json_block, plain
from ordstream.connectors.kafka.messages import (
    MOST_WRITTEN,
    MalformedError,
    Message,
    json_object,
    rejected,
    stream_of,
    value_of,
)
from ordstream.connectors.kafka.pieces import SECONDS, Piece, check_names
from ordstream.connectors.payloads import Block, Readings, Rejected, Times
from ordstream.connectors.text.options import TextOptions

FORMATS = ("binary", "json", "plain")
_BLOCK_FORMATS: dict[str, tuple[Callable[[Block], bytes], int]] = {
    "binary": (binary_block.encode, 8),
    "json": (json_block.encode, 34),
}
"""The encoder, and the most bytes that it spends on a value or a time."""
_DEFAULTS = TextOptions()


def decode_samples(messages: Iterable[Message], options: TextOptions = _DEFAULTS) -> Batch:
    """What the messages hold, in order within each stream; those that continue others are joined.

    >>> from ordstream.connectors.kafka.messages import Message
    >>> values = [b'{"time": 0, "a": 1, "b": 2}', b'{"time": 1, "a": 3, "b": null}']
    >>> [block] = decode_samples(Message(b"pump", value) for value in values)
    >>> block.stream, block.layout.channels, block.samples.tolist()
    ('pump', ('a', 'b'), [[1.0, 2.0], [3.0, nan]])
    """
    found: list[tuple[str, list[Piece]] | Rejected] = []
    runs: dict[str, list[Piece]] = {}
    for message in messages:
        try:
            stream, piece = stream_of(message), _piece(value_of(message), options)
        except MalformedError as error:
            found.append(rejected(message, error))
            continue
        run = runs.get(stream)
        if run is not None and _continues(run[-1], piece):
            run.append(piece)
        else:
            runs[stream] = run = [piece]
            found.append((stream, run))
    return [item if isinstance(item, Rejected) else _joined(*item) for item in found]


def encode_samples(block: Block, format_name: str = "binary") -> Iterator[bytes]:
    """The values that carry `block`, each under the size limit."""
    channels = block.layout.channels
    try:
        check_names([ascii(name) for name in channels])
    except MalformedError as error:
        raise ConnectorError(
            f"stream {block.stream!r} does not fit Kafka messages: {error}. "
            "Choose some with --channels."
        ) from None
    if format_name == "plain":
        yield from plain.encode(block)
        return
    encode, cell_bytes = _BLOCK_FORMATS[format_name]
    empty = len(encode(_part(block, 0, 0))) + 32
    step = max(1, (MOST_WRITTEN - empty) // (cell_bytes * (len(channels) + 1)))
    for start in range(0, len(block.samples) or 1, step):
        yield encode(_part(block, start, start + step))


def _part(block: Block, start: int, stop: int) -> Block:
    return dataclasses.replace(
        block,
        samples=block.samples[start:stop],
        times=None if block.times is None else block.times[start:stop],
        gap=None if start else block.gap,
        first=None if block.first is None else block.first + start,
    )


def _piece(value: bytes, options: TextOptions) -> Piece:
    if value.startswith(binary_block.MAGIC):
        return binary_block.decode(value)
    message = json_object(value)
    if "samples" in message and _is_block(message["samples"], message.get("channels")):
        return json_block.decode(message)
    return plain.decode(message, options)


def _is_block(samples: object, channels: object) -> bool:
    """A device may well have a number called samples."""
    return isinstance(samples, list) or isinstance(channels, list)


def _continues(before: Piece, piece: Piece) -> bool:
    return (
        (piece.shape is before.shape or piece.shape == before.shape)
        and piece.gap is None
        and piece.first == (None if before.first is None else before.first + before.length)
        and piece.sender == before.sender
        and (piece.sensor is None) == (before.sensor is None)
    )


def _joined(stream: str, run: list[Piece]) -> Block | Readings:
    head = run[0]
    layout = head.shape.layout
    # Joining into a bytearray also gives aligned, writable arrays, as compiled code prefers.
    values = np.frombuffer(bytearray().join([p.samples for p in run]), head.shape.sample_type)
    times = None if head.shape.time_type is None else _times(run, head.shape.time_type)
    if head.sensor is None or times is None:
        samples = values.reshape(-1, len(layout.channels))
        return Block(stream, layout, samples, times, head.gap, head.first, head.sender)
    codes: dict[str, int] = {}
    sensor = np.array([codes.setdefault(str(p.sensor), len(codes)) for p in run], np.intp)
    return Readings(stream, tuple(codes), sensor, times, values, layout.utc)


def _times(run: list[Piece], time_type: str) -> Times:
    times = np.frombuffer(bytearray().join([piece.times for piece in run]), time_type)
    if time_type == SECONDS and (infinite := np.isinf(times)).any():
        times[infinite] = np.nan
    return times
