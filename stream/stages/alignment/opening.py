"""A stream's first readings, kept until they show which sensors there are and how they report."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels, find_channel
from ordstream.connectors.errors import ConnectorError
from ordstream.operators.alignment.aligner import SECOND
from ordstream.operators.base import State

_MOST_READINGS = 1 << 16
_PLENTY, _ENOUGH, _WITHOUT_THE_REST = 128, 32, 512
_SECONDS, _STEPS = 10, 32
_EARLY = 8


class Opening:
    """Its end depends on the readings and their order alone, not on how they were cut."""

    def __init__(self, wanted: tuple[str, ...], step: float | None) -> None:
        self.complete = False
        self.names: dict[str, int] = {}
        """The sensors, numbered in order of appearance."""
        self._wanted, self._absent = wanted, set(wanted)
        self._step = step
        self._readings: list[tuple[int, int, float]] = []
        self._counts: dict[int, int] = {}
        """Values so far, by wanted sensor."""
        self._reached: Counter[int] = Counter()
        """For each count, how many sensors have come that far."""
        self._first_time: int | None = None
        self._enrolled = False

    def __len__(self) -> int:
        return len(self._readings)

    def enrol(self, sensors: tuple[str, ...]) -> None:
        """The source knows all its sensors, so none is missed for starting late."""
        choose_channels(self._wanted, sensors)
        self._enrolled = True
        for name in sensors:
            self._number(name)

    def add(
        self,
        sensors: tuple[str, ...],
        sensor: NDArray[np.intp],
        ticks: NDArray[np.int64],
        values: NDArray[np.float64],
    ) -> int:
        """Take readings until the opening is complete; return how many were taken."""
        before = len(self._readings)
        columns = (column[:_MOST_READINGS].tolist() for column in (sensor, ticks, values))
        for index, time, value in zip(*columns, strict=True):
            number = self._number(sensors[index])
            self._readings.append((number, time, value))
            counted = number in self._counts and value == value
            if (counted and self._count(number, time)) or len(self._readings) == _MOST_READINGS:
                self.complete = True
                break
        return len(self._readings) - before

    def readings(self) -> tuple[NDArray[np.intp], NDArray[np.int64], NDArray[np.float64]]:
        sensor, ticks, values = zip(*self._readings, strict=True) if self._readings else [()] * 3
        return np.array(sensor, np.intp), np.array(ticks, np.int64), np.array(values, np.float64)

    def get_state(self) -> State:
        state: State = dict(zip(("sensor", "ticks", "values"), self.readings(), strict=True))
        return {
            "names": np.array(list(self.names), str),
            "enrolled": np.array(self._enrolled),
            **state,
        }

    def set_state(self, state: State) -> None:
        names = tuple(state["names"].tolist())
        if state["enrolled"]:
            self.enrol(names)
        self.add(names, state["sensor"], state["ticks"], state["values"])

    def _number(self, name: str) -> int:
        if name not in self.names:
            number = self.names[name] = len(self.names)
            meant = {w for w in self._wanted if means(w, name) or w.strip() == str(number + 1)}
            self._absent -= meant
            if meant or not self._wanted:
                self._counts[number] = 0
        return self.names[name]

    def _count(self, number: int, time: int) -> bool:
        """Note a wanted sensor's value; return whether that ends the opening."""
        self._counts[number] += 1
        self._reached[self._counts[number]] += 1
        span = max(_SECONDS, _STEPS * (self._step or 0)) * SECOND
        # An unset clock or a pause at the very start must not pass for time spent listening.
        early = len(self._readings) <= _EARLY
        if self._first_time is None or (early and abs(time - self._first_time) >= span):
            self._first_time = time
        everyone = not self._absent and len(self._counts) >= (1 if self._wanted else 2)
        if everyone and self._reached[_PLENTY] == len(self._counts):
            return True
        if time - self._first_time < span:
            return False
        if everyone and self._step is not None:
            return len(self._readings) >= _ENOUGH
        timed = everyone and self._reached[_ENOUGH // 4] == len(self._counts)
        return self._reached[_ENOUGH if timed else _WITHOUT_THE_REST] > 0


def means(wanted: str, name: str) -> bool:
    """Whether a typed name fits a sensor's, apart from case and padding."""
    try:
        return find_channel(wanted, (), (name,)) == name
    except ConnectorError:
        return False
