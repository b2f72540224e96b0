"""The stage behind `--delay auto` and `--lag auto`."""

import logging
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

from ordstream.connectors.channels import listed
from ordstream.connectors.payloads import Block
from ordstream.operators import Histogram, OrdinalEncoder, SettingsError, Transcript
from ordstream.operators.base import State, merged, nest, unnest
from ordstream.operators.histogram import DEFAULT_WINDOW
from ordstream.operators.scan.record import most_samples
from ordstream.operators.scan.search import Finding, checked_pairs, search
from ordstream.operators.scan.time_scale import suggested_delay
from ordstream.pipeline.analysis import Steps, place_of
from ordstream.pipeline.stage import Context, Stage
from ordstream.pipeline.state_format import json_array, json_value
from ordstream.scanning.choice import common_delay
from ordstream.scanning.opening import Opening, first_samples
from ordstream.scanning.words import Words, counted

_WINDOWS, _FEWEST_SAMPLES = 10, 5000
_MOST_WORK = 2**25
"""Pairs times samples, unless --first asks for more. A live stream waits for the scan."""

logger = logging.getLogger(__name__)


class Choosing(Stage):
    """Holds the first samples back, scans them, and hands them on with the settings it chose."""

    name = "choosing"

    def __init__(self, templates: Steps, auto: tuple[str, ...], first: str | None) -> None:
        if not any(isinstance(step, OrdinalEncoder) for step in templates):
            raise SettingsError("--lag auto scans ordinal patterns. For other symbols, give a lag.")
        self._templates, self._auto, self._first = templates, auto, first
        self._span: int | None = None
        self._choice: dict[str, Any] | None = None
        self._opening: Opening | None = None

    def _settled(self, choice: dict[str, Any]) -> list[Any]:
        steps: list[Any] = list(self._templates)
        if "delay" in self._auto:
            place = place_of(OrdinalEncoder, steps)
            steps[place] = steps[place]._at(choice.get("delay", 1))
        if "lag" in self._auto:
            place = place_of(Transcript, steps)
            transcript = steps[place] = copy(steps[place])
            transcript._unsettled, transcript._offsets = None, tuple(choice.get("lag", ()))
        return steps

    def prepare(self, context: Context) -> None:
        self.context, info, steps = context, context.info, self._settled({})
        kinds = (OrdinalEncoder, Transcript, Histogram)
        trial = [deepcopy(steps[place_of(kind, steps)]) for kind in kinds]
        for step in trial:
            info = step.prepare(info)
        given = self._given = merged(step._settings() for step in trial)
        self._window: int = step.window or round(given.get("half_life", DEFAULT_WINDOW))
        column = {name: number for number, name in enumerate(info.channels)}
        self._pairs = [(column[a], column[b]) for a, b in info.pairs or ()]
        checked_pairs(self._pairs, len(column))
        usual = min(_WINDOWS * self._window, _MOST_WORK // len(self._pairs))
        usual = min(max(usual, _FEWEST_SAMPLES), most_samples(len(column)))
        self._opening = Opening(context, first_samples(self._first, info) or usual)
        self._span = self._opening.most

    def update(self, item: Block) -> list[Block]:
        if self._choice is not None or self._opening is None:
            return [item]
        begins, rest = not self._opening.count, self._opening.add(item)
        if self._opening.full:
            return [*self.finish(), *filter(None, [rest])]
        if begins and self._opening.count:
            span = Words((), self.context.info.rate).span(self._opening.most, unit=True)
            logger.info(
                "%s: rows begin once up to %s have been scanned; --first sets that.",
                *(item.stream, span),
            )
        return []

    def finish(self) -> list[Block]:
        opening, self._opening = self._opening, None
        if opening is None:
            return []
        self._choice = self._choose(opening)
        return opening.blocks()

    def _choose(self, opening: Opening) -> dict[str, Any]:
        record = opening.record(self._given["ties"], self._given["seed"])
        delays = None if "delay" in self._auto else [self._given["delay"]]
        lags = None if "lag" in self._auto else self._given["lag"]
        findings = search(record, self._pairs, delays=delays, lags=lags)
        coupled = [found for found in findings if found.coupled]
        choice: dict[str, Any] = {}
        if delays is None:
            suits = suggested_delay(record.samples, max(record.delays, default=1))
            choice["delay"] = common_delay(record, coupled) if coupled else suits
        if lags is None:
            own = {(found.source, found.target): found.lag for found in coupled}
            choice["lag"] = [own.get(pair, 0) for pair in self._pairs]
        self._announce(len(record), choice, coupled)
        return choice

    def _announce(self, samples: int, choice: dict[str, Any], coupled: list[Finding]) -> None:
        words = Words(self.context.info.channels, self.context.info.rate)
        parts = [f"delay {words.span(choice['delay'])}"] if "delay" in choice else []
        if "lag" in choice:
            lags = [f"{words.span(f.lag)} for {':'.join(words.names(f))}" for f in coupled if f.lag]
            rest = "0 for the other pairs" if lags else "0"
            others = [rest] * (len(lags) < len(self._pairs))
            parts.append("lag " + ", and ".join([listed(lags, 8)] * bool(lags) + others))
        about = [f"{name} {value}" for name, value in self.context.labels.items()]
        facts = (", ".join([self.context.stream, *about]), " and ".join(parts))
        scanned = words.span(samples, unit=True)
        if not coupled:
            wider = "" if len(choice) > 1 else " --delay auto --lag auto searches both."
            logger.warning(
                "%s: chose %s, but found no coupling in the first %s. --first scans more.%s",
                *(*facts, scanned, wider),
            )
            return
        needed = coupled[0].window or 0
        advice = f" A window of {needed:,} would read steadier." * (needed > 2 * self._window)
        logger.info(
            "%s: chose %s from the first %s, which show coupling in %s of %s.%s",
            *(*facts, scanned, f"{len(coupled):,}", counted(len(self._pairs), "pair"), advice),
        )

    def onward(self) -> Context:
        assert self._choice is not None
        labels = {**self.context.labels, **self._choice}
        return replace(self.context, labels=labels, chosen=self._settled(self._choice))

    def settings(self) -> dict[str, Any]:
        return {"auto": list(self._auto), "first": self._span or self._first}

    def get_state(self) -> State:
        if self._opening is not None:
            return nest({"opening": self._opening.get_state()})
        return {"choice": json_array(self._choice)}

    def set_state(self, state: State) -> None:
        if "choice" in state:
            self._choice, self._opening = json_value(state["choice"]), None
        elif self._opening is not None:
            self._opening.set_state(unnest(state, "opening"))
