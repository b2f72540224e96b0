"""The sensors of a table in long format: their names, and which of them are read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels, distinct_names, find_channel
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Readings
from ordstream.connectors.text import columns
from ordstream.connectors.text.long_format import Evidence, Key, LongRows
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.table import MOST_COLUMNS, RowError


@dataclass(frozen=True)
class Selection:
    sensors: tuple[str, ...]
    index: NDArray[np.intp]
    """For each sensor that was seen, its place in `sensors`; -1 if it is not read."""
    complete: bool
    error: RowError | None
    """The first fault in what is read. Only the rows before it count."""

    def readings(self, stream: str, plan: Plan, records: NDArray[np.void]) -> Readings:
        assert plan.time_format is not None
        sensor = self.index[records["sensor"]]
        kept = (sensor >= 0) & (records["row"] < (self.error.number if self.error else np.inf))
        times = records["time"][kept]
        times = times.view("datetime64[ns]") if plan.time_format.dated else times
        values = records["value"][kept]
        return Readings(
            stream, self.sensors, sensor[kept], times, values, plan.layout.utc, self.complete
        )


class Sensors:
    """Numbers the sensors in order of appearance."""

    def __init__(self, wanted: Sequence[str], state: Sequence[Any] = ()) -> None:
        self._wanted = wanted
        self._seen: tuple[Any, Any, Any] | None = None
        self._evidence = {tuple(key): Evidence(numbers) for key, numbers in state}

    def state(self) -> list[Any]:
        return [[list(key), evidence.numbers] for key, evidence in self._evidence.items()]

    def number(self, plan: Plan, rows: LongRows) -> NDArray[np.void]:
        """The records of `rows`, with sensors numbered along the whole input."""
        for key, evidence in rows.sensors.items():
            self._evidence.setdefault(key, Evidence()).add(evidence)
        if len(self._evidence) > MOST_COLUMNS:
            raise ConnectorError(
                f"{plan.place.name} names more than {MOST_COLUMNS:,} sensors, which is the limit. "
                "Export fewer, or give the right column as --sensor-column."
            )
        numbers = {key: number for number, key in enumerate(self._evidence)}
        renumbered = np.array([numbers[key] for key in rows.sensors], np.int64)
        rows.records["sensor"] = renumbered[rows.records["sensor"]]
        return rows.records

    def watch_order(self, plan: Plan, records: NDArray[np.void]) -> None:
        """An export that is grouped by sensor goes back to its start with each new sensor."""
        if not len(records):
            return
        times, sensors = records["time"], records["sensor"]
        start, latest, known = self._seen or (times[0], times[0], 0)
        latest = np.maximum.accumulate(np.maximum(times, latest))
        known = np.maximum.accumulate(np.r_[known, sensors])
        self._seen = start, latest[-1], known[-1]
        if ((np.diff(known) > 0) & (latest > start) & (latest - times > times - start)).any():
            plan.place.warn(
                "the readings seem to be grouped by sensor, and a pipe or a followed file cannot "
                "be sorted, so most will come too late. Give the file's name, without --follow."
            )

    def skipped(self, live: bool) -> dict[str, str]:
        return {
            name: columns.TEXT if seen.text else columns.FLAG if seen.flag else columns.EMPTY
            for name, seen in self._named(live).items()
            if not seen.numbers
        }

    def select(self, plan: Plan, error: RowError | None, live: bool) -> Selection:
        """On a live input, a sensor that was asked for may be yet to come."""
        named = self._named(live)
        signals = [name for name, evidence in named.items() if evidence.numbers]
        if not signals and not (live or self._wanted):
            raise error or ConnectorError(
                f"{plan.place.name} has no sensor whose values are numbers."
            )
        wanted = [w for w in self._wanted if not live or _is_known(w, signals, list(named))]
        chosen = choose_channels(wanted, signals, list(named)) if wanted or not self._wanted else ()
        sensors = tuple(dict.fromkeys([*signals, *chosen]))
        # Live sensors are numbered by their readings, so those of the others must pass too.
        places = {name: place for place, name in enumerate(sensors) if live or name in chosen}
        faults = [fault for name in chosen for fault in named[name].faults()]
        return Selection(
            sensors,
            np.array([places.get(name, -1) for name in named], np.intp),
            not live,
            min(filter(None, [error, *faults]), key=lambda fault: fault.number, default=None),
        )

    def _named(self, live: bool) -> dict[str, Evidence]:
        """The first cell of a key, and further ones where sensors share it.

        A live input cannot rename a sensor, so there only those that come later get longer names.
        """
        sharing: dict[str, list[Key]] = defaultdict(list)
        for key in self._evidence:
            sharing[key[0]].append(key)
        varying = {
            first: [len(set(cells)) > 1 for cells in zip(*keys, strict=True)]
            for first, keys in sharing.items()
        }
        names = []
        for key in self._evidence:
            differs = map(str.__ne__, key, sharing[key[0]][0]) if live else varying[key[0]]
            further = [cell for cell, differ in zip(key, differs, strict=True) if differ and cell]
            names.append(".".join([key[0], *further]))
        return dict(zip(distinct_names(names), self._evidence.values(), strict=True))


def _is_known(wanted: str, signals: Sequence[str], others: Sequence[str]) -> bool:
    try:
        return bool(find_channel(wanted, signals, others))
    except ConnectorError:
        return False
