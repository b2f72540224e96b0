"""Sorts readings into the rows of a regular grid, and closes each row when its time is up."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.alignment.event_clock import NEVER, READING, Records
from ordstream.operators.base import State
from ordstream.operators.jit import kernel

_CELL = np.dtype(
    [
        ("nearest_time", np.int64),
        ("nearest", np.float64),
        ("last_time", np.int64),
        ("last", np.float64),
    ]
)
_EMPTY = np.array((NEVER, np.nan, NEVER, np.nan), _CELL)
_TALLY = np.dtype([("open", np.int64), ("top", np.int64), ("dropped", np.int64)])
"""The first row that is still open, the last that has a reading, and readings left out."""
_VALUES_AT_ONCE = 1 << 17


class TimeGrid:
    """Row k is at `origin + k * step`. Times are nanoseconds, and no reading may be late."""

    def __init__(self, sensors: int, origin: int, step: int, tolerance: int, lateness: int) -> None:
        self._settings = (origin, step, tolerance, lateness)
        self._cells = np.full((lateness // step + 3, sensors), _EMPTY)
        """A ring of the open rows, then one row with each sensor's last reading before them."""
        self._tally = np.array([(NEVER, NEVER, 0)], _TALLY)

    @property
    def dropped(self) -> int:
        return int(self._tally["dropped"][0])

    def place(self, readings: Records | None) -> Iterator[tuple[NDArray[np.int64], NDArray[Any]]]:
        """Yield the numbers and values of the rows that close, leaving out those with no value.

        None closes all rows and forgets the past.
        """
        ending = readings is None
        readings = np.empty(0, READING) if readings is None else readings
        sensors = self._cells.shape[1]
        room, done = min(len(readings), _VALUES_AT_ONCE // sensors) + 16, False
        while not done:
            numbers, rows = np.empty(room, np.int64), np.empty((room, sensors))
            used, count, done = _place(
                readings, numbers, rows, self._cells, self._tally, *self._settings, ending
            )
            if count:
                yield numbers[:count], rows[:count]
            readings, room = readings[used:], _VALUES_AT_ONCE // sensors
        if ending:
            self._cells[-1] = _EMPTY
            self._tally["open"] = self._tally["top"] = NEVER

    def get_state(self) -> State:
        cells = {name: self._cells[name].copy() for name in _CELL.names or ()}
        return {"tally": self._tally.view(np.int64).copy(), **cells}

    def set_state(self, state: State) -> None:
        self._tally.view(np.int64)[:] = state["tally"]
        for name in _CELL.names or ():
            self._cells[name] = state[name]


@kernel
def _place(
    readings: Records,
    numbers: NDArray[np.int64],
    rows: NDArray[np.float64],
    cells: Records,
    tallies: Records,
    origin: int,
    step: int,
    tolerance: int,
    lateness: int,
    ending: bool,
) -> tuple[int, int, bool]:
    """Returns the readings used, the rows closed, and False if `rows` filled up first."""
    tally, ring, edge = tallies[0], len(cells) - 1, origin - step // 2
    count = 0
    for index in range(len(readings) + ending):
        first_open = tally.top + 1 if ending else (readings[index].time - lateness - edge) // step
        while tally.open < first_open and tally.top != NEVER:
            if count == len(rows):
                return index, count, False
            number = numbers[count] = tally.open
            oldest = origin + number * step - tolerance
            tally.open += 1
            if _close(cells[number % ring], cells[ring], oldest, rows[count]):
                count += 1
            elif number > tally.top:
                break  # nothing is held any more, so all rows up to the next reading are empty
        if not ending:
            reading = readings[index]
            number = (reading.time - edge) // step
            tally.open, tally.top = max(tally.open, first_open), max(tally.top, number)
            cell = cells[number % ring, reading.sensor]
            tally.dropped += _enter(reading, cell, origin + number * step, tolerance)
    return len(readings), count, True


@kernel
def _enter(reading: Any, cell: Any, time: int, tolerance: int) -> bool:
    """Offer a reading to the cell at `time`; return whether a value was left out."""
    if reading.time >= cell.last_time:
        cell.last_time, cell.last = reading.time, reading.value
    if np.isnan(reading.value):
        return False
    distance = abs(reading.time - time)
    if distance > tolerance:
        return True
    taken = cell.nearest_time != NEVER
    rival = abs(cell.nearest_time - time) if taken else tolerance
    if distance < rival or (distance == rival and reading.time >= cell.nearest_time):
        cell.nearest_time, cell.nearest = reading.time, reading.value
    return bool(taken)


@kernel
def _close(cells: Records, before: Records, oldest: int, row: NDArray[np.float64]) -> bool:
    """Empty one row's cells into `row`; return whether it has any value."""
    any_value = False
    for sensor in range(len(cells)):
        cell, held = cells[sensor], before[sensor]
        if cell.last_time != NEVER:
            row[sensor] = cell.nearest
            held.last_time, held.last = cell.last_time, cell.last
            cell.last_time = cell.nearest_time = NEVER
            cell.last = cell.nearest = np.nan
        else:
            row[sensor] = held.last if held.last_time >= oldest else np.nan
        any_value |= not np.isnan(row[sensor])
    return any_value
