"""From a source to its scan, through the stages that `run` reads it with."""

import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import stop_requested
from ordstream.connectors.payloads import Block
from ordstream.connectors.registry import Held
from ordstream.operators import SettingsError, Transcript
from ordstream.operators.clock import OPENING_SAMPLES
from ordstream.operators.scan.record import most_samples
from ordstream.operators.scan.search import checked_pairs
from ordstream.operators.spans import AUTO, span_items, span_samples
from ordstream.operators.transcript import MOST_LAGS
from ordstream.pipeline.observer import Update
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.stage import Context, Stage
from ordstream.runtime.listening import is_endless
from ordstream.runtime.local import LocalRun
from ordstream.runtime.progress import ProgressBar
from ordstream.runtime.signals import stopping_on_signals
from ordstream.scanning.opening import Opening, first_samples
from ordstream.scanning.report import Question, Scan
from ordstream.settings import READING, AnalysisOptions
from ordstream.settings.command import arguments
from ordstream.settings.operators import (
    filter_operators,
    pair_operators,
    source_channels,
)
from ordstream.settings.table import names_in, settings_from

LISTENING_SECONDS = 10
MOST_STREAMS = 16

logger = logging.getLogger(__name__)


class _Keeping(Stage):
    """Ends each stream's stages. If `pooled`, all streams are stretches of one record."""

    name = "keeping"

    def __init__(self, kept: dict[str, Opening], options: AnalysisOptions, pooled: bool) -> None:
        self._kept, self._options, self._pooled = kept, options, pooled

    def prepare(self, context: Context) -> None:
        self.context, info = context, context.info
        self._key = "" if self._pooled else context.stream
        self._follows = self._key in self._kept
        if len(self._kept) == MOST_STREAMS and not self._follows:
            logger.warning("only the first %d streams are scanned.", MOST_STREAMS)
        elif not self._follows:
            _question(Opening(context, 0), self._options)  # refuses now what cannot work
            most = first_samples(self._options.first, info) or most_samples(len(info.channels))
            self._kept[self._key] = Opening(context, most)

    def update(self, item: Block) -> list[Update]:
        if (opening := self._kept.get(self._key)) and not opening.full:
            opening.add(replace(item, gap=0) if self._follows else item)
            self._follows = False
        return [Update(item.stream, [item])]


def scan_sources(
    sources: Sequence[str], options: Mapping[str, Any], *, pooled: bool = False
) -> Scan:
    """The scan of the first stream, which holds those of the others."""
    settings = settings_from(options)
    operators = (*filter_operators(settings.filters), *pair_operators(settings))
    reading = {**options, "channels": source_channels(settings), "delay": (), "lag": ()}
    run = LocalRun(Pipeline(tuple(sources), operators, reading))
    if len(run.plan.variants) > 1:
        raise SettingsError("a scan takes one --band. Scan each in turn.")
    kept: dict[str, Opening] = {}
    run.plan.timing = replace(run.plan.timing, patience=OPENING_SAMPLES)
    run.plan.ending = lambda: _Keeping(kept, settings.analysis, pooled)
    _read(run, kept, settings.analysis.first)
    if not kept:
        raise ConnectorError("there were no samples to scan. Check the source.")
    scans = []
    for opening in kept.values():
        question = _question(opening, settings.analysis)
        question = replace(question, needs_all_channels="mixed_rates" in options)
        with closing(ProgressBar("scanning")) as bar:
            findings = question.answer(bar.show)
        in_memory = any(isinstance(source, Held) for source in sources)
        words = arguments(sources, _same_reading(options, opening.context))
        scans.append(Scan(question, findings, None if in_memory else list(words)))
    scans[0].other_streams = scans[1:]
    return scans[0]


def _read(run: LocalRun, kept: dict[str, Opening], first: str | None) -> None:
    deadline = None
    for _ in run.steps(stopping_on_signals()):
        if deadline is None and is_endless(run):
            deadline = time.monotonic() + LISTENING_SECONDS
            span = first or f"{LISTENING_SECONDS} s; --first sets how much to wait for"
            logger.info("reading for %s. Ctrl-C scans what has come so far.", span)
        full = bool(kept) and all(opening.full for opening in kept.values())
        if full and not first and not stop_requested.is_set():
            most = f"{next(iter(kept.values())).most:,}"
            logger.warning("a scan takes the first %s samples. --decimate reaches further.", most)
        if full or (deadline and not first and time.monotonic() > deadline):
            stop_requested.set()
    if run._status:  # a file that was cut short would give another answer
        raise KeyboardInterrupt


def _question(opening: Opening, options: AnalysisOptions) -> Question:
    info = opening.context.info
    named = info.pairs and [(info.column(a), info.column(b)) for a, b in info.pairs]
    pairs = checked_pairs(named or None, len(info.channels))
    delays = [span_samples(text, info.rate, "--delay") for text in _fixed(options.delay, "--delay")]
    lags = None
    if texts := _fixed(options.lag, "--lag"):
        (transcript := Transcript(texts)).prepare(info)
        lags = transcript._lags
    record = opening.record(options.ties, options.seed)
    return Question(opening.context.stream, record, info.rate, pairs, delays or None, lags)


def _fixed(texts: tuple[str, ...], option: str) -> list[str]:
    return [item for item in span_items(texts, option, MOST_LAGS) if item != AUTO]


def _same_reading(options: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """Those with which `run` gets the same samples."""
    if context.aligned and context.unfiltered.rate:  # fewer sensors might get another grid
        step = np.format_float_positional(1 / context.unfiltered.rate, 12, trim="-")
        options = {"align": f"{step}s", **options}
    # The pairs that the scan found take the place of those that it was given.
    replaced = () if "mixed_rates" in options else ("channels", "pair")
    names = names_in(*READING, "filters", "pair", "ties", "seed")
    return {name: options.get(name) for name in names if name not in replaced}
