"""The sensors of a table in long format: their names, and which of them are read."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels, distinct_names
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Readings
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.roles.matching import known_channels
from ordstream.connectors.text.blocks import past_midnight
from ordstream.connectors.text.long_format import LongRows, SensorValues
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.table import MOST_COLUMNS, RowError
from ordstream.connectors.text.tags import Key, Tags

MOST_TAGS = 100_000


@dataclass(frozen=True)
class Selection:
    sensors: tuple[str, ...]
    index: NDArray[np.intp]
    """For each sensor that was seen, its place in `sensors`; -1 if it is not read."""
    complete: bool
    error: RowError | None
    """The first fault in what is read. Only the rows before it count."""

    def readings(
        self, stream: str, plan: Plan, records: NDArray[np.void], tags: Sequence[Key]
    ) -> list[Readings]:
        assert plan.time_format is not None
        sensor = self.index[records["sensor"]]
        kept = (sensor >= 0) & (records["row"] < (self.error.number if self.error else np.inf))
        if not kept.any():
            return []
        times = records["time"][kept]
        times = times.view("datetime64[ns]") if plan.time_format.dated else times
        values = records["value"][kept]
        readings = Readings(
            stream, self.sensors, sensor[kept], times, values, plan.layout.utc, self.complete
        )
        return [*plan.tagging.applied(readings, Tags(tags, records["tag"][kept]) if tags else None)]


class Sensors:
    """Numbers the sensors in order of appearance."""

    def __init__(self, options: ConnectorOptions, state: Sequence[Any] = ()) -> None:
        self._options, self._wanted = options, options.channels
        self._clocks: dict[str, Any] = {}
        self._tags: dict[Key, int] = {}
        self._seen: tuple[Any, Any, Any] | None = None
        self._evidence = {tuple(key): SensorValues(numbers) for key, numbers in state}

    def state(self) -> list[Any]:
        return [[list(key), evidence.numbers] for key, evidence in self._evidence.items()]

    def number(self, plan: Plan, rows: LongRows) -> NDArray[np.void]:
        """The records of `rows`, with sensors numbered along the whole input."""
        for key, evidence in rows.sensors.items():
            self._evidence.setdefault(key, SensorValues()).add(evidence)
        if len(self._evidence) > MOST_COLUMNS:
            raise ConnectorError(
                f"{plan.place.name} names more than {MOST_COLUMNS:,} sensors, which is the limit. "
                "Export fewer, or give the right column as --sensor-column."
            )
        numbers = {key: number for number, key in enumerate(self._evidence)}
        renumbered = np.array([numbers[key] for key in rows.sensors], np.int64)
        rows.records["sensor"] = renumbered[rows.records["sensor"]]
        return rows.records

    def count_days(self, records: NDArray[np.void]) -> None:
        """Before times of day are sorted, those after a sensor's midnight must lie after it."""
        for sensor in np.unique(records["sensor"]):
            own = records["sensor"] == sensor
            past_midnight(times := records["time"][own], self._clocks, str(sensor))
            records["time"][own] = times

    def keep_tags(self, plan: Plan, rows: LongRows) -> Sequence[Key]:
        """Number the tags of `rows` along the whole input, and return those so far."""
        if rows.tags:
            numbers = [self._tags.setdefault(key, len(self._tags)) for key in rows.tags]
            rows.records["tag"] = np.array(numbers)[rows.records["tag"]]
        if len(self._tags) > MOST_TAGS:
            raise ConnectorError(
                f"{plan.place.name} has more than {MOST_TAGS:,} combinations of stream, label and "
                "quality, which is the limit. Check --stream-column and --labels."
            )
        return list(self._tags)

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
            name: str(Role.TEXT if seen.text else Role.FLAG if seen.flag else Role.EMPTY)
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
        others = list(named)
        wanted = [w for w in self._wanted if not live or known_channels([w], signals, others)]
        chosen = choose_channels(wanted, signals, others) if wanted or not self._wanted else ()
        left_out = known_channels(self._options.text.exclude, signals, others)
        sensors = tuple(dict.fromkeys([*signals, *chosen]))
        # Live sensors are numbered by their readings, so those of the others must pass too.
        places = {name: place for place, name in enumerate(sensors) if live or name in chosen}
        faults = [
            fault for name in chosen if name not in left_out for fault in named[name].faults()
        ]
        return Selection(
            sensors,
            np.array([places.get(name, -1) for name in named], np.intp),
            not live,
            min(filter(None, [error, *faults]), key=lambda fault: fault.number, default=None),
        )

    def _named(self, live: bool) -> dict[str, SensorValues]:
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
