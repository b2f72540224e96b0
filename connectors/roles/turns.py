"""How the rows behave when they are grouped by one column: as several series, or as one."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ordstream.connectors.roles.column import Column
from ordstream.connectors.values.cells import Cell, is_missing
from ordstream.connectors.values.times import TimeFormat, detect_time_format, joined_time

_MOST_SIGNALS = 16
_MANY_TURNS = 64
_FEW_IDS = 16
_DAY = 86400.0


@dataclass(frozen=True)
class Turns:
    column: Column
    times: Sequence[float]
    """Of the sampled rows; empty if there are none."""
    signals: Sequence[Column]

    @property
    def _ids(self) -> list[str]:
        return self.column.opening.texts

    @property
    def many(self) -> bool:
        return len(self._ids) > _MANY_TURNS

    @cached_property
    def recurs(self) -> bool:
        return 1 < len(set(self._ids)) <= len(self._ids) / 2

    @property
    def alternates(self) -> bool:
        changes = sum(before != after for before, after in pairwise(self._ids))
        return self.recurs and 4 * changes >= len(self._ids)

    @cached_property
    def cycles(self) -> bool:
        """Each id is nearly always followed by the same other one."""
        successions = Counter(pair for pair in pairwise(self._ids) if pair[0] != pair[1])
        commonest = {before: count for (before, _), count in reversed(successions.most_common())}
        return self.recurs and sum(commonest.values()) >= 0.8 * (len(self._ids) - 1)

    @cached_property
    def shares_times(self) -> bool:
        """Times repeat, with most of the ids at each and none of them twice."""
        rows = list(zip(self.times, self._ids, strict=False))
        moments = len({time for time, _ in rows})
        each = max(1.3, 0.6 * len(set(self._ids)))
        return bool(rows) and len(set(rows)) >= 0.95 * len(rows) and len(rows) >= each * moments

    @cached_property
    def restarts(self) -> bool:
        """Where the id changes, and only there, the time goes most of the way back."""
        rows = pairwise(zip(self.times, self.column.sampled.texts, strict=False))
        seen = Counter(
            (new[0] < old[0] and new[0] - self.times[0] < old[0] - new[0], new[1] != old[1])
            for old, new in rows
        )
        return seen[True, True] > seen[True, False] + seen[False, True]

    @property
    def roughness(self) -> float:
        return float(np.median(self._ratios))

    @property
    def sets_levels(self) -> bool:
        """A few ids come in any order, and some signal has a level of its own for each."""
        few = len(set(self._ids)) <= _FEW_IDS and self.many
        return few and self.alternates and min(self._ratios) < 0.15

    @cached_property
    def _ratios(self) -> list[float]:
        """How far each signal moves between rows of one id, against between neighbouring rows."""
        last: dict[str, int] = {}
        turns = []
        for row, name in enumerate(self._ids):
            if last.get(name, row) < row - 1:
                turns.append((last[name], row))
            last[name] = row
        if len(turns) < 4:
            return [1.0]
        earlier, rows = np.array(turns).T
        ratios = []
        for signal in [other for other in self.signals if other is not self.column][:_MOST_SIGNALS]:
            values = signal.opening.array
            with np.errstate(all="ignore"):
                moves = np.abs(values[rows] - [values[earlier], values[rows - 1]])
                within, across = moves[:, np.isfinite(moves).all(axis=0)].sum(axis=1)
                ratios += [within / across] if 0 < across < np.inf else []
        return ratios or [1.0]

    @property
    def untangles(self) -> bool:
        """The signals are far smoother within each id. Few rows must show it more plainly."""
        return self.roughness < (0.7 if self.many else 0.25)


def sampled_times(time: Sequence[Column]) -> list[float]:
    """Only their order matters here, so any reading that fits nearly all the dates will do."""
    cells = [joined_time(row) for row in zip(*(c.sampled.cells for c in time), strict=True)]
    for order in (None, "dmy", "mdy") if time else ():
        with suppress(ValueError):
            form = detect_time_format(cells, time[0].name, order, time[0].decimal)
            times = [_parsed(form, cell) for cell in cells]
            if 10 * sum(map(math.isnan, times)) < len(times):
                midnights = np.diff(times, prepend=0) < (
                    -_DAY / 2 if form.kind == "clock" else -np.inf
                )
                return list(times + _DAY * np.cumsum(midnights)) if midnights.any() else times
    return []


def _parsed(form: TimeFormat, cell: Cell) -> float:
    try:
        return math.nan if is_missing(cell) else form.parse(cell)
    except ValueError:
        return math.nan
