"""Cutting what sources deliver."""

from dataclasses import replace
from typing import overload

from ordstream.connectors.annotations import annotations_of
from ordstream.connectors.payloads import Block, Readings


def size(item: Block | Readings) -> int:
    return len(item.samples if isinstance(item, Block) else item.values)


@overload
def part(item: Block, start: int, stop: int | None = None) -> Block: ...
@overload
def part(item: Readings, start: int, stop: int | None = None) -> Readings: ...
def part(item: Block | Readings, start: int, stop: int | None = None) -> Block | Readings:
    """Some of the samples. A gap stays with the first sample."""
    if start == 0 and (stop is None or stop >= size(item)):
        return item
    some = slice(start, stop)
    annotations = item.annotations and annotations_of(item.annotations, range(size(item))[some])
    if isinstance(item, Readings):
        return replace(
            item,
            sensor=item.sensor[some],
            times=item.times[some],
            values=item.values[some],
            annotations=annotations,
            origins=None,
        )
    return replace(
        item,
        samples=item.samples[some],
        times=None if item.times is None else item.times[some],
        gap=None if start else item.gap,
        first=None if item.first is None else item.first + start,
        annotations=annotations,
        origins=None,
    )
