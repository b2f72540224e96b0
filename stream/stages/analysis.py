"""One stream from end to end: intake, filters, monitor, alerts. It does no I/O."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ordstream.connectors.payloads import Block, Event, Layout, Readings, Rows, Times
from ordstream.operators import Results
from ordstream.operators.base import State, nest, unnest
from ordstream.pipeline.monitor import Monitor
from ordstream.runtime.observer import StreamStatus, Update
from ordstream.settings.plan import Plan
from ordstream.stages.conditioning import Conditioning
from ordstream.stages.intake.intake import Intake
from ordstream.stages.intake.slices import part
from ordstream.stages.quality import Quality

if TYPE_CHECKING:
    from ordstream.stages.alerts.stage import Alerts

_VALUES_AT_ONCE = 2**20
_LARGEST_SHOWN_GROUP = 720

logger = logging.getLogger(__name__)


class Analysis:
    """What it yields, and its state, do not depend on how the input was cut."""

    def __init__(self, stream: str, plan: Plan, opening: Times | None = None) -> None:
        self._stream, self._plan = stream, plan
        timing = replace(plan.timing, opening=opening)
        self.intake = Intake(stream, plan.source_channels, plan.settings.align, timing)
        self._core: _Core | None = None

    @property
    def started(self) -> bool:
        """The settings have proved to suit this stream."""
        return self._core is not None

    def feed(self, item: Block | Readings) -> Iterator[Update]:
        """Updates of bounded size. The first has rows, if only to announce the columns."""
        return self._analyse(self.intake.feed(item))

    def finish(self) -> Iterator[Update]:
        yield from self._analyse(self.intake.finish())
        if self._core:
            yield self._core.finish()

    def stall(self, seconds: float) -> list[Event]:
        return self._core.alerts.stall(seconds) if self._core and self._core.alerts else []

    def status(self) -> StreamStatus | None:
        return self._core.status(self.intake.counters) if self._core else None

    def _analyse(self, blocks: Iterable[Block]) -> Iterator[Update]:
        for block in blocks:
            core = self._core = self._core or _Core(self._stream, self._plan, block.layout)
            for start in range(0, len(block.samples), core.samples_at_once):
                yield core.analyse(part(block, start, start + core.samples_at_once))

    def get_state(self) -> State:
        core = self._core.get_state() if self._core else {}
        return nest({"intake": self.intake.get_state(), "core": core})

    def set_state(self, state: State) -> None:
        """Call it on a fresh instance."""
        self.intake.set_state(unnest(state, "intake"))
        if core := unnest(state, "core"):
            assert self.intake.layout
            self._core = _Core(self._stream, self._plan, self.intake.layout)
            self._core.set_state(core)


class _Core:
    """The part that can only be built once the stream's channels and rate are known."""

    def __init__(self, stream: str, plan: Plan, given: Layout) -> None:
        self._stream, self._tie_rule = stream, plan.settings.analysis.ties
        filters = plan.settings.filters
        self._conditioning = Conditioning(filters, given.channels, given.rate, given.offered)
        channels, rate = self._conditioning.channels, self._conditioning.rate
        offered = () if filters.bipolar else given.offered
        arguments = plan.arguments(Layout(channels, offered, rate))
        monitor = self._monitor = Monitor(**arguments)
        half_life = arguments.get("half_life")
        plan.warn_about(monitor, half_life)
        self._layout = Layout(monitor.channels, rate=rate, utc=given.utc, gaps_marked=True)
        self._columns = (
            None if monitor.channels == channels else list(map(channels.index, monitor.channels))
        )
        self._quality = Quality(monitor.channels)
        self._ordinal = arguments["group"] is None and arguments["thresholds"] is None
        self._warned_of: set[str] = set()
        self._last_time: Times | None = None
        self._announced = False
        rows = _VALUES_AT_ONCE // (len(monitor.pairs) * len(monitor.columns))
        self.samples_at_once = max(rows, 1) * monitor.hop
        self.alerts: Alerts | None = None
        if plan.settings.alerts.wanted:
            from ordstream.stages.alerts import context, stage

            settings, factory = plan.comparable(monitor, half_life), partial(Monitor, **arguments)
            about = context.Context(stream, monitor, half_life, rate, settings, factory)
            self.alerts = stage.Alerts(plan.settings.alerts, about)

    def analyse(self, block: Block) -> Update:
        update, gap = Update(self._stream), block.gap
        if gap is not None:
            gap = self._monitor.gap(self._conditioning.gap(gap))
            if self.alerts:
                update.events += self.alerts.gap(
                    gap, None if block.times is None else block.times[0]
                )
        samples, times = self._conditioning.apply(block.samples, block.times)
        if self._columns is not None:
            samples = samples[:, self._columns]
        results, before = self._monitor.update(samples), self._quality.samples
        self._quality.update(samples)
        if times is not None and len(times):
            self._last_time = times[-1:].copy()
        signals = Block(self._stream, self._layout, samples, times, gap)
        update.signals.append(signals)
        rows = self._rows(results, None if times is None else times[results.sample - before - 1])
        if len(rows.sample) or not self._announced:
            update.rows.append(rows)
            self._announced = True
        if before < max(self._monitor.window or 0, 100) <= self._quality.samples:
            self._warn_of_channels()
        if self.alerts:
            update.events += self.alerts.observe(signals, rows)
        return update

    def finish(self) -> Update:
        update = Update(self._stream)
        if (last := self._monitor.finish()) is not None:
            update.rows.append(self._rows(last, self._last_time))
        elif (samples := self._quality.samples) < (
            due := self._monitor.window or self._monitor.hop
        ):
            logger.warning(
                "%s: the input has %d samples, shorter than the %s of %d, so there are no rows. "
                "Use a shorter one, or --window all.",
                *(self._stream, samples, "window" if self._monitor.window else "hop", due),
            )
        self._warn_of_channels()
        if self.alerts:
            update.events += self.alerts.finish()
        return update

    def _rows(self, results: Results, times: Times | None) -> Rows:
        pairs = self._monitor.pairs
        return Rows(self._stream, pairs, results.sample, times, results, self._layout.utc)

    def _warn_of_channels(self) -> None:
        if self._ordinal:
            self._quality.warn(self._stream, self._tie_rule, self._warned_of)

    def status(self, counters: dict[str, int]) -> StreamStatus:
        monitor = self._monitor
        shown = monitor.group.size <= _LARGEST_SHOWN_GROUP
        counts = monitor._transcript_counts() if shown else np.empty((len(monitor.pairs), 0))
        return StreamStatus(
            samples=self._quality.samples,
            rate=self._layout.rate,
            window=monitor.window,
            hop=monitor.hop,
            counters=counters,
            ties=self._quality.ties,
            transcripts=monitor.group.labels if shown else (),
            transcript_counts=counts.astype(np.float64),
            baseline=self.alerts.baseline if self.alerts else {},
        )

    def _parts(self) -> dict[str, Conditioning | Monitor | Quality | Alerts]:
        alerts = {"alerts": self.alerts} if self.alerts else {}
        return {
            "filters": self._conditioning,
            "monitor": self._monitor,
            "quality": self._quality,
            **alerts,
        }

    def get_state(self) -> State:
        state = nest({name: stage.get_state() for name, stage in self._parts().items()})
        return state if self._last_time is None else state | {"time": self._last_time.copy()}

    def set_state(self, state: State) -> None:
        for name, stage in self._parts().items():
            stage.set_state(unnest(state, name))
        self._last_time = state.get("time")
