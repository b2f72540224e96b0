"""The stage that turns one stream's single readings into blocks of samples."""

import logging

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels, find_channel, listed
from ordstream.connectors.durations import parse_duration
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Block, Layout, Readings
from ordstream.operators.alignment.aligner import Aligner, Stretch, from_ticks, to_ticks
from ordstream.operators.alignment.event_clock import NEVER
from ordstream.operators.base import State, nest, unnest
from ordstream.operators.errors import SettingsError
from ordstream.settings.alignment import AlignOptions
from ordstream.stages.alignment.grid import FEWEST_TO_TIME, learn_origin, learn_step, runs_backwards
from ordstream.stages.alignment.opening import Opening, means

_log = logging.getLogger(__name__)

_WARNINGS = {
    "late": "readings came too late for their rows and were left out. Raise --lateness, or sort "
    "the input by time.",
    "dropped": "more than a tenth of the readings were left out, because they had no usable time, "
    "were too far from a row or shared one. Check --align and --tolerance.",
    "reset": "the time went back and ran on from there; this is taken as a gap. If the input is "
    "sorted by sensor, sort it by time.",
    "newcomer": "sensor %r first reported after the others were settled, and is left out. "
    "Name all sensors with --channels.",
    "silent": "no reading from %s so far, only from %s. Its values are missing until it reports.",
    "untimed": "%s had too few readings at the start to show a rate, so the grid has the others' "
    "step of %gs. Check that the times overlap, or set --align.",
}


class Alignment:
    """`channels` are as the user typed them; with none, all sensors of the opening are taken."""

    def __init__(self, options: AlignOptions, channels: tuple[str, ...]) -> None:
        self._step, self._tolerance, self._lateness = (
            None if (text := getattr(options, name)) is None else parse_duration(text, f"--{name}")
            for name in ("align", "tolerance", "lateness")
        )
        if self._step is not None:  # refuse impossible settings before any waiting
            Aligner(1, self._step, tolerance=self._tolerance, lateness=self._lateness)
        self._wanted = channels
        self._opening = Opening(channels, self._step)
        self._aligner: Aligner | None = None
        self._stream, self._origin = "", 0.0
        self._layout = Layout(())
        self._dated = self._utc = False
        self._silent: list[str] = []
        """Channels that were asked for but did not report in the opening."""
        self._unheard: set[str] = set()
        self._columns: tuple[tuple[str, ...], NDArray[np.intp]] = ((), np.empty(0, np.intp))
        self._received = self._unused = 0
        self._warned: set[str] = set()

    @property
    def late(self) -> int:
        return self._aligner.late if self._aligner else 0

    @property
    def dropped(self) -> int:
        return self._unused + (self._aligner.dropped if self._aligner else 0)

    def feed(self, readings: Readings) -> list[Block]:
        sensor, ticks, values = readings.sensor, to_ticks(readings.times), readings.values
        self._stream = readings.stream
        self._received += len(ticks)
        if not (timed := ticks != NEVER).all():
            sensor, ticks, values = sensor[timed], ticks[timed], values[timed]
            self._unused += len(timed) - len(ticks)
        if self._aligner is not None:
            return self._align(readings.sensors, sensor, ticks, values)
        if not len(self._opening):
            self._dated, self._utc = readings.times.dtype.kind == "M", readings.utc
            if readings.complete:
                self._opening.enrol(readings.sensors)
        taken = self._opening.add(readings.sensors, sensor, ticks, values)
        if not self._opening.complete:
            return self._blocks([])
        blocks = self._settle()
        return blocks + self._align(readings.sensors, sensor[taken:], ticks[taken:], values[taken:])

    def finish(self) -> list[Block]:
        """The rows still open at the end of the input."""
        blocks = []
        if self._aligner is None and len(self._opening):
            choose_channels(self._wanted, tuple(self._opening.names))
            blocks = self._settle()
        if self._aligner is None:
            if self._unused:
                raise SettingsError(
                    f"no reading of {self._stream!r} has a usable time. Times must be dates from "
                    "1831 to 2109, or seconds in that range."
                )
            return []
        choose_channels(sorted(self._unheard), self._heard())
        return blocks + self._blocks(self._aligner.finish())

    def get_state(self) -> State:
        state = {
            "stream": np.array(self._stream),
            "tally": np.array([self._dated, self._utc, self._received, self._unused], np.int64),
        }
        if self._aligner is None:
            return state | nest({"opening": self._opening.get_state()})
        names = {
            "channels": self._layout.channels,
            "offered": self._layout.offered,
            "silent": self._silent,
            "unheard": sorted(self._unheard),
        }
        state |= {key: np.array(value, str) for key, value in names.items()}
        state["grid"] = np.array([self._step, self._origin])
        return state | nest({"aligner": self._aligner.get_state()})

    def set_state(self, state: State) -> None:
        self._stream = state["stream"].item()
        dated, utc, self._received, self._unused = state["tally"].tolist()
        self._dated, self._utc = bool(dated), bool(utc)
        if "grid" not in state:
            self._opening.set_state(unnest(state, "opening"))
            return
        self._silent, self._unheard = state["silent"].tolist(), set(state["unheard"].tolist())
        channels, offered = tuple(state["channels"].tolist()), tuple(state["offered"].tolist())
        self._start(channels, offered, *state["grid"].tolist()).set_state(unnest(state, "aligner"))

    def _settle(self) -> list[Block]:
        """Fix the channels and the grid, then align the opening itself."""
        names = tuple(self._opening.names)
        sensor, ticks, values = self._opening.readings()
        channels = self._choose(names)
        times = {
            name: ticks[(sensor == self._opening.names[name]) & ~np.isnan(values)]
            for name in channels
            if name not in self._silent
        }
        if runs_backwards(list(times.values())):
            raise SettingsError(
                f"the readings of {self._stream!r} go from new to old. Sort them oldest first."
            )
        step = self._step or learn_step(times)
        untimed = [name for name, own in times.items() if len(np.unique(own)) < FEWEST_TO_TIME]
        if untimed and self._step is None:
            self._warn("untimed", listed(untimed), step)
        origin = learn_origin(list(times.values()), step, self._tolerance)
        self._start(channels, (*names, *self._silent), step, origin)
        return self._align(names, sensor, ticks, values)

    def _choose(self, names: tuple[str, ...]) -> tuple[str, ...]:
        for wanted in dict.fromkeys(self._wanted):
            try:
                find_channel(wanted, names)
            except ConnectorError:
                if any(means(wanted, name) for name in names):
                    raise
                self._silent.append(wanted)
        if self._silent and len(self._silent) == len(set(self._wanted)):
            find_channel(self._silent[0], names)
        if self._silent:
            self._warn("silent", listed(self._silent), listed(names))
        self._unheard = set(self._silent)
        return choose_channels(self._wanted, (*names, *self._silent))

    def _start(
        self, channels: tuple[str, ...], offered: tuple[str, ...], step: float, origin: float
    ) -> Aligner:
        self._step, self._origin, self._opening = step, origin, Opening((), None)
        self._aligner = Aligner(
            len(channels), step, tolerance=self._tolerance, lateness=self._lateness, origin=origin
        )
        self._layout = Layout(channels, offered, 1 / step, self._utc, gaps_marked=True)
        return self._aligner

    def _heard(self) -> list[str]:
        return [name for name in self._layout.offered if name not in self._unheard]

    def _align(
        self,
        sensors: tuple[str, ...],
        sensor: NDArray[np.intp],
        ticks: NDArray[np.int64],
        values: NDArray[np.float64],
    ) -> list[Block]:
        assert self._aligner is not None
        column = self._columns_of(sensors)[sensor]
        if not (chosen := column >= 0).all():
            if not self._wanted:
                self._unused += len(chosen) - int(np.count_nonzero(chosen))
                self._warn("newcomer", sensors[sensor[chosen.argmin()]])
            column, ticks, values = column[chosen], ticks[chosen], values[chosen]
        if self._unheard:
            self._unheard -= {self._layout.channels[index] for index in np.unique(column)}
        return self._blocks(self._aligner.update((column, from_ticks(ticks, True), values)))

    def _columns_of(self, sensors: tuple[str, ...]) -> NDArray[np.intp]:
        """Each sensor's column, or -1."""
        if sensors != self._columns[0]:
            places = {name: index for index, name in enumerate(self._layout.channels)}
            for wanted in self._silent:
                places |= {
                    n: places[wanted] for n in sensors if n not in places and means(wanted, n)
                }
            self._columns = sensors, np.array([places.get(name, -1) for name in sensors], np.intp)
        return self._columns[1]

    def _blocks(self, stretches: list[Stretch]) -> list[Block]:
        if self.late:
            self._warn("late")
        if self.dropped > max(10, self._received / 10) and "newcomer" not in self._warned:
            self._warn("dropped")
        blocks = []
        for stretch in stretches:
            if stretch.gap == 0:
                self._warn("reset")
            times = from_ticks(stretch.times.view(np.int64), self._dated)
            blocks.append(Block(self._stream, self._layout, stretch.samples, times, stretch.gap))
        return blocks

    def _warn(self, kind: str, *details: object) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            _log.warning(f"%s: {_WARNINGS[kind]}", self._stream, *details)
