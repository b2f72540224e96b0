"""`ordstream inspect`: what is in a source, and settings worth trying."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.lines import iso_times
from ordstream.connectors.interfaces import stop_requested
from ordstream.connectors.payloads import Block, Times
from ordstream.operators.clock import OPENING_SAMPLES
from ordstream.operators.scan.record import DELAYS_IN_RECORD
from ordstream.operators.scan.time_scale import suggested_delay
from ordstream.pipeline.observer import Observer, StreamStatus, Update
from ordstream.pipeline.pipeline import Pipeline
from ordstream.runtime.listening import is_endless
from ordstream.runtime.local import LocalRun
from ordstream.settings import TABLE_GROUPS
from ordstream.stages.quality import Quality

FORMAT_VERSION = 1
LISTENING_SECONDS = 5
"""How long a source without an end is watched."""

_GAPS_LISTED = 10
_KEPT_VALUES = 2**18


class _Survey:
    """One stream."""

    def __init__(self, first: Block) -> None:
        self._layout = first.layout
        self._quality = Quality(first.layout.channels)
        self._gaps = 0
        self._first_gaps: list[dict[str, Any]] = []
        self._start = self._end = self._time(first.times, 0)
        self._opening = [np.empty((0, len(first.layout.channels)))]

    def _time(self, times: Times | None, index: int) -> float | str | None:
        if times is None or not np.isfinite(times[index]):
            return None
        if times.dtype.kind != "M":
            return float(times[index])
        texts, codes = iso_times(times[[index]], self._layout.utc)
        return str(texts[codes[0]])

    def add(self, block: Block) -> None:
        if block.gap is not None:
            self._gaps += 1
            gap = {"after_sample": self._quality.samples, "time": self._time(block.times, 0)}
            self._first_gaps = [*self._first_gaps, gap | {"missed": block.gap or None}][
                :_GAPS_LISTED
            ]
        if (room := _KEPT_VALUES // block.samples.shape[1] - self._quality.samples) > 0:
            self._opening.append(block.samples[:room].astype(np.float64))
        self._quality.update(block.samples)
        self._end = self._time(block.times, -1)

    def findings(self, stream: str) -> dict[str, Any]:
        quality = self._quality
        concern = {name: kind for kind, names in quality.concerns().items() for name in names}
        return {
            "stream": stream,
            "channels": list(self._layout.channels),
            "numbers": {name: number for number, name in enumerate(self._layout.offered, 1)},
            "rate": self._layout.rate,
            "samples": quality.samples,
            "start": self._start,
            "end": self._end,
            "gaps": self._gaps,
            "first_gaps": self._first_gaps,
            "ties": quality.ties,
            "missing": quality.missing,
            "concerns": concern,
            "suggested": self._suggested(concern),
        }

    def _suggested(self, concern: Mapping[str, str]) -> dict[str, Any]:
        """Options of `run`, by their config keys."""
        channels, rate = self._layout.channels, self._layout.rate
        usable = [name for name in channels if concern.get(name) not in ("flat", "empty")]
        suggested: dict[str, Any] = {}
        if 2 <= len(usable) < len(channels):
            suggested["channels"] = usable
        count, columns = self._quality.samples, [channels.index(name) for name in usable]
        delay = suggested_delay(
            np.concatenate(self._opening)[:, columns], count // DELAYS_IN_RECORD
        )
        window = min(max(1000, 20 * delay), max(count // 40 * 10, min(count, 30)))
        seconds = round(window / rate) if rate and rate >= 10 else 0
        suggested["window"] = f"{seconds}s" if seconds and window >= 1000 else window
        return suggested | ({"delay": delay} if delay > 1 else {})


class _Surveyor(Observer):
    def __init__(self, endless: Callable[[], bool]) -> None:
        self.surveys: dict[str, _Survey] = {}
        self._endless, self._deadline = endless, math.inf

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        for block in update.signals:
            if update.stream not in self.surveys:
                self.surveys[update.stream] = _Survey(block)
            self.surveys[update.stream].add(block)

    def tick(self, health: Mapping[str, float]) -> None:
        self._deadline = min(self._deadline, time.monotonic() + LISTENING_SECONDS)
        if time.monotonic() > self._deadline and self._endless():
            stop_requested.set()


def inspect(
    addresses: Sequence[str], options: Mapping[str, Any]
) -> tuple[dict[str, Any], Exception | None]:
    """The findings, and the fault that ended the reading early, if any."""
    job = LocalRun(Pipeline(tuple(addresses), (), options))
    job.plan.timing = replace(job.plan.timing, patience=OPENING_SAMPLES)
    job.observers.append(surveyor := _Surveyor(lambda: is_endless(job)))
    fault = None
    try:
        job.run()
    except ConnectorError as error:
        if not (surveyor.surveys or (job.source and job.source.examples())):
            raise
        fault = error
    streams = [survey.findings(stream) for stream, survey in surveyor.surveys.items()]
    told = job.plan.settings.chosen(*TABLE_GROUPS)  # without them, a run would read otherwise
    told |= {key: options[key] for key in ("pair_across", "schema_registry") if options.get(key)}
    told.pop("follow", None)
    for stream in streams:
        stream["suggested"] = told | stream["suggested"]
    skipped = dict(job.source.skipped) if job.source else {}
    roles = job.source and job.source.roles
    # The first stream's findings stand at the top, as nearly every source has just one.
    first = streams[0] if streams else {}
    return {
        "version": FORMAT_VERSION,
        **first,
        "skipped": skipped,
        "shape": roles and roles.shape,
        "columns": [column._asdict() for column in roles.columns] if roles else [],
        "messages": job.source.examples() if job.source else [],
        "other_streams": streams[1:],
    }, fault
