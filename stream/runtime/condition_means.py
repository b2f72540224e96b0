"""The mean of each measure by stream, condition and pair: `--summary` and `by_condition`."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.annotations import Conditions
from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.table import Labels, Table, TableWriter
from ordstream.connectors.files.table_sinks import rows_table
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rows
from ordstream.connectors.registry import STANDARD_STREAM, local_path
from ordstream.pipeline.observer import Observer, StreamStatus, Update

WHOLE = "all"
"""The one condition of a stream without annotations."""
_NOT_AVERAGED = re.compile(r"n|best_lag|.+_p")
_LOOKS_AHEAD = re.compile(r"transfer_entropy|transcript_mi|directionality")
_UNBOUNDED = 2**62

logger = logging.getLogger(__name__)


def averaged(rows: Rows) -> list[str]:
    return [name for name in rows.columns if not _NOT_AVERAGED.fullmatch(name)]


def reach_of(rows: Rows, settings: Mapping[str, Any]) -> NDArray[np.int64]:
    """For each pair, the samples that a row rests on: its window, and what the first pair spans."""
    if not isinstance(window := settings.get("window"), int):
        return np.full(len(rows.pairs), _UNBOUNDED)
    delay = np.array(rows.labels.get("delay", settings.get("delay", 0)))
    lags = np.add.outer(rows.labels.get("lag", [0] * len(rows.pairs)), settings.get("lag", [0]))
    horizon = settings["horizon"] if any(map(_LOOKS_AHEAD.match, rows.columns)) else 0
    pattern = (settings.get("length", 1) - 1) * delay
    return np.asarray(window + pattern + np.maximum(np.abs(lags).max(axis=1), horizon))


def inside(
    rows: Rows, conditions: Conditions, reach: NDArray[np.int64]
) -> dict[str, NDArray[np.bool_]]:
    """By label, the (rows, pairs) that rest on samples of that condition alone."""
    found: dict[str, NDArray[np.bool_]] = {}
    for length in np.unique(reach).tolist():
        for label, within in conditions.inside(rows.sample, length).items():
            found[label] = found.get(label, False) | np.outer(within, reach == length)
    return found


class Means:
    """Rows are added one after another, so no bit depends on how many came at once."""

    def __init__(self, model: Rows) -> None:
        self._model, self._names = replace(model, times=None, columns={}), averaged(model)
        self._windows = np.zeros(len(model.pairs), np.int64)
        self._sums = np.zeros((len(self._names), len(model.pairs)))
        self._counts = np.zeros_like(self._sums)

    def add(self, rows: Rows, chosen: NDArray[np.bool_]) -> None:
        some = np.flatnonzero(chosen.any(axis=1))
        chosen = chosen[some]
        self._windows += (chosen & (rows.columns["n"][some] > 0)).sum(axis=0)
        for name, sums, counts in zip(self._names, self._sums, self._counts, strict=True):
            known = chosen & ~np.isnan(values := rows.columns[name][some])
            sums[:] = np.vstack([sums, np.where(known, values, 0)]).cumsum(axis=0)[-1]
            counts += known.sum(axis=0)

    def table(self, stream: str, condition: str) -> Table:
        means = self._sums / np.where(self._counts > 0, self._counts, np.nan)
        values = {"windows": self._windows} | dict(zip(self._names, means, strict=True))
        row = replace(self._model, stream=stream, sample=np.zeros(1, np.int64), columns=values)
        columns = dict(rows_table(row).columns)
        del columns["sample"], columns["time"]
        label = Labels((condition,), np.zeros(len(self._windows), np.int32))
        return Table({"stream": columns.pop("stream"), "condition": label, **columns})


class ConditionMeans:
    """It holds a few numbers for each condition and pair, however long the streams are."""

    def __init__(self) -> None:
        self._means: dict[str, dict[tuple[str, object], Means]] = {}
        self._labels: dict[str, set[str]] = {}
        self._no_rows: Table | None = None

    def add(self, stream: str, rows: Rows, conditions: Conditions, reach: NDArray[Any]) -> None:
        """Streams that are added under one name are pooled."""
        self._no_rows = self._no_rows or Means(rows).table(stream, WHOLE)[:0]
        everything = {WHOLE: np.ones(rows.columns["n"].shape, bool)} if len(rows.sample) else {}
        found = inside(rows, conditions, reach) if self._labels.get(stream) else everything
        own, naming = self._means.setdefault(stream, {}), (rows.pairs, *rows.labels.values())
        for label, chosen in found.items():
            if (means := own.get((label, naming))) is None:
                means = own[label, naming] = Means(rows)
            means.add(rows, chosen)

    def note_labels(self, stream: str, labels: set[str]) -> None:
        """Call it before adding the rows that may have them."""
        if labels and not self._labels.get(stream):
            self._means.get(stream, {}).clear()
        self._labels.setdefault(stream, set()).update(labels)

    def tables(self) -> Iterator[Table]:
        yield from [] if self._no_rows is None else [self._no_rows]
        for stream, own in self._means.items():
            if not (labels := self._labels.get(stream)):
                logger.warning(
                    "%s has no annotations, so its one condition is %r. "
                    "In a table, --labels names the column of conditions.",
                    *(stream, WHOLE),
                )
            elif left := sorted(labels - {label for label, _ in own}):
                logger.warning(
                    "%s: no window lies wholly inside %s, so the summary lacks that. "
                    "Use a shorter, sliding --window.",
                    *(stream, listed(left, 8)),
                )
            for (label, _), means in sorted(own.items(), key=lambda item: item[0][0]):
                yield means.table(stream, label)


class MeansFile(Observer):
    """Written when the run ends, however it ends."""

    def __init__(self, address: str, options: ConnectorOptions) -> None:
        self._writer, self._summary = _writer(address, options), ConditionMeans()
        self._conditions: dict[str, Conditions] = {}
        self._reach: dict[str, NDArray[np.int64]] = {}

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        name = update.stream
        conditions = self._conditions.setdefault(name, Conditions())
        for block in update.signals:
            conditions.update(block)
            self._summary.note_labels(name, {each.label for each in block.annotations})
        for rows in update.rows:
            if name not in self._reach and (known := status()):
                self._reach[name] = reach_of(rows, known.settings)
            self._summary.add(name, rows, conditions, self._reach[name])

    def forget(self, stream: str) -> None:
        self._conditions.pop(stream, None)
        self._reach.pop(stream, None)

    def close(self) -> None:
        for table in self._summary.tables():
            self._writer.write(table)
        self._writer.close()


def _writer(address: str, options: ConnectorOptions) -> TableWriter:
    kind = (local_path(address) or Path()).suffix.lower()
    if kind == ".csv" or address == STANDARD_STREAM:
        from ordstream.connectors.files.csv_sink import CsvWriter

        return CsvWriter(address, None)
    if kind == ".jsonl":
        from ordstream.connectors.files.json_sink import JsonWriter

        return JsonWriter(address, None)
    if kind == ".parquet":
        from ordstream.connectors.files.parquet_sink import DirectWriter

        return DirectWriter(Path(address), options)
    raise ConnectorError("--summary writes a table. Give a .csv, .jsonl or .parquet file, or -.")
