"""Decoded parts as plain values, for workers to store and to hand each other.

What is packed needs no setting, header or registry to be read again. Later releases must read it.
"""

from collections.abc import Iterator
from typing import Any

from ordstream.connectors.kafka.messages import EXCERPT_BYTES, Message, Place
from ordstream.connectors.kafka.pieces import LONGEST_LABEL, Part, Piece, shape_of

_NO_MESSAGE = Message(None, None)


def packed_piece(piece: Piece) -> tuple[Any, ...]:
    shape, layout = piece.shape, piece.shape.layout
    clock = shape.time_type, layout.utc, layout.rate, layout.gaps_marked, layout.jitter
    return (layout.channels, *clock, shape.sample_type, shape.readings, layout.stamped), *piece[1:]


def unpacked_piece(stream: str, packed: list[Any], message: Message = _NO_MESSAGE) -> Part:
    (channels, *shape), *rest = packed
    return Part(stream, Piece(shape_of(tuple(channels), *shape), *rest), message)


def packed_parts(part: Part, most_bytes: int) -> Iterator[tuple[Any, ...]]:
    """With what a dead letter shows of its message. A long block is cut."""
    _, piece, message, _ = part
    value = message.value or b""
    origin = message.offset, message.timestamp, value[:EXCERPT_BYTES], message.size or len(value)
    labels = [(field, str(label)[-LONGEST_LABEL:]) for field, label in part.labels]
    while piece.length > 1 and (size := len(piece.samples) + len(piece.times)) > most_bytes:
        head, piece = piece.cut(max(1, piece.length * most_bytes // size))
        yield part.stream, packed_piece(head), origin, labels
    yield part.stream, packed_piece(piece), origin, labels


def unpacked_part(place: Place, packed: list[Any]) -> Part:
    stream, piece, (offset, timestamp, excerpt, size), labels = packed
    message = Message(None, excerpt, *place, offset, timestamp, size=size)
    return unpacked_piece(stream, piece, message)._replace(labels=tuple(map(tuple, labels)))
