"""A pipeline, checked once for all streams."""

import logging
import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, cast

from ordstream.connectors.durations import parse_duration
from ordstream.connectors.interfaces import Source
from ordstream.connectors.payloads import Times
from ordstream.connectors.recordings.options import warn_of_idle_options
from ordstream.connectors.roles.applicable import check_applicable, check_exclusions
from ordstream.operators import (
    Histogram,
    Measures,
    OrdinalEncoder,
    SettingsError,
    StreamInfo,
    SymbolEncoder,
    ThresholdEncoder,
    Transcript,
)
from ordstream.operators.clock import OPENING_SAMPLES
from ordstream.operators.conditioning import Decimate
from ordstream.operators.errors import whole_number
from ordstream.operators.spans import check_span
from ordstream.pipeline.analysis import Analysis, Steps, is_ours, place_of
from ordstream.pipeline.choose_pairs import ChoosePairs
from ordstream.pipeline.monitor import Monitor
from ordstream.pipeline.pipeline import Pipeline
from ordstream.pipeline.stage import Stage, Stream
from ordstream.pipeline.variants import Variant, combinations
from ordstream.settings import TABLE_GROUPS, InputOptions, listed_channels
from ordstream.settings.table import settings_from
from ordstream.stages.intake.omitting import NameCheck
from ordstream.stages.intake.timeline import Timing
from ordstream.stages.measuring import Unmeasured
from ordstream.stages.order import stages

_FEWEST_SURROGATES = 39
_ENCODERS = OrdinalEncoder | SymbolEncoder | ThresholdEncoder


class Plan:
    """Refuses, before any data is read, whatever is wrong whichever data comes."""

    def __init__(self, pipeline: Pipeline) -> None:
        settings = self.settings = settings_from(pipeline._options)
        self.sources = pipeline._sources
        self.channels = listed_channels(settings.input.channels)
        """What the source must deliver; empty for every signal."""
        self.operators = pipeline._operators
        self.variants = [
            Variant(labels, *split_at_encoder(steps), alerts)
            for labels, steps, alerts in combinations(self.operators, settings.alerts)
        ]
        self.filters, self.analysis = self.variants[0].filters, self.variants[0].analysis
        self.ending: Callable[[], Stage] = Unmeasured
        """The last stage, if nothing is measured."""
        self.check_names: NameCheck | None = None
        self.timing = _stated_timing(settings.input)
        whole_number("--max-streams", settings.run.max_streams, 1, 10**7)
        self.idle_seconds = parse_duration(settings.run.idle, "--idle")
        self.stall_seconds: float | None = None
        if self.analysis and settings.analysis.first and not self.variants[0].automatic:
            raise SettingsError("--first is for --delay auto and --lag auto. Add one, or drop it.")
        if self.analysis:
            self._check_analysis(self._step(Histogram))
        if settings.alerts.wanted:
            from ordstream.stages.alerts.checks import check_options
            from ordstream.stages.alerts.recorded import with_recorded

            if not self.analysis:
                raise SettingsError("Alerts watch results. Put an encoder and the measures first.")
            for variant in self.variants:
                check_options(variant.alerts)
            self.variants = [with_recorded(variant, pipeline) for variant in self.variants]
            self.stall_seconds = parse_duration(settings.alerts.stall, "--stall")
        self.identity = settings.chosen(*TABLE_GROUPS) | self.stream("").settings()
        """The settings, resolved as far as they can be without a stream."""

    def meet(self, source: Source) -> None:
        """Refuse the options that this source cannot follow, and suit the streams to it."""
        check_applicable(self.settings.text, source)
        warn_of_idle_options(self.settings.recording, source.own_options)
        self.check_names = partial(check_exclusions, self.settings.text, source)
        if source.roles and source.roles.stream and not (source.live or source.keyed):
            # Nobody waits for a file, so each stream learns from as many times as a lone one.
            self.timing = replace(self.timing, patience=OPENING_SAMPLES, patience_seconds=math.inf)

    def stream(self, name: str, opening: Times | None = None) -> Stream:
        return Stream(name, list(stages(self, opening)))

    def _step(self, kind: type) -> Any:
        return self.analysis[place_of(kind, self.analysis)]

    def _check_analysis(self, histogram: Histogram) -> None:
        self.trial(channels=2)
        if 0 < histogram._surrogates < _FEWEST_SURROGATES:
            logging.getLogger(__name__).warning(
                "with %d surrogates no p-value can reach 0.05. Use at least %d.",
                *(histogram._surrogates, _FEWEST_SURROGATES),
            )
        # A live stream's clock may be watched until the first row is due.
        span = str(histogram._spans["window"] or histogram.window) if histogram.window else None
        span = span or str(histogram._spans["hop"] or 100)
        if (seconds := check_span(span, "--window")) is not None:
            self.timing = replace(self.timing, patience=OPENING_SAMPLES, patience_seconds=seconds)
        else:
            kept = math.prod(each.factor for each in self.filters if isinstance(each, Decimate))
            patience = max(int(span) * kept, 8 if histogram._durations else 2)
            self.timing = replace(self.timing, patience=patience)

    def trial(self, channels: int, *ending: Histogram | Measures) -> Analysis | None:
        """A small analysis with these settings, or with another `ending` after the transcripts.

        A user's operators are left out, as they may suit only real streams.
        """
        transcript, histogram = self._step(Transcript), self._step(Histogram)
        ours = [step for step in self.analysis if is_ours(step)]
        if not isinstance(ours[0], _ENCODERS) or not isinstance(ours[-1], Measures):
            return None
        size = max(64, histogram._surrogates + 1)
        window = size if histogram.window else None if histogram._half_life else "all"
        half_life = size if histogram._half_life else None
        small = Histogram(window, size, half_life=half_life, surrogates=histogram._surrogates)
        pairing = Transcript(transcript._lags, horizon=transcript._horizon)
        encoder = copy(ours[0])
        if isinstance(encoder, OrdinalEncoder):
            encoder._names = None
            encoder = encoder._at(1) if encoder._unsettled else encoder
        stream = StreamInfo(tuple(map(str, range(channels))), self.timing.rate or 1.0)
        threads = min(self.settings.analysis.threads, 1)
        return Analysis([encoder, pairing, *(ending or (small, ours[-1]))], stream, threads)


def split_at_encoder(operators: Steps) -> tuple[Steps, Steps]:
    """The operators on samples, and the rest. A user's own encoder comes just before Transcript."""
    for index, step in enumerate(operators):
        if isinstance(step, Monitor):
            chosen = ChoosePairs((), list(map(":".join, step.pairs)))
            encoder, transcript, *rest = cast("list[Any]", step._templates)
            own = [encoder, Transcript(transcript._lags, horizon=transcript._horizon), *rest]
            return [*operators[:index], chosen], [*own, *operators[index + 1 :]]
        if isinstance(step, _ENCODERS | Transcript | Histogram | Measures):
            index = index if isinstance(step, _ENCODERS) else max(index - 1, 0)
            return operators[:index], operators[index:]
    return operators, ()


def _stated_timing(options: InputOptions) -> Timing:
    if options.rate is not None and not 0 < options.rate < math.inf:
        raise SettingsError(f"--rate must be above 0, not {options.rate}. Give samples per second.")
    max_gap = None if options.max_gap is None else parse_duration(options.max_gap, "--max-gap")
    if max_gap == 0:
        raise SettingsError("--max-gap 0 would make every step a gap. Give a longer duration.")
    return Timing(options.rate, max_gap)
