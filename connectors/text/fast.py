"""The fast way to read rows: Arrow parses a chunk, or declines it if anything in it needs care."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ordstream.connectors.payloads import Times
from ordstream.connectors.text import arrow
from ordstream.connectors.text.cells import MISSING
from ordstream.connectors.text.chunks import quotes_balance
from ordstream.connectors.text.plan import Plan, joined_time
from ordstream.connectors.text.rows import SUMMARY, Samples
from ordstream.connectors.text.separators import SPACES

_NO_DATA = rf'[ \t"]*(?:[#%]|//|```|(?i:{SUMMARY}))'.encode()
_STARTS_WITH_NO_DATA = re.compile(_NO_DATA)
_LINE_WITH_NO_DATA = {end: re.compile(end + _NO_DATA) for end in (b"\n", b"\r")}
_NULLS = sorted({*MISSING, *map(str.upper, MISSING), "NaN", "None", " "} - {"."})
_ISO_DATE = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)?(?:Z|[-+][\d:]+)?"
)


class FastParser:
    """Safe to call from several threads, and Arrow releases the GIL."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._time_type = _time_type(plan)
        types = {str(index): pa.float64() for index in plan.chosen}
        types |= {str(index): self._time_type for index in plan.time}
        self._names = [str(index) for index in range(plan.table.width)]
        self._usable = types.keys() <= set(self._names)
        # A comment or a summary is no number, so it shows by itself if the first column is parsed.
        self._looks_for_comments = types.get("0", pa.string()) == pa.string()
        self._parse = pa.csv.ParseOptions(delimiter=plan.table.separator)
        self._convert = pa.csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=_NULLS,
            decimal_point="," if plan.decimal == "comma" else ".",
        )

    def parse(self, data: bytes) -> Samples | None:
        plan = self._plan
        if not self._usable or self._needs_care(data):
            return None
        if plan.table.separator == SPACES:
            data = _single_spaces(data)
        read = pa.csv.ReadOptions(
            use_threads=False, block_size=len(data) + 1, column_names=self._names
        )
        try:
            table = pa.csv.read_csv(pa.BufferReader(data), read, self._parse, self._convert)
            times = self._times(table)
        except ValueError:
            return None
        columns = [table[str(index)] for index in plan.chosen]
        values = arrow.column_matrix(columns)
        if all(column.null_count for column in columns) and self._may_be_no_samples(values, times):
            return None
        return Samples(values, times)

    def _needs_care(self, data: bytes) -> bool:
        if not quotes_balance(data) or (self._plan.table.separator == SPACES and b'"' in data):
            return True
        return self._looks_for_comments and bool(
            _STARTS_WITH_NO_DATA.match(data)
            or any(end in data and line.search(data) for end, line in _LINE_WITH_NO_DATA.items())
        )

    def _times(self, table: Any) -> Times | None:
        form, columns = self._plan.time_format, [table[str(i)] for i in self._plan.time]
        if form is None:
            return None
        if self._time_type == pa.float64():
            return form.seconds(arrow.column_array(columns[0], "float64"))
        if self._time_type != pa.string():
            return arrow.column_array(columns[0], "datetime64[ns]")
        rows = zip(*(column.to_pylist() for column in columns), strict=True)
        return form.array([form.parse(joined_time(row)) for row in rows])

    def _may_be_no_samples(self, values: Any, times: Times | None) -> bool:
        empty = np.isnan(values).all(axis=1)
        if self._plan.events:
            return bool(empty.any())
        if times is not None:
            return bool(np.isnan(times[empty]).any())
        return bool(empty[-1]) and not self._plan.keeps_empty_rows


def _time_type(plan: Plan) -> Any:
    form = plan.time_format
    if form is None or form.kind == "number":
        return pa.float64()
    if len(plan.time) == 1 and _ISO_DATE.fullmatch(str(plan.time_cell(plan.table.head[-1]))):
        return pa.timestamp("ns", "UTC" if form.utc else None)
    return pa.string()


def _single_spaces(data: bytes) -> bytes:
    """One space between fields, and none around the line."""
    codes = np.frombuffer(b"".join((b"\n", data.replace(b"\t", b" "), b"\n")), np.uint8)
    for side in (1, -1):
        space = codes == ord(" ")
        gap = space | (codes == ord("\n")) | (codes == ord("\r"))
        codes = codes[~(space & np.roll(gap, side))]
    return codes.tobytes()
