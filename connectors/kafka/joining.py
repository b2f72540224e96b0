"""Joining the parts of each stream into as few blocks as their order allows."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ordstream.connectors.interfaces import Batch
from ordstream.connectors.kafka.messages import details_of
from ordstream.connectors.kafka.pieces import SECONDS, Part, Piece
from ordstream.connectors.payloads import Block, Readings, Rejected, Times


def joined(items: Iterable[Part | Rejected]) -> Batch:
    found: list[list[Part] | Rejected] = []
    runs: dict[str, list[Part]] = {}
    for item in items:
        if isinstance(item, Rejected):
            found.append(item)
        elif (run := runs.get(item.stream)) and _continues(run[-1].piece, item.piece):
            run.append(item)
        else:
            runs[item.stream] = run = [item]
            found.append(run)
    return [each if isinstance(each, Rejected) else _item(each) for each in found]


def _continues(before: Piece, piece: Piece) -> bool:
    shape, other = piece.shape, before.shape
    if shape.readings:
        alike = shape.time_type == other.time_type and shape.layout.utc == other.layout.utc
        return other.readings and alike and shape.sample_type == other.sample_type
    return (
        (shape is other or shape == other)
        and piece.gap is None
        and piece.first == (None if before.first is None else before.first + before.length)
        and piece.sender == before.sender
    )


def _item(run: list[Part]) -> Block | Readings:
    stream, head = run[0].stream, run[0].piece
    shape, origins = head.shape, partial(_origins, run)
    # Joining into a bytearray also gives aligned, writable arrays, as compiled code prefers.
    values = np.frombuffer(bytearray().join([p.piece.samples for p in run]), shape.sample_type)
    times = None if shape.time_type is None else _times(run, shape.time_type)
    if not shape.readings or times is None:
        samples = values.reshape(-1, len(shape.layout.channels))
        numbering = head.gap, head.first, head.sender
        return Block(stream, shape.layout, samples, times, *numbering, origins=origins)
    codes: dict[str, int] = {}
    rows = [p.piece.shape.layout.channels for p in run for _ in range(p.piece.length)]
    sensor = np.array([codes.setdefault(name, len(codes)) for row in rows for name in row], np.intp)
    times, values = times.repeat(list(map(len, rows))), values.astype(np.float64, copy=False)
    return Readings(stream, tuple(codes), sensor, times, values, shape.layout.utc, origins=origins)


def _times(run: list[Part], time_type: str) -> Times:
    times = np.frombuffer(bytearray().join([part.piece.times for part in run]), time_type)
    if time_type == SECONDS and (infinite := np.isinf(times)).any():
        times[infinite] = np.nan
    return times


def _origins(run: list[Part]) -> Iterator[tuple[int, dict[str, Any]]]:
    for _, (shape, length, *_), message, _ in run:
        yield length * (len(shape.layout.channels) if shape.readings else 1), details_of(message)
