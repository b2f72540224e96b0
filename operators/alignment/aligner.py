"""Puts single readings of several sensors on one regular grid, by the times they carry."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators.alignment.event_clock import NEVER, READING, EventClock, Records
from ordstream.operators.alignment.time_grid import TimeGrid
from ordstream.operators.base import Operator, State, nest, unnest
from ordstream.operators.errors import SettingsError, whole_number

SECOND = 10**9
MOST_SENSORS = 1024
_MOST_OPEN_CELLS = 1 << 21
_MOST_HELD_STEPS = 100_000
_MOST_VALUES_AT_ONCE = 1 << 26
_MOST_EMPTY_ROWS = 10
_LONGEST_SECONDS = 366 * 86400
_FURTHEST_SECONDS = 4_400_000_000
"""The years 1831 to 2109: differences of such times still fit 64 bits of nanoseconds."""

SensorReadings: TypeAlias = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Sensor numbers from 0, times (seconds or datetime64) and values, in order of arrival."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """Consecutive rows of the grid."""

    samples: NDArray[np.float64]
    """(rows, sensors), NaN where a sensor has no value."""
    times: NDArray[Any]
    gap: int | None
    """Rows left out just before these: 0 after the clock was set back, None for no break."""


class Aligner(Operator[SensorReadings, list[Stretch]]):
    """Rows at `origin + k * step`; all durations are seconds. Nothing is interpolated.

    A reading belongs to the nearest row, if it is within `tolerance` (default: half a step) and no
    other reading of its sensor is nearer; otherwise it counts as `dropped`. A row without a reading
    repeats the sensor's last one if that is within `tolerance`, and is NaN if not. A reading more
    than `lateness` (default: five steps, at least a second) behind the latest counts as `late`.
    More than ten rows without any value are a gap.

    >>> aligner = Aligner(sensors=2, step=1.0)
    >>> aligner.update(([0, 1, 0], [0.0, 0.2, 1.1], [5.0, 7.0, 6.0]))
    []
    >>> aligner.finish()[0].samples.tolist()
    [[5.0, 7.0], [6.0, nan]]
    """

    def __init__(
        self,
        sensors: int,
        step: float,
        *,
        tolerance: float | None = None,
        lateness: float | None = None,
        origin: float = 0.0,
    ) -> None:
        self._sensors = whole_number("the number of sensors", sensors, 1, MOST_SENSORS)
        self._step = _duration("the step", step, least=1e-6)
        self._origin = round(origin % step * SECOND)
        near, wait = self._tolerance(tolerance), self._lateness(lateness)
        self._spans = [self._step, self._origin, near, wait]
        self._clock = EventClock(sensors, wait, reach=max(wait, 2 * self._step))
        self._grid = TimeGrid(sensors, self._origin, self._step, near, wait)
        self._dated: bool | None = None
        self._last_row = NEVER
        self._broken = False
        self._timeless = 0

    @property
    def late(self) -> int:
        return self._clock.late

    @property
    def dropped(self) -> int:
        """Readings with no usable time, too far from a row, or beaten by a nearer one."""
        return self._timeless + self._clock.dropped + self._grid.dropped

    def update(self, block: SensorReadings) -> list[Stretch]:
        sensor, times, values = map(np.asarray, block)
        if not sensor.shape == times.shape == values.shape == (sensor.size,):
            raise SettingsError("sensors, times and values must be flat arrays of one length.")
        if len(sensor) and not 0 <= sensor.min() <= sensor.max() < self._sensors:
            raise SettingsError(f"sensor numbers must be from 0 to {self._sensors - 1}.")
        readings = np.empty(len(sensor), READING)
        readings["sensor"], readings["time"], readings["value"] = sensor, to_ticks(times), values
        if not (timed := readings["time"] != NEVER).all():
            readings = readings[timed]
            self._timeless += len(timed) - len(readings)
        if self._dated is None and len(readings):
            self._dated = times.dtype.kind == "M"
        return self._arrange(self._clock.admit(readings))

    def finish(self) -> list[Stretch]:
        """The rows that were still open, up to the last reading."""
        return self._arrange([self._clock.finish(), None])

    def _settings(self) -> dict[str, Any]:
        return {"sensors": self._sensors, "grid": self._spans}

    def get_state(self) -> State:
        dated = -1 if self._dated is None else self._dated
        own = np.array([dated, self._last_row, self._broken, self._timeless], np.int64)
        parts = nest({"clock": self._clock.get_state(), "grid": self._grid.get_state()})
        return self._stamped({"tally": own, **parts})

    def set_state(self, state: State) -> None:
        dated, self._last_row, broken, self._timeless = self._unstamped(state)["tally"].tolist()
        self._dated, self._broken = None if dated < 0 else bool(dated), bool(broken)
        self._clock.set_state(unnest(state, "clock"))
        self._grid.set_state(unnest(state, "grid"))

    def _tolerance(self, seconds: float | None) -> int:
        ticks = self._step // 2 if seconds is None else _duration("the tolerance", seconds)
        if ticks > _MOST_HELD_STEPS * self._step:
            raise SettingsError(
                f"a tolerance of {seconds:g} s would repeat one reading in more than "
                f"{_MOST_HELD_STEPS:,} rows. Lower it, or choose a longer step."
            )
        return ticks

    def _lateness(self, seconds: float | None) -> int:
        most = _MOST_OPEN_CELLS // self._sensors * self._step
        if seconds is None:
            return min(max(5 * self._step, SECOND), most)
        if (ticks := _duration("the lateness", seconds)) > most:
            raise SettingsError(
                f"a lateness of {seconds:g} s would keep more than {_MOST_OPEN_CELLS:,} values "
                f"waiting. Lower it to {most / SECOND:g} s, or choose a longer step."
            )
        return ticks

    def _arrange(self, accepted: Iterable[Records | None]) -> list[Stretch]:
        stretches: list[Stretch] = []
        values = 0
        for readings in accepted:
            for numbers, rows in self._grid.place(readings):
                stretches += self._split_at_gaps(numbers, rows)
                if (values := values + rows.size) > _MOST_VALUES_AT_ONCE:
                    raise SettingsError(
                        f"one block of readings fills more than {_MOST_VALUES_AT_ONCE:,} cells of "
                        "the grid. Choose a step nearer to the time between readings."
                    )
            if readings is None and self._last_row != NEVER:
                self._last_row, self._broken = NEVER, True
        return stretches

    def _split_at_gaps(self, numbers: NDArray[np.int64], rows: NDArray[Any]) -> Iterator[Stretch]:
        breaks = np.flatnonzero(numbers[1:] - numbers[:-1] > _MOST_EMPTY_ROWS + 1) + 1
        for start, stop in pairwise([0, *breaks.tolist(), len(numbers)]):
            yield self._stretch(numbers[start:stop], rows[start:stop])

    def _stretch(self, numbers: NDArray[np.int64], rows: NDArray[Any]) -> Stretch:
        first, last, gap = int(numbers[0]), int(numbers[-1]), None
        if self._last_row == NEVER:
            gap = 0 if self._broken else None
        elif (empty := first - self._last_row - 1) > _MOST_EMPTY_ROWS:
            gap = empty
        else:
            first -= empty
        self._last_row = last
        samples = rows
        if len(rows) <= last - first:
            samples = np.full((last - first + 1, self._sensors), np.nan)
            samples[numbers - first] = rows
        ticks = self._origin + np.arange(first, last + 1) * self._step
        return Stretch(samples, from_ticks(ticks, bool(self._dated)), gap)


def to_ticks(times: NDArray[Any]) -> NDArray[np.int64]:
    """Whole nanoseconds, in which comparisons are exact; `NEVER` for a time that is unusable."""
    if times.dtype.kind == "M":
        ticks = times.astype("M8[ns]", copy=False).view(np.int64)
        furthest = _FURTHEST_SECONDS * SECOND
        return np.where((ticks > -furthest) & (ticks < furthest), ticks, NEVER)
    size = np.abs(times := times.astype(np.float64, copy=False))
    usable = size < _FURTHEST_SECONDS
    # Below a microsecond, the digits of a large float are rounding error.
    unit = np.where(size < 1e6, 1, 1000)
    ticks = np.rint(np.where(usable, times, 0) * (SECOND / unit)).astype(np.int64) * unit
    return np.where(usable, ticks, NEVER)


def from_ticks(ticks: NDArray[np.int64], dated: bool) -> NDArray[Any]:
    if dated:
        return ticks.view("M8[ns]")
    return np.where(np.abs(ticks) < 2**53, ticks / SECOND, (ticks + 500) // 1000 / 1e6)


def _duration(name: str, seconds: float, least: float = 0.0) -> int:
    if not least <= seconds <= _LONGEST_SECONDS:
        raise SettingsError(f"{name} must be from {least:g} s to a year, not {seconds:g} s.")
    return round(seconds * SECOND)
