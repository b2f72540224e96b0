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
from ordstream.connectors.registry import STANDARD_STREAM
from ordstream.operators.clock import OPENING_SAMPLES
from ordstream.pipeline.observer import Observer, StreamStatus, Update
from ordstream.pipeline.pipeline import Pipeline
from ordstream.runtime.local import LocalRun
from ordstream.stages.quality import Quality

FORMAT_VERSION = 1
LISTENING_SECONDS = 5
"""How long a source without an end is watched."""

_MEANINGS = (
    *("time_column", "stream_column", "sensor_column", "value_column"),
    *("pair_across", "schema_registry"),
)
"""The settings that are suggested hold only along with these."""
_GAPS_LISTED = 10
_KEPT_VALUES = 2**17
_LONGEST_DELAY = 32


class _Survey:
    """One stream."""

    def __init__(self, first: Block) -> None:
        self._layout = first.layout
        self._quality = Quality(first.layout.channels)
        self._gaps = 0
        self._first_gaps: list[dict[str, Any]] = []
        self._start = self._end = self._time(first.times, 0)
        self._opening = np.empty((0, len(first.layout.channels)))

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
        self._quality.update(block.samples)
        self._end = self._time(block.times, -1)
        if (room := min(_KEPT_VALUES // block.samples.shape[1], 4096) - len(self._opening)) > 0:
            self._opening = np.concatenate([self._opening, block.samples[:room]])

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
        window = min(1000, max(self._quality.samples // 40 * 10, min(self._quality.samples, 30)))
        seconds = round(window / rate) if rate and rate >= 10 else 0
        suggested["window"] = f"{seconds}s" if seconds and window >= 1000 else window
        delay = _delay(self._opening[:, [channels.index(name) for name in usable]], window)
        return suggested | ({"delay": delay} if delay > 1 else {})


def _delay(samples: np.ndarray[Any, Any], window: int) -> int:
    """The first spacing at which a typical channel turns in at least a quarter of its steps.

    Closer samples mostly tie or run one way, so their patterns say little.
    """
    most = min(_LONGEST_DELAY, window // 20, len(samples) // 10) if samples.size else 0
    for delay in range(1, most + 1):
        with np.errstate(invalid="ignore"):
            steps = np.sign(samples[delay:] - samples[:-delay])
        if np.median((steps[delay:] * steps[:-delay] < 0).mean(axis=0)) >= 0.25:
            return delay
    return 1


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

    def endless() -> bool:
        assert job.source
        piped = STANDARD_STREAM in addresses
        return not piped and (job.source.live or job.source.progress() is None)

    job.observers.append(surveyor := _Surveyor(endless))
    fault = None
    try:
        job.run()
    except ConnectorError as error:
        if not (surveyor.surveys or (job.source and job.source.examples())):
            raise
        fault = error
    streams = [survey.findings(stream) for stream, survey in surveyor.surveys.items()]
    for stream in streams:
        told = {name: options[name] for name in _MEANINGS if options.get(name)}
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
