"""Blocks to messages, in every format and without any Kafka client."""

import dataclasses
from collections.abc import Callable, Iterator

import msgspec
import numpy as np

from ordstream.connectors.channels import distinct_names
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.table import valid_text
from ordstream.connectors.kafka import binary_block, json_block
from ordstream.connectors.kafka.messages import (
    MOST_WRITTEN,
    MalformedError,
    json_numbers,
    json_times,
)
from ordstream.connectors.kafka.pieces import check_names
from ordstream.connectors.payloads import Block

FORMATS = ("binary", "json", "plain")
_BLOCK_FORMATS: dict[str, tuple[Callable[[Block], bytes], int]] = {
    "binary": (binary_block.encode, 8),
    "json": (json_block.encode, 34),
}
"""The encoder, and the most bytes that it spends on a value or a time."""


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
        yield from _plain(block)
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


def _plain(block: Block) -> Iterator[bytes]:
    """One value per sample. The rate, marked gaps and numbering have no place in it."""
    channels = enumerate(map(valid_text, block.layout.channels), 1)
    names = distinct_names(["time", *(name or f"ch{number}" for number, name in channels)])
    rows = json_numbers(block.samples.astype(np.float64, copy=False))
    times = [None] * len(rows) if block.times is None else json_times(block.times, block.layout.utc)
    for time, row in zip(times, rows, strict=True):
        yield msgspec.json.encode(dict(zip(names, [time, *row], strict=True)))
