"""Runs a pipeline in this process: puts the run together, drives it, and takes it apart."""

import logging
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import STANDARD_STREAM, local_path, open_source
from ordstream.pipeline.observer import Observer
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.plan import Plan
from ordstream.runtime.checkpoint import Checkpoint, PackedStreams, Snapshot
from ordstream.runtime.condition_means import MeansFile
from ordstream.runtime.dismissals import Dismissals
from ordstream.runtime.host import Host
from ordstream.runtime.outputs import (
    Outputs,
    check_distinct,
    destinations,
    open_view,
    resumed_letters,
    short_name,
)
from ordstream.runtime.playback import Playback
from ordstream.runtime.progress import ProgressBar
from ordstream.runtime.provenance import Provenance, may_record
from ordstream.runtime.runner import Runner
from ordstream.runtime.signals import stopping_on_signals
from ordstream.runtime.study import Study
from ordstream.runtime.suitability import check_run
from ordstream.runtime.summary import Summary, tell_counts
from ordstream.runtime.warm_up import warm_up_aligner, warm_up_analysis
from ordstream.settings.groups import group_file

TERMINAL = "terminal"

logger = logging.getLogger(__name__)


class LocalRun:
    """`caption` gives the terminal view a line of text for the latest sample number."""

    def __init__(
        self,
        pipeline: Pipeline,
        observers: Iterable[Observer] = (),
        caption: Callable[[int], str] | None = None,
    ) -> None:
        if not pipeline._sources:
            raise ConnectorError("there is nothing to read. Give a SOURCE, or begin with read().")
        plan = self.plan = Plan(pipeline)
        self.observers, self._caption = list(observers), caption
        settings = self._settings = plan.settings
        self._provenance = Provenance(plan)
        given = (plan.channels, settings.text, settings.recording, settings.kafka)
        self._options = ConnectorOptions(*given, metadata=self._provenance.metadata)
        shown = settings.output.to if plan.analysis else ()
        self._terminal, self._reports = TERMINAL in shown, list(filter(_is_report, shown))
        views = {("rows", address) for address in (TERMINAL, *self._reports)}
        self._destinations = [to for to in destinations(plan) if to not in views]
        self._summaries = list(filter(None, [settings.study.summary]))
        self._group_file = list(filter(None, [group_file(settings.analysis.group)]))
        self.source: Source | None = None
        """Set once it is open."""
        self.dismissals = Dismissals()
        self._command = pipeline._command
        self._status = 0

    def run(self) -> int:
        """The exit status: that of the signal if a finite input was cut short, and else 0."""
        for _ in self.steps(stopping_on_signals()):
            pass
        return self._status

    def steps(
        self, stopping: AbstractContextManager[list[int]] | None = None
    ) -> Generator[None, None, None]:
        """Yields after every batch."""
        options = self._settings.dashboard
        with ExitStack() as closing:
            study = Study(self.plan, self._options) if self._settings.study.each else None
            source = self.source = study or self._open_source()
            closing.callback(source.close)
            self._check(source)
            if source.live or self._settings.run.speed:
                warm_up_analysis(self.plan)
            if source.live:  # it may turn out to bring single readings
                warm_up_aligner()
            checkpoint = self._checkpoint(source, closing)
            snapshot = checkpoint.load() if checkpoint else None
            about = options, self._command, self.dismissals
            served = [open_view("server", *about)] if options.dashboard or options.metrics else []
            for server in served:
                closing.callback(server.close)
            with ExitStack() as writing, stopping or nullcontext([]) as signals:
                runner = self._runner(source, checkpoint, snapshot, writing)
                writing.callback(self.dismissals.close)
                runner.outputs.observers += served
                summary = Summary(runner.outputs, self._settings.alerts, aloud=not self.observers)
                if snapshot and snapshot.finished:
                    logger.info("this run is already complete; its outputs are as it left them.")
                    return
                yield from study.steps(runner) if study else runner.steps()
                writing.close()
            summary.tell()
            tell_counts(runner, study.counters if study else runner.host.counters())
            if runner.ended or not checkpoint:  # else good samples may only be waiting in it
                runner.outputs.rejections.check(runner.outputs.totals, bool(self.plan.analysis))
            if runner.ended and options.dashboard and sys.stderr.isatty():
                served[0].linger()
            if signals and not (runner.ended or source.live) and source.progress() is not None:
                self._status = 128 + signals[0]
            elif study:
                study.report()

    def _open_source(self) -> Source:
        if len(self.plan.sources) == 1:
            return open_source(self.plan.sources[0], self._options)
        from ordstream.stages.alignment.merged import MergedSource

        # Channels are chosen and left out by their merged names.
        whole = replace(self._options, channels=(), text=replace(self._options.text, exclude=()))
        with ExitStack() as opened:
            sources = []
            for address in self.plan.sources:
                sources.append(open_source(address, whole))
                opened.callback(sources[-1].close)
            merged = MergedSource(sources, self._settings.recording.merge)
            opened.pop_all()
        return merged

    def _check(self, source: Source) -> None:
        outputs = [to.address for to in self._destinations] + self._reports + self._summaries
        baseline = map(Path, filter(None, [self._settings.alerts.baseline]))
        check_distinct(outputs, self.plan.sources, [*source.files, *self._group_file, *baseline])
        check_run(self.plan, source, bool(self._reports))
        if not isinstance(source, Study):
            self.plan.meet(source)

    def _checkpoint(self, source: Source, closing: ExitStack) -> Checkpoint | None:
        if self._settings.run.checkpoint is None:
            return None
        checkpoint = Checkpoint(
            Path(self._settings.run.checkpoint),
            self.plan,
            # A followed file is meant to change; its position tells if it is still the same one.
            [*(() if source.live else source.files), *self._group_file],
            source=list(map(short_name, self.plan.sources)),
            to=[f"{to.takes} to {short_name(to.address)}" for to in self._destinations],
        )
        closing.callback(checkpoint.close)
        return checkpoint

    def _runner(
        self,
        source: Source,
        checkpoint: Checkpoint | None,
        snapshot: Snapshot | None,
        closing: ExitStack,
    ) -> Runner:
        run = self._settings.run
        outputs = Outputs()
        closing.callback(outputs.close)
        for index, destination in enumerate(self._destinations):
            position = snapshot.sinks[index] if snapshot else ({} if checkpoint else None)
            if snapshot and destination.takes == "rejected":
                position = resumed_letters(destination.address, position)
            webhook = self._settings.alerts.webhook(destination.address)
            outputs.open(destination, replace(self._options, webhook=webhook), position)
        playback, packed = Playback(source, run.speed, self._settings.input.rate), PackedStreams()
        show_progress = self._add_views(outputs, closing)
        self._provenance.resumed = snapshot.streams if snapshot else {}
        if snapshot and not snapshot.finished:
            playback.seek(snapshot.source)
            packed.update(snapshot.streams)
            outputs.totals.update(snapshot.totals)
            logger.info("resuming after %s samples.", f"{snapshot.totals['samples']:,}")
        host = Host(self.plan, packed, outputs, keyed=source.keyed, opening=playback.openings.get)
        prompt = bool(source.live or run.speed)
        return Runner(
            source,
            playback,
            host,
            packed,
            outputs,
            checkpoint,
            prompt,
            show_progress,
            self.dismissals,
        )

    def _add_views(self, outputs: Outputs, closing: ExitStack) -> Callable[[float], None]:
        """Returns what shows the progress."""
        for observer in self.observers:
            outputs.watch(observer)
        if any(map(may_record, [*self._summaries, *self._settings.output.to])):
            outputs.watch(self._provenance)
        for address in self._summaries:
            outputs.watch(MeansFile(address, self._options))
        for address in self._reports:
            outputs.watch(open_view("report", Path(address), self._command))
        if self._terminal:
            from ordstream.connectors.terminal.sink import TerminalSink

            outputs.show("rows", view := TerminalSink(self._caption))
            return view.show_progress
        if sys.stdout.isatty() and STANDARD_STREAM in (to.address for to in self._destinations):
            return lambda _: None
        closing.callback((bar := ProgressBar()).close)
        return bar.show


def _is_report(address: str) -> bool:
    return (local_path(address) or Path()).suffix.lower() in (".html", ".htm")
