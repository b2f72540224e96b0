"""Named columns, whose roles are decided as those of the same table in a file."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ordstream.connectors.channels import distinct_names
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.arrow_source import open_arrow
from ordstream.connectors.files.npy import is_too_wide
from ordstream.connectors.interfaces import Source
from ordstream.connectors.memory.address import is_a
from ordstream.connectors.memory.array import STREAM
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.roles.names import abbreviates_time, hints_time, names_time
from ordstream.connectors.text.options import TextOptions

_UNIX_TIMES = 10**9
"""Row numbers stay below it."""


def open_frame(data: Any, options: ConnectorOptions) -> Source:
    if is_a(data, "xarray", "DataArray", "Dataset"):
        data = _from_xarray(data)
    if is_a(data, "pandas", "DataFrame", "Series"):
        frame = data.to_frame() if data.ndim == 1 else data
        if is_too_wide(*frame.shape):
            raise ConnectorError(
                f"the DataFrame has {frame.shape[1]:,} columns and {len(frame):,} rows. If its "
                "rows are the channels, give its transpose: frame.T."
            )
        columns, text = _with_index(frame, options.text)
        options = replace(options, text=text)
    else:
        columns = list(_columns(data))
    names = [_name(label) for label, _ in columns]
    arrays = [_arrow(name, column) for name, (_, column) in zip(names, columns, strict=True)]
    if len(lengths := sorted(set(map(len, arrays)))) > 1:
        raise ConnectorError(
            f"the channels have from {lengths[0]:,} to {lengths[-1]:,} samples. "
            "Cut them to one length."
        )
    return open_arrow(pa.Table.from_arrays(arrays, names), STREAM, options)


def _from_xarray(data: Any) -> Any:
    if is_a(data, "xarray", "Dataset"):
        return data.reset_coords(drop=True).to_dataframe()
    if data.ndim > 2:
        raise ConnectorError(f"the DataArray has the dimensions {data.dims}. Select all but two.")
    return (data.transpose("time", ...) if "time" in data.dims else data).to_pandas()


def _columns(data: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(data, Mapping):
        return data.items()
    if isinstance(data, np.ndarray):
        return ((name, data[name]) for name in data.dtype.names or ())
    if is_a(data, "polars", "DataFrame", "LazyFrame", "Series"):
        frame = data.to_frame() if is_a(data, "polars", "Series") else data.lazy().collect()
        data = frame.to_arrow()
    return zip(data.column_names, data.columns, strict=True)


def _with_index(frame: Any, text: TextOptions) -> tuple[list[tuple[Any, Any]], TextOptions]:
    """An index is never a signal: its levels are the time, row numbers, streams or sensors."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns, alone = list(frame.items()), len(levels) == 1
    time = next(filter(_holds_times, reversed(levels)), None)
    if alone and not text.time_column:
        _check_order(levels[0], timed=time is not None, columns=columns)
    asked = text.time_column and text.time_column == levels[-1].name
    if time is None and levels[-1].dtype.kind in "iu" and not asked:
        levels.pop()
    own = [_name(label) for label, _ in columns]
    given = (
        ("time" if level is time else "index") if level.name is None else _name(level.name)
        for level in levels
    )
    named = dict(zip(distinct_names([*own, *given])[len(own) :], levels, strict=True))
    for name in [name for name, level in named.items() if level is time]:
        text = replace(text, time_column=text.time_column or name)
        if text.time_column != name:
            del named[name]
    told = (text.time_column, text.labels, text.sensor_column)
    keys = [] if alone or text.stream_column else [name for name in named if name not in told]
    stacked = len(own) == 1 and time is not None and levels[-1] is not time
    if keys and stacked and not text.sensor_column:
        text = replace(text, sensor_column=keys.pop(), value_column=text.value_column or own[0])
    text = replace(text, stream_column=text.stream_column or ",".join(keys) or None)
    return [*named.items(), *columns], text


def _check_order(index: Any, timed: bool, columns: list[tuple[Any, Any]]) -> None:
    if timed and 4 * (index[1:] < index[:-1]).sum() > len(index):
        raise ConnectorError(
            "the index is taken for the time, but it does not rise. Use sort_index(), or if it "
            'holds no times, time_column="none".'
        )
    numbers = not timed and index.dtype.kind in "iu" and not any(_is_time(*c) for c in columns)
    if numbers and np.diff(index.to_numpy("int64", na_value=0), 2).any():
        logging.getLogger(__name__).warning(
            "the index skips or repeats row numbers, but the rows are taken as consecutive. "
            "Keep removed rows as NaN, or give the frame its times."
        )


def _is_time(label: Any, values: Any) -> bool:
    name = _name(label)
    return values.dtype.kind in "mM" or names_time(name) or abbreviates_time(name)


def _holds_times(level: Any) -> bool:
    if level.dtype.kind in "iu" and len(level) and level.min() >= _UNIX_TIMES:
        return True
    hinted = level.dtype.kind in "iu" and hints_time(_name(level.name))
    return _is_time(level.name, level) or hinted or level.inferred_type in ("floating", "period")


def _name(label: Any) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _arrow(name: str, column: Any) -> Any:
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column
    if is_a(getattr(column, "dtype", None), "pandas", "PeriodDtype"):
        column = column.array.to_timestamp()
    elif is_a(getattr(column, "dtype", None), "pandas", "SparseDtype"):
        column = np.asarray(column)
    elif isinstance(column, np.ndarray) and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder("="))
    if np.ndim(column) != 1 or np.iscomplexobj(column):
        raise ConnectorError(f"the column {name!r} is not one real number a sample. Leave it out.")
    try:
        return pa.array(column, from_pandas=True)
    except pa.ArrowException:  # numbers among words, to be read as a file's cells are
        return pa.array([None if _is_missing(cell) else str(cell) for cell in column])


def _is_missing(cell: Any) -> bool:
    return cell is None or str(cell) in ("nan", "<NA>", "NaT")
