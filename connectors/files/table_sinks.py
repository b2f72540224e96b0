"""Lays out results and samples as tables, the same way for every file format."""

import logging
from functools import lru_cache
from typing import Any

import numpy as np

from ordstream.connectors.channels import distinct_names, listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.table import Column, Labels, Table, TableWriter
from ordstream.connectors.interfaces import Payload, Position, Sink
from ordstream.connectors.payloads import Block, Rows, Times

_log = logging.getLogger(__name__)

_BREAK_SECONDS, _BREAK_SAMPLES = 2, 20
"""A break of unknown length is written as the longer of these, so that readers see it."""


class _TableSink(Sink[Payload]):
    def __init__(self, writer: TableWriter, checkpoint: Position | None) -> None:
        self._writer = writer
        self._memory: dict[str, Any] = dict((checkpoint or {}).get("table", {}))
        """What later writes depend on. It travels in the position."""

    def flush(self) -> None:
        self._writer.flush()

    def commit(self) -> Position:
        return {**self._writer.commit(), "table": dict(self._memory)}

    def close(self) -> None:
        self._writer.close()

    def _append(self, table: Table) -> None:
        names = list(table.columns)
        if names != (before := self._memory.setdefault("columns", names)):
            raise ConnectorError(
                f"the columns for {self._writer.name} changed from {listed(before)} to "
                f"{listed(names)}. A file has one set of columns: write the rest to another."
            )
        self._writer.write(table)


class RowSink(_TableSink[Rows]):
    def write(self, payload: Rows) -> None:
        self._append(rows_table(payload))


def rows_table(rows: Rows) -> Table:
    emitted, pairs = len(rows.sample), len(rows.pairs)
    times = np.full(emitted, np.nan) if rows.times is None else rows.times
    source, target = _pair_labels(rows.pairs)
    columns: dict[str, Column] = {
        "stream": Labels((rows.stream,), np.zeros(emitted * pairs, np.int32)),
        "sample": rows.sample.repeat(pairs),
        "time": times.repeat(pairs),
        "source": _tiled(source, emitted),
        "target": _tiled(target, emitted),
    }
    for name, labels in rows.labels.items():
        column = _label_column(labels)
        text = isinstance(column, Labels)
        columns[name] = _tiled(column, emitted) if text else np.tile(column, emitted)
    for name, values in rows.columns.items():
        columns[name] = values.ravel()
    return Table(columns, rows.utc)


@lru_cache(maxsize=16)
def _pair_labels(pairs: tuple[tuple[str, str], ...]) -> tuple[Labels, Labels]:
    codes: dict[str, int] = {}
    coded = [codes.setdefault(name, len(codes)) for pair in pairs for name in pair]
    ends = np.array(coded, np.int32)
    return Labels(tuple(codes), ends[0::2]), Labels(tuple(codes), ends[1::2])


@lru_cache(maxsize=16)
def _label_column(labels: tuple[int, ...] | tuple[str, ...]) -> Any:
    if not isinstance(labels[0], str):
        return np.array(labels, np.int64)
    names, codes = np.unique(labels, return_inverse=True)
    return Labels(tuple(names.tolist()), codes.astype(np.int32))


def _tiled(labels: Labels, times: int) -> Labels:
    return Labels(labels.names, labels.codes[None].repeat(times, axis=0).ravel())


class SampleSink(_TableSink[Block]):
    _warned = False

    def write(self, payload: Block) -> None:
        if payload.stream != (stream := self._memory.setdefault("stream", payload.stream)):
            raise ConnectorError(
                f"{self._writer.name} can hold one stream, but {payload.stream!r} came after "
                f"{stream!r}. Send each stream to a file of its own, or all of them to Kafka."
            )
        samples = payload.samples.astype(np.float64, copy=False)
        names, columns = payload.layout.channels, list(samples.T)
        if (times := self._times(payload)) is not None:
            names, columns = distinct_names(["time", *names]), [times, *columns]
        self._append(Table(dict(zip(names, columns, strict=True)), payload.layout.utc))

    def _times(self, block: Block) -> Times | None:
        """The block's own times, or else those of a clock that runs on through gaps."""
        rate, ticks = block.layout.rate, self._memory.get("ticks", 0)
        if ticks and block.gap is not None:
            ticks += block.gap or max(_BREAK_SAMPLES, round(_BREAK_SECONDS * (rate or 0)))
            if block.times is None and rate is None:
                self._warn_of_lost_gap()
        self._memory["ticks"] = ticks + len(block.samples)
        if block.times is not None or rate is None:
            return block.times
        return np.arange(ticks, ticks + len(block.samples)) / rate

    def _warn_of_lost_gap(self) -> None:
        if not self._warned:
            self._warned = True
            _log.warning(
                "the stream has a gap but neither times nor a rate, so %s cannot show it.",
                self._writer.name,
            )
