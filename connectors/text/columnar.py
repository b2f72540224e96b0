"""Rows from Arrow columns, at once. It declines whatever `rows` would have to report."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ordstream.connectors.payloads import Times
from ordstream.connectors.text import arrow
from ordstream.connectors.text.long_format import LongRows, SensorValues, long_rows
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import Samples
from ordstream.connectors.text.tags import Tags

TEXT = pa.dictionary(pa.int32(), pa.string())


def text_columns(plan: Plan) -> list[int]:
    return [*plan.roles.sensor, *plan.tagging.columns]


def assemble(
    plan: Plan,
    values: NDArray[np.float64],
    times: Times | None,
    texts: Mapping[int, Any],
    rows: range | None,
) -> Samples | LongRows | None:
    """`texts` has each of `text_columns` as TEXT. `rows` are the rows' numbers."""
    tags = None
    if plan.tagging.columns:
        tags = _tags([texts[index] for index in plan.tagging.columns])
        if tags is None or any(map(plan.tagging.fault, tags.keys)):
            return None
    if rows is None:
        return None if plan.roles.sensor or plan.roles.own_times else Samples(values, times, tags)
    if not plan.roles.sensor:
        return Samples(values, times, tags, rows)
    assert times is not None
    sensors = _tags([texts[index] for index in plan.roles.sensor])
    if sensors is None or not all(map(any, sensors.keys)) or np.isnan(times).any():
        return None
    numeric = (np.bincount(sensors.codes, ~np.isnan(values[:, 0])) > 0).tolist()
    seen = dict(zip(sensors.keys, map(SensorValues, numeric), strict=True))
    numbers = np.arange(rows.start, rows.stop)
    return long_rows(times, numbers, sensors.codes, values[:, 0], seen, tags)


def _tags(columns: Sequence[Any]) -> Tags | None:
    """The distinct keys in order of appearance; None if padding or quotes blur them."""
    columns = [c.combine_chunks() if isinstance(c, pa.ChunkedArray) else c for c in columns]
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes = codes * len(column.dictionary) + arrow.column_array(column.indices, "int32")
        _, firsts, codes = np.unique(codes, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    keys = [
        tuple((column[row].as_py() or "").strip() for column in columns) for row in firsts[order]
    ]
    if len(set(keys)) < len(keys) or any('"' in cell for key in keys for cell in key):
        return None
    return Tags(keys, np.argsort(order)[codes])
