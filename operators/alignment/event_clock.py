"""Decides, from the readings alone, what time it is and which readings count.

The clock is the latest time accepted. One reading never moves it far: a reading far ahead waits
until the clock comes near, or until several in a row show that the time has really moved on.
Readings far behind are late, unless so many come in a row that the clock must have been set back.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import State
from ordstream.operators.jit import kernel

READING = np.dtype([("sensor", np.int64), ("time", np.int64), ("value", np.float64)])
"""The time is in nanoseconds."""
Records: TypeAlias = NDArray[Any]
NEVER = -(2**62)
"""Earlier than any time, with room to subtract a duration."""

_JUMP_AFTER = 4
"""Different times in a row, all far ahead, that move the clock."""
_RESET_AFTER = 100
"""Rising times in a row, each before its own sensor's latest, that set the clock back."""
_WAITING_ROOM = 4096

_TALLY = np.dtype(
    [
        ("clock", np.int64),
        ("ahead", np.int64),  # readings that wait ahead of the clock
        ("ahead_times", np.int64),  # different times among them since a reading was on time
        ("ahead_age", np.int64),  # readings on time since one of them was let in
        ("behind", np.int64),  # late readings since one was accepted
        ("rising", np.int64),  # those of them that show a running clock
        ("set_back", np.int64),  # those of these that precede their own sensor's latest
        ("previous", np.int64),  # the time of the reading before
        ("late", np.int64),
        ("dropped", np.int64),
    ]
)


class EventClock:
    """`lateness` and `reach` say how far behind and ahead of the clock is on time."""

    def __init__(self, sensors: int, lateness: int, reach: int) -> None:
        self._limits = (lateness, reach)
        self._tallies = np.zeros(1, _TALLY)
        self._tally["clock"] = NEVER
        room = _WAITING_ROOM + _JUMP_AFTER * sensors
        self._waiting = {"ahead": np.empty(room, READING), "behind": np.empty(room, READING)}
        self._arrived = np.full(sensors, NEVER)
        self._latest = np.full(sensors, NEVER)

    @property
    def _tally(self) -> Any:
        """A view, which a copy of the clock would not keep if it were stored."""
        return self._tallies[0]

    @property
    def late(self) -> int:
        return int(self._tally["late"])

    @property
    def dropped(self) -> int:
        return int(self._tally["dropped"])

    def admit(self, readings: Records) -> list[Records | None]:
        """The readings that are accepted, with None wherever the clock was set back."""
        accepted: list[Records | None] = []
        stack = [readings]
        while stack:
            readings = stack.pop()
            used, passed, reset = self._run(readings, ending=False)
            accepted.append(passed)
            if reset:
                accepted.append(None)
                stack += [readings[used:], self._start_afresh()]
        return accepted

    def finish(self) -> Records:
        """Nothing more will come: accept the readings ahead that nothing spoke against."""
        passed = self._run(np.empty(0, READING), ending=True)[1]
        self._tally["late"] += len(self._start_afresh())
        return passed

    def get_state(self) -> State:
        state = {
            "tally": self._tallies.view(np.int64).copy(),
            "arrived": self._arrived.copy(),
            "latest": self._latest.copy(),
        }
        for side, waiting in self._waiting.items():
            state[side] = waiting[: self._tally[side]].view(np.int64).copy()
        return state

    def set_state(self, state: State) -> None:
        self._tallies.view(np.int64)[:] = state["tally"]
        self._arrived[:], self._latest[:] = state["arrived"], state["latest"]
        for side, waiting in self._waiting.items():
            waiting[: self._tally[side]].view(np.int64)[:] = state[side]

    def _run(self, readings: Records, ending: bool) -> tuple[int, Records, bool]:
        passed = np.empty(len(readings) + self._tally["ahead"], READING)
        memory = (self._waiting["ahead"], self._waiting["behind"], self._arrived, self._latest)
        used, count, reset = _admit(readings, passed, self._tallies, *memory, *self._limits, ending)
        return used, passed[:count].copy() if reset else passed[:count], reset

    def _start_afresh(self) -> Records:
        """Forget the time; return the readings that were behind it."""
        behind = self._waiting["behind"][: self._tally["behind"]].copy()
        late, dropped = self.late, self.dropped + self._tally["ahead"]
        self._tallies.view(np.int64)[:] = 0
        self._tally["clock"], self._tally["late"], self._tally["dropped"] = NEVER, late, dropped
        self._arrived[:] = self._latest[:] = NEVER
        return behind


@kernel
def _admit(
    readings: Records,
    passed: Records,
    tallies: Records,
    ahead: Records,
    behind: Records,
    arrived: NDArray[np.int64],
    latest: NDArray[np.int64],
    lateness: int,
    reach: int,
    ending: bool,
) -> tuple[int, int, bool]:
    """Returns how many readings were used, how many passed, and whether to set the clock back."""
    tally = tallies[0]
    count = noted = 0
    for index in range(len(readings) + ending):
        if index == len(readings):
            needed = 1
        else:
            reading, needed = readings[index], _JUMP_AFTER
            if reading.time > tally.clock + reach:
                _wait_ahead(reading, tally, ahead)
            elif reading.time >= tally.clock - lateness:
                passed[count] = reading
                count += 1
                tally.clock = max(tally.clock, reading.time)
                tally.ahead_times = 0
                tally.ahead_age = tally.ahead_age + 1 if tally.ahead else 0
            elif _fall_behind(reading, tally, behind, arrived, latest):
                return index + 1, count, True
            arrived[reading.sensor] = tally.previous = reading.time
        if tally.ahead:
            count += _let_in(passed[count:], tally, ahead, reach, needed)
        while noted < count:
            sensor = passed[noted].sensor
            latest[sensor] = max(latest[sensor], passed[noted].time)
            noted += 1
            tally.late += tally.behind
            tally.behind = tally.rising = tally.set_back = 0
    return len(readings), count, False


@kernel
def _wait_ahead(reading: Any, tally: Any, ahead: Records) -> None:
    """Keep `ahead` sorted by time. When it is full, the furthest reading goes."""
    tally.ahead_times += reading.time != tally.previous or tally.ahead_times == 0
    place = tally.ahead
    while place and ahead[place - 1].time > reading.time:
        ahead[place] = ahead[place - 1]
        place -= 1
    ahead[place] = reading
    if tally.ahead + 1 < len(ahead):
        tally.ahead += 1
    else:
        tally.dropped += 1


@kernel
def _let_in(passed: Records, tally: Any, ahead: Records, reach: int, needed: int) -> int:
    """Pass on the readings ahead that are now in reach, or that `needed` times vouch for."""
    count = 0
    while count < tally.ahead:
        time = ahead[count].time
        if time > tally.clock + reach and tally.ahead_times < needed:
            break
        if time > tally.clock and tally.ahead_times:
            tally.ahead_times -= 1
        tally.clock = max(tally.clock, time)
        passed[count] = ahead[count]
        count += 1
    if count:
        tally.ahead -= count
        tally.ahead_age = 0
        tally.ahead_times = min(tally.ahead_times, tally.ahead)
        for place in range(tally.ahead):
            ahead[place] = ahead[place + count]
    elif tally.ahead_age >= _WAITING_ROOM:
        tally.dropped += tally.ahead
        tally.ahead = tally.ahead_age = 0
    return count


@kernel
def _fall_behind(
    reading: Any, tally: Any, behind: Records, arrived: NDArray[np.int64], latest: NDArray[np.int64]
) -> bool:
    """Note a late reading; return whether the clock must have been set back.

    A sensor that only delivers its backlog never goes back on its own time, so it is believed
    only when nothing else has come for as long as there is room.
    """
    behind[tally.behind] = reading
    tally.behind += 1
    if reading.time > arrived[reading.sensor] and reading.time != tally.previous:
        tally.rising += 1
        tally.set_back += reading.time < latest[reading.sensor]
    if tally.behind < len(behind):
        return bool(tally.set_back >= _RESET_AFTER)
    if tally.rising >= _JUMP_AFTER:
        return True
    tally.late += tally.behind
    tally.behind = tally.rising = tally.set_back = 0
    return False
