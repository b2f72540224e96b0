"""Long format, where a row is one reading: a time, a sensor and a value."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import bad_cell, data_cells, parse_time
from ordstream.connectors.text.table import NumberedRow, RowError
from ordstream.connectors.values.cells import (
    FLAGS,
    Cell,
    cell_text,
    is_empty,
    is_missing,
    parse_number,
)

Key: TypeAlias = tuple[str, ...]
"""The cells that tell one sensor from the others."""


def record_type(plan: Plan) -> np.dtype[np.void]:
    dated = plan.time_format is not None and plan.time_format.dated
    return np.dtype(
        [("time", "i8" if dated else "f8"), ("row", "i8"), ("sensor", "i8"), ("value", "f8")]
    )


@dataclass(slots=True)
class Evidence:
    """What the values of one sensor have been."""

    numbers: bool = False
    flag: RowError | None = None
    """The first on, off, true or false: a fault only among numbers."""
    text: RowError | None = None
    """The first other word: a fault if the sensor is read."""

    def add(self, later: "Evidence") -> None:
        self.numbers |= later.numbers
        self.flag, self.text = self.flag or later.flag, self.text or later.text

    def faults(self) -> list[RowError]:
        return [fault for fault in (self.text, self.numbers and self.flag) if fault]


@dataclass(frozen=True, slots=True)
class LongRows:
    """What some rows hold, up to the first fault that is not a matter of one sensor."""

    records: NDArray[np.void]
    """Their `sensor` counts along `sensors`."""
    sensors: dict[Key, Evidence] = field(default_factory=dict)
    error: RowError | None = None


def parse_long_rows(plan: Plan, rows: Iterable[NumberedRow]) -> LongRows:
    records = []
    seen: dict[Key, tuple[int, Evidence]] = {}
    error = None
    try:
        for number, fields in rows:
            cells = data_cells(plan, number, fields)
            if cells is None or all(map(is_empty, cells)):
                continue
            key = tuple([cell_text(cells[index]) for index in plan.sensor])
            if not _is_reading(plan, number, cells, key):
                continue
            time = parse_time(plan, number, cells)
            code, evidence = seen.get(key) or seen.setdefault(key, (len(seen), Evidence()))
            records.append((time, number, code, _value(plan, number, cells, evidence)))
    except RowError as fault:
        error = fault
    sensors = {key: evidence for key, (_, evidence) in seen.items()}
    return LongRows(np.array(records, record_type(plan)), sensors, error)


def _is_reading(plan: Plan, number: int, cells: Sequence[Cell], key: Key) -> bool:
    untimed = is_missing(plan.time_cell(cells))
    if any(key) and not untimed:
        return True
    if is_missing(cells[plan.chosen[0]]):
        return False
    index = plan.time[0] if untimed else plan.sensor[0]
    problem = "leaves the value without a time or a sensor. Fill it in, or remove the row."
    raise bad_cell(plan, number, index, cells[index], problem)


def _value(plan: Plan, number: int, cells: Sequence[Cell], evidence: Evidence) -> float:
    index = plan.chosen[0]
    try:
        value = parse_number(cells[index], plan.decimal)
    except ValueError as error:
        flag = FLAGS.get(cell_text(cells[index]).lower())
        if not (evidence.text if flag is None else evidence.flag):
            problem = (
                f"{error}. Correct or empty the cell, or leave its sensor out with --channels."
            )
            fault = bad_cell(plan, number, index, cells[index], problem)
            evidence.add(Evidence(text=fault) if flag is None else Evidence(flag=fault))
        return math.nan if flag is None else flag
    evidence.numbers |= value == value
    return value
