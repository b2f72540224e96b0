"""The stage that turns blocks of samples into rows."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ordstream.connectors.payloads import Block, Rows, Times
from ordstream.operators import Results, SettingsError
from ordstream.operators.base import State, merged, nest, unnest
from ordstream.pipeline.analysis import Analysis, Steps, is_ours, settings_of
from ordstream.pipeline.observer import Update
from ordstream.pipeline.stage import Context, Stage
from ordstream.stages.intake.slices import part

_VALUES_AT_ONCE = 2**20
_LARGEST_SHOWN_GROUP = 720
_SAMPLES_PER_ELEMENT = 5
_MOST_LATE_ROWS = 4096

logger = logging.getLogger(__name__)


class Unmeasured(Stage):
    """Ends a pipeline that only passes samples on."""

    name = "unmeasured"

    def update(self, item: Block) -> list[Update]:
        return [Update(item.stream, [item])]


class Measuring(Stage):
    name = "measuring"

    def __init__(self, templates: Steps, threads: int) -> None:
        self._templates, self._threads = templates, threads
        self._resolved: dict[str, Any] | None = None
        self._samples, self._announced = 0, False
        self._last_time: Times | None = None
        # A user's operator may return a row later than it is due. Its time waits here.
        self._may_be_late = not all(map(is_ours, templates))
        self._due: State = {}

    def prepare(self, context: Context) -> None:
        info = context.info
        if len(info.channels) < 2 and not (info.pairs or self.settings().get("pair")):
            raise SettingsError(
                f"there is no pair to analyse, as the only channel is {info.channels[0]!r}. Give "
                "two, or pair it with itself and set --lag; on a topic with a key for each "
                "sensor, give --pair-across keys. `ordstream inspect` shows what was skipped."
            )
        analysis = self._analysis = Analysis(context.chosen or self._templates, info, self._threads)
        settings = self._resolved = analysis._settings() | {"analysed": list(info.channels)}
        if "pair" in settings:
            settings["pair"] = list(map(":".join, analysis.pairs))
        operators = merged([context.operators, settings])
        labels = dict(context.labels)
        if "delay" in labels:  # in samples, however it was typed
            labels["delay"] = settings["delay"]
        self.context = replace(context, measured=analysis, operators=operators, labels=labels)
        self._labels = {
            name: tuple(value) if isinstance(value, list) else (value,) * len(analysis.pairs)
            for name, value in labels.items()
        }
        rows = _VALUES_AT_ONCE // (len(analysis.pairs) * len(analysis.columns))
        self._at_once = max(rows, 1) * analysis.hop
        _warn_about(analysis, settings)

    def update(self, item: Block) -> Iterator[Update]:
        analysis, stream = self._analysis, self.context.stream
        if item.gap is not None:
            analysis.gap(item.gap)
        for start in range(0, len(item.samples) or 1, self._at_once):
            block = part(item, start, start + self._at_once)
            results, before, times = analysis.update(block.samples), self._samples, block.times
            self._samples += len(block.samples)
            if times is not None and len(times):
                self._last_time = times[-1:].copy()
                if self._may_be_late:
                    self._keep_due_times(before, times)
            update = Update(stream, [block])
            if len(results.sample) or not self._announced:
                update.rows.append(self._rows(results, times, before))
                self._announced = True
            yield update

    def finish(self) -> list[Update]:
        analysis, update = self._analysis, Update(self.context.stream)
        if (last := analysis.finish()) is not None:
            update.rows.append(self._rows(last, self._last_time, self._samples - 1))
        if self._samples < (due := analysis.window or analysis.hop) and not update.rows:
            logger.warning(
                "%s: the input has %d samples, shorter than the %s of %d, so there are no rows. "
                "Use a shorter one, or --window all.",
                *(update.stream, self._samples, "window" if analysis.window else "hop", due),
            )
        return [update]

    def _keep_due_times(self, before: int, times: Times) -> None:
        hop = self._analysis.hop
        due = np.arange(
            before + 1 + ((self._analysis.window or 0) - before - 1) % hop, self._samples + 1, hop
        )
        news = {"sample": due, "time": times[due - before - 1]}
        kept = {key: values[-_MOST_LATE_ROWS:] for key, values in self._due.items()}
        self._due = {key: np.append(kept.get(key, new[:0]), new) for key, new in news.items()}

    def _rows(self, results: Results, times: Times | None, before: int) -> Rows:
        if times is not None and self._due:
            places = np.searchsorted(self._due["sample"], results.sample)
            times = np.append(self._due["time"], times[-1:])[places]
            first = places.max(initial=0)
            self._due = {key: values[first:] for key, values in self._due.items()}
        elif times is not None:
            times = times[results.sample - before - 1]
        stream, pairs, utc = self.context.stream, self._analysis.pairs, self.context.layout.utc
        return Rows(stream, pairs, results.sample, times, results, utc, self._labels)

    def settings(self) -> dict[str, Any]:
        return self._resolved or settings_of(self._templates, self._templates)

    def status(self) -> dict[str, Any]:
        analysis = self._analysis
        shown = analysis.group.size <= _LARGEST_SHOWN_GROUP
        counts = analysis._transcript_counts() if shown else np.empty((len(analysis.pairs), 0))
        return {
            "samples": self._samples,
            "rate": self.context.layout.rate,
            "window": analysis.window,
            "hop": analysis.hop,
            "transcripts": analysis.group.labels if shown else (),
            "transcript_counts": counts.astype(np.float64),
        }

    def get_state(self) -> State:
        due = {key: values[-_MOST_LATE_ROWS:] for key, values in self._due.items()}
        state = nest({"monitor": self._analysis.get_state(), "due": due})
        state["samples"] = np.array(self._samples)
        return state if self._last_time is None else state | {"time": self._last_time.copy()}

    def set_state(self, state: State) -> None:
        self._analysis.set_state(unnest(state, "monitor"))
        self._samples, self._last_time = int(state["samples"]), state.get("time")
        self._due = unnest(state, "due")


def _warn_about(analysis: Analysis, settings: dict[str, Any]) -> None:
    span, size = analysis.window or settings.get("half_life"), analysis.group.size
    if span and span < _SAMPLES_PER_ELEMENT * size:
        logger.warning(
            "a window of %d samples is too short for the %d elements of %s: entropies will "
            "read low and JS distances high. Use at least %d samples, or a smaller --length.",
            *(span, size, analysis.group, _SAMPLES_PER_ELEMENT * size),
        )
    if settings.get("lag") == [0] and any(a == b for a, b in analysis.pairs):
        logger.warning("a channel paired with itself always matches at lag 0. Add --lag.")
