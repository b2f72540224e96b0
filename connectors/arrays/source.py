"""A file of named arrays as a table, whose columns get their roles as any table's do."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ordstream.connectors.arrays.choice import choose_columns, column_names, why_no_column
from ordstream.connectors.arrays.facts import Facts, as_text
from ordstream.connectors.arrays.hdf5 import SMALLER_CHUNKS, hdf5_contents
from ordstream.connectors.arrays.matlab import matlab_contents
from ordstream.connectors.arrays.npz import npz_contents
from ordstream.connectors.arrays.tdms import tdms_contents
from ordstream.connectors.arrays.variable import Contents, Unread, Variable, check_held, dotted
from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.arrow_source import ArrowSource
from ordstream.connectors.files.parquet_file import to_arrow, to_strings
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.recordings.recording import opening
from ordstream.connectors.roles import names
from ordstream.connectors.text.table import MOST_COLUMNS, Place
from ordstream.connectors.text.table_source import refuse_following

_FORMATS: dict[str, tuple[str, Callable[[Path, ExitStack], Contents]]] = {
    ".mat": ("a MATLAB file", matlab_contents),
    ".npz": ("a NumPy archive", npz_contents),
    ".tdms": ("TDMS", tdms_contents),
}
_MOST_VARIABLES = 20 * MOST_COLUMNS


class ArraySource(ArrowSource):
    own_options = ("variable",)

    def __init__(self, path: Path, options: ConnectorOptions, closing: ExitStack) -> None:
        super().__init__(path, options)
        self._path, self.closing = path, closing
        self._kind, contents = _FORMATS.get(path.suffix.lower(), ("HDF5", hdf5_contents))
        self._slabs: dict[Variable, tuple[int, NDArray[Any]]] = {}
        with opening(path, self._kind):
            variables, unread = _sort_out(contents(path, closing), path)
            facts = Facts(variables)
            usable = [each for each in variables if each.length > 1 and not why_no_column(each)]
            wanted = [
                name.strip() for text in options.recording.variable for name in text.split(",")
            ]
            if not (chosen := choose_columns(usable, facts, wanted, self._comes_along, path)):
                has = listed([f"{name} ({why})" for name, why in unread.items()], 8)
                raise ConnectorError(
                    f"{path} has no array of signals{has and '; it has '}{has}. Save a matrix of "
                    "numbers, or a vector for each channel."
                )
            place = Place(str(path))
            place.check_width(sum(each.width for each in chosen), 1)
            labels = column_names(chosen, facts)
        slab_bytes = sum(_slab_rows(each) * each.width * each.dtype.itemsize for each in chosen)
        check_held(slab_bytes, path, SMALLER_CHUNKS)
        self._columns = [(each, index) for each in chosen for index in range(each.width)]
        self._rows = chosen[0].length
        first = next(self.batches(range(len(labels)), 0, 1))
        schema = pa.schema(zip(labels, (column.type for column in first.values()), strict=True))
        rate = next(filter(None, map(facts.rate, chosen)), None)
        self.describe(schema, self._rows, str(path), rate and rate.hertz)
        if self.plan.time:  # a stored rate is often that from before resampling
            self.plan = replace(self.plan, layout=replace(self.plan.layout, rate=None))
        elif rate:
            place.note(f"the rate is {rate.hertz:g} Hz, as {rate.stated_by} says.")
        others = [dotted(each.name) for each in usable if each.numeric and each not in chosen]
        self.skipped = dict.fromkeys(others, "another array; see --variable") | unread
        self.skipped |= self.plan.skipped
        if others and not wanted:
            place.note(f"not read: {listed(others, 8)}. --variable chooses among the arrays.")

    def batches(self, indices: Sequence[int], skip: int, rows: int) -> Iterator[dict[int, Any]]:
        columns = {index: self._columns[index] for index in indices}
        for start in range(skip, self._rows, rows):
            stop = min(start + rows, self._rows)
            with opening(self._path, f"{self._kind} after sample {start:,}"):
                read = {v: self._read(v, start, stop) for v in {v for v, _ in columns.values()}}
            yield {index: _arrow(read[v][:, column]) for index, (v, column) in columns.items()}

    def close(self) -> None:
        self.closing.close()

    def _comes_along(self, name: str) -> bool:
        told = self.options.text
        is_time = names.names_time(name) or names.abbreviates_time(name)
        return is_time or name in (told.time_column, told.labels, told.stream_column)

    def _read(self, variable: Variable, start: int, stop: int) -> NDArray[Any]:
        """A compressed chunk is unpacked once, however many pieces it holds."""
        step = _slab_rows(variable)
        first, slab = self._slabs.get(variable, (0, np.empty(0)))
        if not first <= start < stop <= first + len(slab):
            first = start - start % step
            slab = variable.rows(first, min(stop - stop % -step, self._rows))
            self._slabs[variable] = first, slab
        return slab[start - first : stop - first]


def _slab_rows(variable: Variable) -> int:
    return variable.chunk[variable.axis] if variable.chunk else 1


def _sort_out(contents: Contents, path: Path) -> tuple[list[Variable], dict[str, str]]:
    """The variables, and by name why some arrays cannot be signals."""
    variables, unread = [], {}
    for count, each in enumerate(contents, 1):
        if count > _MOST_VARIABLES:
            raise ConnectorError(
                f"{path} has over {_MOST_VARIABLES:,} arrays and attributes. Save fewer."
            )
        if isinstance(each, Unread):
            unread[dotted(each.name)] = each.reason
            continue
        variables.append(each)
        if each.length > 1 and (why := why_no_column(each)):
            unread[dotted(each.name)] = why
    return variables, unread


def _arrow(values: NDArray[Any]) -> Any:
    if values.dtype.kind in "OSU":
        return to_strings(tuple(map(as_text, values)))
    exact = {"M": "M8[ns]", "m": "m8[ns]", "i": "i8"}.get(values.dtype.kind, "f8")
    return to_arrow(np.ascontiguousarray(values, exact), utc=False)


def open_arrays(address: str, options: ConnectorOptions) -> ArraySource:
    refuse_following(options, "a file of arrays")
    with ExitStack() as closing:
        source = ArraySource(Path(address), options, closing)
        source.closing = closing.pop_all()
    return source
