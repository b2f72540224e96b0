"""The settings, parsed and checked once for all streams."""

import json
import logging
import math
from dataclasses import replace
from typing import Any

from ordstream.connectors.channels import choose_channels, find_channel
from ordstream.connectors.durations import parse_duration
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Layout
from ordstream.operators import SettingsError
from ordstream.operators.clock import OPENING_SAMPLES
from ordstream.operators.histogram import DEFAULT_WINDOW
from ordstream.operators.spans import check_span, span_samples
from ordstream.operators.transcript import MOST_LAGS, check_pair_count
from ordstream.pipeline.monitor import Monitor
from ordstream.settings import AnalysisOptions, InputOptions, Settings
from ordstream.settings.groups import named_group
from ordstream.stages.conditioning import input_channels
from ordstream.stages.intake.timeline import Timing

_SAMPLES_PER_ELEMENT = 5
_FEWEST_SURROGATES = 39

logger = logging.getLogger(__name__)


def listed_channels(options: InputOptions) -> tuple[str, ...]:
    return tuple(
        name.strip() for text in options.channels for name in text.split(",") if name.strip()
    )


def stated_timing(options: InputOptions) -> Timing:
    if options.rate is not None and not 0 < options.rate < math.inf:
        raise SettingsError(f"--rate must be above 0, not {options.rate}. Give samples per second.")
    max_gap = None if options.max_gap is None else parse_duration(options.max_gap, "--max-gap")
    if max_gap == 0:
        raise SettingsError("--max-gap 0 would make every step a gap. Give a longer duration.")
    return Timing(options.rate, max_gap)


class Plan:
    """Refuses, before any data is read, whatever is wrong whichever data comes."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._options = settings, settings.analysis
        self._channels = listed_channels(settings.input)
        self._arguments = _monitor_arguments(self._options)
        self._spans = {
            name: text
            for name in ("window", "hop", "half_life")
            if (text := getattr(self._options, name)) is not None
            and (name, text) != ("window", "all")
        }
        durations = [check_span(text, _flag(name)) for name, text in self._spans.items()]
        self.source_channels = input_channels(settings.filters, self._wanted())
        """What the source must deliver; empty for every signal."""
        self.timing = self._patient(stated_timing(settings.input), any(durations))
        self.trial_monitor(channels=2)
        if settings.alerts.wanted:
            from ordstream.stages.alerts.stage import check_options

            check_options(settings.alerts)
        if 0 < self._options.surrogates < _FEWEST_SURROGATES:
            logger.warning(
                "with %d surrogates no p-value can reach 0.05. Use at least %d.",
                *(self._options.surrogates, _FEWEST_SURROGATES),
            )

    def _wanted(self) -> tuple[str, ...]:
        for text in self._options.pair:
            if ":" not in text.strip(" :"):
                raise SettingsError(f"--pair {text!r} is not two channels. Give source:target.")
        if any(text.count(":") > 1 for text in self._options.pair):
            return ()  # only the real names tell which colon divides the pair
        named = (name.strip() for text in self._options.pair for name in text.split(":"))
        return tuple(dict.fromkeys([*self._channels, *named]))

    def _patient(self, timing: Timing, needs_rate: bool) -> Timing:
        """How long a live stream's clock may be watched before the first row is due."""
        spans, kept = self._spans, self.settings.filters.decimate or 1
        unbounded = "half_life" in spans or self._options.window == "all"
        first_row = (
            spans.get("hop", "100") if unbounded else spans.get("window", str(DEFAULT_WINDOW))
        )
        if (seconds := check_span(first_row, "--window")) is not None:
            return replace(timing, patience=OPENING_SAMPLES, patience_seconds=seconds)
        return replace(timing, patience=max(int(first_row) * kept, 8 if needs_rate else 2))

    def trial_monitor(self, channels: int, **changes: Any) -> Monitor:
        """A small monitor with these settings, but for `changes`."""
        window = max(64, self._options.surrogates + 1)
        sizes: dict[str, Any] = {"hop": window, "threads": min(self._options.threads, 1)}
        if "half_life" in self._spans:
            sizes["half_life"] = window
        if "window" in self._spans or not (self._options.window or self._options.half_life):
            sizes["window"] = window
        return Monitor(list(map(str, range(channels))), **self._arguments | sizes | changes)

    def arguments(self, layout: Layout) -> dict[str, Any]:
        """Those of `Monitor`, for a stream whose conditioned samples have this layout."""
        numbered = layout.offered or layout.channels
        pairs = [_split_pair(text, numbered, layout.channels) for text in self._options.pair]
        listed = (
            choose_channels(self._channels, numbered, layout.channels) if self._channels else ()
        )
        among = listed if listed or pairs else layout.channels
        if len(among) < 2 and not pairs:
            raise SettingsError(
                f"there is no pair to analyse, as the only channel is {among[0]!r}. Give two, or "
                "pair it with itself and set --lag. `ordstream inspect` shows what was skipped."
            )
        check_pair_count(math.comb(len(among), 2) + len(pairs))
        pairs = [(a, b) for index, a in enumerate(among) for b in among[index + 1 :]] + pairs
        sizes = {
            name: span_samples(text, layout.rate, _flag(name)) for name, text in self._spans.items()
        }
        channels = list(dict.fromkeys(name for pair in pairs for name in pair))
        return self._arguments | sizes | {"channels": channels, "pairs": list(dict.fromkeys(pairs))}

    def comparable(self, monitor: Monitor, half_life: int | None) -> str:
        """Equal for two analyses whose values can be compared."""
        chosen = self.settings.chosen("analysis", "filters")
        for name in ("pair", "hop", "measures", "seed", "surrogates", "threads"):
            chosen.pop(name, None)
        return json.dumps(
            chosen | {"window": monitor.window, "half_life": half_life}, sort_keys=True
        )

    def warn_about(self, monitor: Monitor, half_life: int | None) -> None:
        span, size = monitor.window or half_life, monitor.group.size
        if span and span < _SAMPLES_PER_ELEMENT * size:
            logger.warning(
                "a window of %d samples is too short for the %d elements of %s: entropies will "
                "read low and JS distances high. Use at least %d samples, or a smaller --length.",
                *(span, size, monitor.group, _SAMPLES_PER_ELEMENT * size),
            )
        if self._arguments["lag"] == [0] and any(a == b for a, b in monitor.pairs):
            logger.warning("a channel paired with itself always matches at lag 0. Add --lag.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _monitor_arguments(options: AnalysisOptions) -> dict[str, Any]:
    plain = ("length", "delay", "horizon", "ties", "seed", "surrogates", "miller_madow", "threads")
    arguments = {name: getattr(options, name) for name in plain}
    named_reference = not any(map(str.isdigit, options.reference))
    return arguments | {
        "window": "all" if options.window == "all" else None,
        "measures": options.measures or (),
        "lag": _lags(options.lag),
        "reference": options.reference
        if named_reference
        else _numbers(options.reference, "--reference"),
        "group": None if options.group is None else named_group(options.group),
        "thresholds": None
        if options.thresholds is None
        else _numbers(options.thresholds, "--thresholds"),
    }


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(number) for number in text.split(",")]
    except ValueError:
        raise SettingsError(f"{option} {text!r} is not a list of numbers, such as 0,1.5.") from None


def _lags(text: str) -> list[int]:
    lags: list[int] = []
    for item in text.split(","):
        first, dots, last = item.partition("..")
        try:
            lags += range(int(first), int(last if dots else first) + 1)[: MOST_LAGS + 1]
        except ValueError:
            lags = []
        if not lags:
            raise SettingsError(f"--lag {text!r} is not in whole samples. Give 3, -5..5 or 0,2,4.")
    return lags


def _split_pair(text: str, numbered: tuple[str, ...], others: tuple[str, ...]) -> tuple[str, str]:
    colons = [index for index, character in enumerate(text) if character == ":"]
    while True:
        colon = colons.pop()
        try:
            source, target = (
                find_channel(name.strip(), numbered, others)
                for name in (text[:colon], text[colon + 1 :])
            )
        except ConnectorError:
            if not colons:
                raise
        else:
            return source, target
