"""All that a run tells of one stream."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.annotations import Conditions
from ordstream.connectors.payloads import Event, Rows
from ordstream.operators import SettingsError
from ordstream.pipeline.observer import Observer, StreamStatus, Update
from ordstream.runtime.condition_means import WHOLE, inside, reach_of

MOST_BYTES = 2**32


@dataclass
class Track:
    rows: Rows
    settings: Mapping[str, Any]
    conditions: Conditions
    pooled_as: str
    """The stream in a summary. Epochs share one."""

    @property
    def times(self) -> NDArray[Any]:
        """Sample numbers, if the rows have no times."""
        return self.rows.sample if self.rows.times is None else self.rows.times

    @property
    def labels(self) -> set[str]:
        return {span.label for span in self.conditions.spans}

    def within(self) -> dict[str, NDArray[np.bool_]]:
        """By condition, the (rows, pairs) that lie wholly inside it."""
        if not self.labels:
            return {WHOLE: np.ones(self.rows.columns["n"].shape, bool)}
        return inside(self.rows, self.conditions, reach_of(self.rows, self.settings))


@dataclass
class _Growing:
    parts: list[Rows] = field(default_factory=list)
    conditions: Conditions = field(default_factory=Conditions)
    settings: Mapping[str, Any] = field(default_factory=dict)


class Recorder(Observer):
    def __init__(self) -> None:
        self.events: list[Event] = []
        self._streams: dict[str, _Growing] = {}
        self._bytes = 0

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        own = self._streams.setdefault(update.stream, _Growing())
        for block in update.signals:
            own.conditions.update(block)
        if update.rows and not own.parts and (known := status()):
            own.settings = known.settings
        own.parts += update.rows
        self.events += update.events
        self._bytes += sum(v.nbytes for rows in update.rows for v in rows.columns.values())
        if self._bytes > MOST_BYTES:
            raise SettingsError(
                f"the result has outgrown {MOST_BYTES // 2**30} GiB. Use a longer --hop, or fewer "
                "pairs or measures, or let a Pipeline write it to a file."
            )

    def tracks(self, pooled_as: Callable[[str], str]) -> dict[str, Track]:
        return {
            name: Track(_joined(own.parts), own.settings, own.conditions, pooled_as(name))
            for name, own in self._streams.items()
            if own.parts
        }


def _joined(parts: list[Rows]) -> Rows:
    """Empties `parts`, so that only one stream is ever held twice."""
    first, times = parts[0], [part.times for part in parts if part.times is not None]
    rows = replace(
        first,
        sample=np.concatenate([part.sample for part in parts]),
        times=np.concatenate(times) if len(times) == len(parts) else None,
        columns={name: np.concatenate([p.columns[name] for p in parts]) for name in first.columns},
    )
    parts.clear()
    return rows
