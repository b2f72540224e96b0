"""Long format, where a row is one reading: a time, a sensor and a value."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.connectors.payloads import Times
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import (
    Samples,
    TagReader,
    bad_cell,
    data_cells,
    parse_time,
    passes_as_summary,
)
from ordstream.connectors.text.table import NumberedRow, RowError
from ordstream.connectors.text.tags import Key, Tags
from ordstream.connectors.values.cells import (
    FLAGS,
    Cell,
    cell_text,
    is_empty,
    is_missing,
    parse_number,
)

_UNPLACED = "leaves the value without a time or a sensor. Fill it in, or remove the row."


@dataclass(slots=True)
class SensorValues:
    """What the values of one sensor have been."""

    numbers: bool = False
    flag: RowError | None = None
    """The first on, off, true or false: a fault only among numbers."""
    text: RowError | None = None
    """The first other word: a fault if the sensor is read."""

    def add(self, later: "SensorValues") -> None:
        self.numbers |= later.numbers
        self.flag, self.text = self.flag or later.flag, self.text or later.text

    def faults(self) -> list[RowError]:
        return [fault for fault in (self.text, self.numbers and self.flag) if fault]


@dataclass(frozen=True, slots=True)
class LongRows:
    """What some rows hold, up to the first fault that is not a matter of one sensor."""

    records: NDArray[np.void]
    """Their `sensor` counts along `sensors`, and their `tag` along `tags`."""
    sensors: dict[Key, SensorValues]
    tags: Sequence[Key]
    error: RowError | None


def long_rows(
    times: Times,
    rows: ArrayLike,
    sensor: ArrayLike,
    values: ArrayLike,
    sensors: dict[Key, SensorValues],
    tags: Tags | None,
    error: RowError | None = None,
) -> LongRows:
    kind = "i8" if times.dtype.kind == "M" else "f8"
    fields = [("time", kind), ("row", "i8"), ("sensor", "i4"), ("tag", "i4"), ("value", "f8")]
    records = np.empty(len(times), fields)
    records["time"], records["row"], records["sensor"] = times.view(kind), rows, sensor
    records["tag"], records["value"] = tags.codes if tags else 0, values
    return LongRows(records, sensors, tags.keys if tags else (), error)


def parse_long_rows(plan: Plan, rows: Iterable[NumberedRow]) -> LongRows:
    assert plan.time_format is not None
    readings = []
    seen: dict[Key, tuple[int, SensorValues]] = {}
    tags, error = TagReader(plan), None
    try:
        for number, fields in rows:
            cells = data_cells(plan, number, fields)
            if cells is None or all(map(is_empty, cells)):
                continue
            if 0 in plan.time and passes_as_summary(plan, number, cells):
                continue
            key = tuple([cell_text(cells[index]) for index in plan.roles.sensor])
            if not _is_reading(plan, number, cells, key):
                continue
            time = parse_time(plan, number, cells)
            tags.add(number, cells)
            code, evidence = seen.get(key) or seen.setdefault(key, (len(seen), SensorValues()))
            readings.append((time, number, code, _value(plan, number, cells, evidence)))
    except RowError as fault:
        error = fault
    sensors = {key: evidence for key, (_, evidence) in seen.items()}
    times, numbers, codes, values = zip(*readings, strict=True) if readings else [()] * 4
    moments = plan.time_format.array(times)
    return long_rows(moments, numbers, codes, values, sensors, tags.tags(), error)


def melted(plan: Plan, parts: Sequence[Samples]) -> LongRows:
    """The readings of channels that have their own times, from what each of `plan.parts` read."""
    names = list(dict.fromkeys(plan.layout.offered + plan.layout.channels))
    keys: dict[Key, int] = {}
    columns, errors = [], [samples.error for samples in parts]
    for part, samples in zip(plan.parts, parts, strict=True):
        assert samples.times is not None
        timed, rows = ~np.isnan(samples.times), np.array(samples.rows, np.int64)
        if len(stray := rows[~timed & ~np.isnan(samples.values).all(axis=1)]):
            errors.append(bad_cell(part, int(stray[0]), part.time[0], "", _UNPLACED))
        codes = np.zeros(len(rows), np.int64)
        if tags := samples.tags:
            codes = np.array([keys.setdefault(key, len(keys)) for key in tags.keys])[tags.codes]
        for index, values in zip(part.chosen, samples.values.T, strict=True):
            sensor = np.full(len(rows), names.index(plan.names[index]))
            columns.append([each[timed] for each in (samples.times, rows, sensor, values, codes)])
    joined = [np.concatenate(column) for column in zip(*columns, strict=True)]
    order = joined[1].argsort(kind="stable")
    times, rows, sensor, values, codes = (column[order] for column in joined)
    error = min(filter(None, errors), key=lambda fault: fault.number, default=None)
    sensors: dict[Key, SensorValues] = {(name,): SensorValues(numbers=True) for name in names}
    return long_rows(times, rows, sensor, values, sensors, Tags(list(keys), codes), error)


def _is_reading(plan: Plan, number: int, cells: Sequence[Cell], key: Key) -> bool:
    untimed = is_missing(plan.time_cell(cells))
    if any(key) and not untimed:
        return True
    if is_missing(cells[plan.chosen[0]]):
        return False
    index = plan.time[0] if untimed else plan.roles.sensor[0]
    raise bad_cell(plan, number, index, cells[index], _UNPLACED)


def _value(plan: Plan, number: int, cells: Sequence[Cell], evidence: SensorValues) -> float:
    index = plan.chosen[0]
    try:
        value = parse_number(cells[index], plan.decimal)
    except ValueError as error:
        flag = FLAGS.get(cell_text(cells[index]).lower())
        if not (evidence.text if flag is None else evidence.flag):
            problem = f"{error}. Correct the cell, give it as --missing, or --exclude its sensor."
            fault = bad_cell(plan, number, index, cells[index], problem)
            evidence.add(SensorValues(text=fault) if flag is None else SensorValues(flag=fault))
        return math.nan if flag is None else flag
    evidence.numbers |= value == value
    return value
