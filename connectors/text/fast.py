"""The fast way to read rows: Arrow parses a chunk, or declines it if anything in it needs care."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ordstream.connectors.payloads import Times
from ordstream.connectors.text import arrow, columnar
from ordstream.connectors.text.chunks import Chunk, quotes_balance
from ordstream.connectors.text.long_format import LongRows
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import Samples
from ordstream.connectors.text.separators import SPACES
from ordstream.connectors.text.table import SUMMARY
from ordstream.connectors.values.cells import MISSING
from ordstream.connectors.values.times import joined_time

_COMMENT = rb"[#%]|//|```"
_DOUBTFUL_START = np.isin(np.arange(256), list(b' \t"#%/`gtsamGTSAM'))
"""The bytes with which a comment or a summary can start."""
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
        texts = {str(index): columnar.TEXT for index in columnar.text_columns(plan)}
        both, types = types.keys() & texts, types | texts
        self._names = [str(index) for index in range(plan.table.width)]
        self._usable = types.keys() <= set(self._names) and not both
        # A comment or a summary is no number, so it shows by itself if the first column is parsed.
        self._looks_for_comments = 0 not in (*plan.chosen, *plan.time)
        self._no_data = b"%b|(?i:%b)" % (_COMMENT, SUMMARY.encode())
        self._no_data = _COMMENT if plan.roles.sensor else self._no_data
        self._parse = pa.csv.ParseOptions(delimiter=plan.table.separator)
        self._convert = pa.csv.ConvertOptions(
            column_types=types,
            include_columns=list(types),
            null_values=[*_NULLS, *plan.missing_words],
            decimal_point="," if plan.decimal == "comma" else ".",
        )

    def parse(self, chunk: Chunk) -> Samples | LongRows | None:
        plan, data = self._plan, chunk.data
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
        if not len(table):
            return None
        columns = [table[str(index)] for index in plan.chosen]
        values = arrow.column_matrix(columns)
        holed = not plan.roles.sensor and all(column.null_count for column in columns)
        if holed and self._may_be_no_samples(values, times):
            return None
        texts = {index: table[str(index)] for index in columnar.text_columns(plan)}
        lines = range(chunk.line, chunk.next_line)
        return columnar.assemble(
            plan, values, times, texts, lines if len(lines) == len(table) else None
        )

    def _needs_care(self, data: bytes) -> bool:
        if not quotes_balance(data) or (self._plan.table.separator == SPACES and b'"' in data):
            return True
        return self._looks_for_comments and _has_line_starting(self._no_data, data)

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


def _has_line_starting(pattern: bytes, data: bytes) -> bool:
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes[:-1] <= ord("\r"))
    if not (_DOUBTFUL_START[codes[0]] or _DOUBTFUL_START[codes[ends + 1]].any()):
        return False
    lines = b"\n" + data.replace(b"\r", b"\n")
    return re.search(rb'\n[ \t"]*(?:%b)' % pattern, lines) is not None


def _single_spaces(data: bytes) -> bytes:
    """One space between fields, and none around the line."""
    codes = np.frombuffer(b"".join((b"\n", data.replace(b"\t", b" "), b"\n")), np.uint8)
    for side in (1, -1):
        space = codes == ord(" ")
        gap = space | (codes == ord("\n")) | (codes == ord("\r"))
        codes = codes[~(space & np.roll(gap, side))]
    return codes.tobytes()
