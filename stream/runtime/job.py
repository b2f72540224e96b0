"""Puts a run together from the settings, runs it, and takes it apart."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ordstream.connectors.durations import parse_duration
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Times
from ordstream.connectors.registry import STANDARD_STREAM, open_source
from ordstream.operators.errors import whole_number
from ordstream.runtime.checkpoint import Checkpoint, Snapshot
from ordstream.runtime.observer import Observer
from ordstream.runtime.outputs import Destination, Outputs, check_distinct, short_name
from ordstream.runtime.playback import Playback
from ordstream.runtime.progress import ProgressBar
from ordstream.runtime.runner import Runner
from ordstream.runtime.signals import stopping_on_signals
from ordstream.runtime.streams import Stage, Streams
from ordstream.runtime.warm_up import warm_up_aligner
from ordstream.settings import Settings

if TYPE_CHECKING:
    from ordstream.dashboard.server import Dashboard

logger = logging.getLogger(__name__)


@dataclass
class Job:
    """What differs between `run`, `send`, `inspect` and `demo`."""

    addresses: Sequence[str]
    settings: Settings
    channels: tuple[str, ...]
    start_stream: Callable[[str, Times | None], Stage]
    destinations: list[Destination] = field(default_factory=list)
    reports: list[str] = field(default_factory=list)
    terminal: bool = False
    caption: Callable[[int], str] | None = None
    observers: list[Observer] = field(default_factory=list)
    other_inputs: list[Path] = field(default_factory=list)
    other_outputs: list[str] = field(default_factory=list)
    warm_up: Callable[[], None] = lambda: None
    source: Source | None = None
    """Set once it is open."""

    def run(self) -> int:
        """The exit status: that of the signal if a finite input was cut short, and else 0."""
        with ExitStack() as closing:
            source = self.source = self._open_source()
            closing.callback(source.close)
            self._check(source)
            if source.live or self.settings.run.speed:
                self.warm_up()
            if source.live:  # it may turn out to bring single readings
                warm_up_aligner()
            checkpoint = self._checkpoint(source, closing)
            snapshot = checkpoint.load() if checkpoint else None
            dashboard = self._dashboard(closing)
            with ExitStack() as writing, stopping_on_signals() as signals:
                runner = self._runner(source, checkpoint, snapshot, writing)
                runner.outputs.observers += [dashboard] if dashboard else []
                if snapshot and snapshot.finished:
                    logger.info("this run is already complete; its outputs are as it left them.")
                    return 0
                ended = runner.run()
                writing.close()
            _summarise(runner)
            if ended and dashboard and self.settings.dashboard.dashboard and sys.stderr.isatty():
                dashboard.linger()
            cut_short = not (ended or source.live) and source.progress() is not None
            return 128 + signals[0] if cut_short and signals else 0

    @property
    def _options(self) -> ConnectorOptions:
        settings = self.settings
        return ConnectorOptions(self.channels, settings.text, settings.recording, settings.kafka)

    def _open_source(self) -> Source:
        if len(self.addresses) == 1:
            return open_source(self.addresses[0], self._options)
        from ordstream.stages.alignment.merged import MergedSource

        with ExitStack() as opened:
            sources = []
            for address in self.addresses:
                sources.append(open_source(address, replace(self._options, channels=())))
                opened.callback(sources[-1].close)
            merged = MergedSource(sources)
            opened.pop_all()
        return merged

    def _check(self, source: Source) -> None:
        run = self.settings.run
        outputs = [to.address for to in self.destinations] + self.reports + self.other_outputs
        check_distinct(outputs, self.addresses, [*source.files, *self.other_inputs])
        whole_number("--max-streams", run.max_streams, 1, 10**7)
        if run.speed is not None and not 0 < run.speed < math.inf:
            raise ConnectorError(f"--speed must be above 0, not {run.speed:g}. 1 is real time.")
        if run.speed and source.live and self.addresses != (STANDARD_STREAM,):
            raise ConnectorError("a live source sets its own pace. Leave --speed out.")
        if run.checkpoint and not source.seekable:
            raise ConnectorError(
                "--checkpoint needs a source that can be read again: a file, a topic or henon:. "
                "Record this one with `ordstream send` and analyse the copy."
            )
        if run.checkpoint and run.speed and source.keyed:
            raise ConnectorError("a topic cannot be replayed with both --speed and --checkpoint.")
        if run.checkpoint and self.reports:
            raise ConnectorError(
                "an .html report covers one unbroken run. Make it without --checkpoint."
            )

    def _checkpoint(self, source: Source, closing: ExitStack) -> Checkpoint | None:
        if self.settings.run.checkpoint is None:
            return None
        identity = self.settings.shaping_state() | {
            "source": [short_name(address) for address in self.addresses],
            "to": [f"{to.takes} to {short_name(to.address)}" for to in self.destinations],
        }
        # A followed file is meant to change; its position tells whether it is still the same one.
        inputs = [*(() if source.live else source.files), *self.other_inputs]
        checkpoint = Checkpoint(Path(self.settings.run.checkpoint), identity, inputs)
        closing.callback(checkpoint.close)
        return checkpoint

    def _dashboard(self, closing: ExitStack) -> Dashboard | None:
        options = self.settings.dashboard
        if not (options.dashboard or options.metrics):
            return None
        from ordstream.dashboard.server import serve

        dashboard = serve(options)
        closing.callback(dashboard.close)
        return dashboard

    def _runner(
        self,
        source: Source,
        checkpoint: Checkpoint | None,
        snapshot: Snapshot | None,
        closing: ExitStack,
    ) -> Runner:
        run, alerts = self.settings.run, self.settings.alerts
        outputs = Outputs()
        closing.callback(outputs.close)
        for index, destination in enumerate(self.destinations):
            position = snapshot.sinks[index] if snapshot else ({} if checkpoint else None)
            outputs.open(destination, self._options, position)
        playback = Playback(source, run.speed, self.settings.input.rate)
        runner = Runner(
            source,
            playback,
            Streams(
                lambda name: self.start_stream(name, playback.opening),
                source.keyed,
                run.max_streams,
            ),
            outputs,
            checkpoint,
            prompt=bool(source.live or run.speed),
            idle_seconds=parse_duration(run.idle, "--idle"),
            stall_seconds=parse_duration(alerts.stall, "--stall") if alerts.wanted else None,
            show_progress=self._add_views(outputs, closing),
        )
        if snapshot and not snapshot.finished:
            runner.resume(snapshot)
            logger.info("resuming after %s samples.", f"{snapshot.totals['samples']:,}")
        return runner

    def _add_views(self, outputs: Outputs, closing: ExitStack) -> Callable[[float], None]:
        """Returns what shows the progress."""
        for observer in self.observers:
            outputs.watch(observer)
        for address in self.reports:
            from ordstream.dashboard.report import Report

            outputs.watch(Report(Path(address)))
        if self.terminal:
            from ordstream.connectors.terminal.sink import TerminalSink

            outputs.show("rows", view := TerminalSink(self.caption))
            return view.show_progress
        if sys.stdout.isatty() and STANDARD_STREAM in (to.address for to in self.destinations):
            return lambda _: None
        closing.callback((bar := ProgressBar()).close)
        return bar.show


def _summarise(runner: Runner) -> None:
    totals = runner.outputs.totals
    counters = [runner.streams[stream].intake.counters for stream in runner.streams]
    words = {"gaps": "gaps", "duplicates": "repeated samples", "late": "late samples"}
    figures = {word: sum(each[name] for each in counters) for name, word in words.items()}
    figures["rejected messages"] = totals["rejected"]
    if notable := [f"{word}: {count:,}" for word, count in figures.items() if count]:
        logger.info("samples: %s; %s.", f"{totals['samples']:,}", "; ".join(notable))
    elif not totals["samples"]:
        logger.warning("the input had no samples.")
