"""Watches a stream for changes from its baseline."""

import logging
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.operators.base import State, nest, restored, unnest
from ordstream.operators.change.detector import Detector, Finding, Trigger
from ordstream.operators.change.limits import Limits
from ordstream.operators.change.normal import PARTS
from ordstream.operators.change.watcher import Watcher
from ordstream.operators.errors import SettingsError
from ordstream.pipeline.observer import Band
from ordstream.pipeline.stage import Context
from ordstream.settings.alerts import AlertOptions
from ordstream.stages.alerts import baseline_file
from ordstream.stages.alerts.baseline_file import AGAIN, Document, names_file
from ordstream.stages.alerts.baseline_fit import BaselineFit
from ordstream.stages.alerts.baseline_text import NO_END, chosen_parts, warn_if_short
from ordstream.stages.alerts.events import MOST_NAMED, Notice, named_pairs
from ordstream.stages.alerts.outlook import tell_outlook
from ordstream.stages.alerts.parts import Parts
from ordstream.stages.alerts.sensitivity import PER_WINDOWS, stream_rate

_CELLS_AT_ONCE = 2**18

logger = logging.getLogger(__name__)


class Changes:
    """`recorded` is what was learned from a `--baseline` that is a recording, by its streams."""

    def __init__(
        self, options: AlertOptions, context: Context, part: int, recorded: Mapping[str, Document]
    ) -> None:
        self._options, self._context, self._part = options, context, part
        self._rate = stream_rate(options.false_alarms, PARTS * part, context.info.rate)
        self._file: Path | None = None
        text, document = options.baseline or "", None
        if names_file(text):
            document = baseline_file.read(self._keep_in(text))
        elif recorded:
            document = _own(recorded, context.stream, text)
        if options.save_baseline:
            baseline_file.check_replaceable(self._keep_in(options.save_baseline), context.stream)
        self._learning = range(0) if document else chosen_parts(options.baseline, context, part)
        self._seen = self._kept = 0  # parts, and states in the file
        self._build(document, plain=bool(document and document.plain))
        self.settings = {
            "baseline": text if document else self._stretch(),
            "false_alarms": float(f"{self._rate * PER_WINDOWS:.12g}"),
            "detector": options.detector,
        }

    def _keep_in(self, text: str) -> Path:
        self._file = baseline_file.path_for(text, self._context.stream)
        return self._file

    def _stretch(self) -> int | str:
        start, stop = self._learning.start * self._part, self._learning.stop * self._part
        return f"{start}.." if stop >= NO_END else f"{start}..{stop}" if start else stop

    def _build(self, document: Document | None, *, plain: bool) -> None:
        """What version 1 learned goes on with its `plain` detector."""
        options, name = self._options, str(self._options.baseline)
        if plain and document and "level" in options.watched:
            raise SettingsError(f"the baseline {name} is of format 1, without levels. {AGAIN}")
        parts = self._parts = Parts(self._context, self._part, options.watched, plain=plain)
        normals = BaselineFit(self._context, parts).normals(document, name) if document else None
        length, trigger = len(self._learning), _trigger(options)
        self._detector = (
            Detector(parts.count, normals[0] if normals else length, self._rate, trigger=trigger)
            if plain
            else Watcher(parts.series, normals or length, self._rate, trigger)
        )

    @cached_property
    def _fit(self) -> BaselineFit:
        return BaselineFit(self._context, self._parts)

    def update(self, samples: NDArray[Any]) -> list[Notice]:
        notices: list[Notice] = []
        step = max(_CELLS_AT_ONCE // self._parts.count, 1) * self._part
        for start in range(0, len(samples), step):
            values, counts = self._parts.update(samples[start : start + step])
            early = max(self._learning.start - self._seen, 0)
            for finding in self._detector.update(values[early:], counts[early:]):
                sample = (self._seen + early + finding.row + 1) * self._part
                notices.append(self._notice(finding, sample))
            self._seen += len(values)
        self._keep()
        return notices

    def _keep(self) -> None:
        """Speak of the baseline once it is known, and store the states that are new."""
        normals, stream = self._detector.normals, self._context.stream
        if normals and not self._kept:
            assert self._detector.limits
            warn_if_short(stream, int(normals[0].parts.max()) + 1, self._part)
            tell_outlook(stream, self._parts, self._detector.limits)
            if self._file and self._options.save_baseline:
                baseline_file.check_replaceable(self._file, stream)
                baseline_file.write(self._file, self._fit.document(normals))
        elif self._file:
            for normal in normals[self._kept :]:
                try:
                    baseline_file.add_state(self._file, self._fit.entries(normal))
                except (ConnectorError, OSError) as error:
                    logger.warning("%s: a dismissal holds for this run only: %s", stream, error)
        self._kept = len(normals)

    def _notice(self, finding: Finding, sample: int, **more: Any) -> Notice:
        parts, key = self._parts, self._parts.key(finding.series[0])
        causes = finding.channels or parts.series.common_to(finding.series)
        details = named_pairs(parts.pairs_in(finding.series)) | {"span": finding.parts * self._part}
        if finding.kind == "recovered":
            details["ends"] = "change"
        details["delay"] = key.delay
        details["channels"] = [self._context.analysis.channels[n] for n in causes[:MOST_NAMED]]
        if finding.strength:
            details["strength"] = list(finding.strength)
        return Notice(finding.kind, sample, *key[:3], finding.value, finding.level, details | more)

    def dismiss(self, alert: int, sample: int) -> list[Notice]:
        """Take as normal the state that raised the change at the sample `alert`."""
        if not isinstance(self._detector, Watcher):
            raise SettingsError(f"a baseline of format 1 takes no further states. {AGAIN}")
        number, rest = divmod(alert, self._part)
        recovery = self._detector.dismiss(-1 if rest else number - self._learning.start)
        self._keep()
        return [self._notice(recovery, sample, dismissed=True)] if recovery else []

    def gap(self, missed: int) -> None:
        # What the part under way has counted stays, unless the whole window is emptied.
        emptied = missed > PARTS * self._part
        self._parts.gap(missed if emptied else 0)
        if emptied:
            self._detector.forget_recent()

    def finish(self, samples: int) -> None:
        endless = self._learning.stop == NO_END
        if isinstance(self._detector, Watcher):
            self._detector.finish(learning=endless)
            self._keep()
        if self._detector.limits is None:
            due = self._learning.start + PARTS if endless else self._learning.stop
            logger.warning(
                "%s: the input ended after %d samples, before the baseline of %d did, so no change "
                "was looked for%s. Use a shorter --baseline or --window, or a saved baseline.",
                *(self._context.stream, samples, due * self._part),
                " and no baseline was saved" if self._file else "",
            )

    def bands(self) -> dict[str, Band]:
        """At the delay of the rows."""
        if (limits := self._detector.limits) is None or "coupling" not in self._options.watched:
            return {}
        measures, pairs = self._parts.measures, len(self._parts.series.pairs)
        level, down, up = (
            array[: len(measures) * pairs].reshape(-1, pairs)
            for array in (limits.level.copy(), *limits.window_reach())
        )
        low, high = (level - down).clip(min=0), (level + up).clip(max=1)
        return dict(zip(measures, map(Band, level, low, high), strict=True))

    def get_state(self) -> State:
        state = self._parts.get_state() | nest({"detector": self._detector.get_state()})
        return (
            state | {"kept": np.array(self._kept)} if isinstance(self._detector, Watcher) else state
        )

    def set_state(self, state: State, samples: int) -> None:
        if (plain := "kept" not in state) == isinstance(self._detector, Watcher):
            self._build(None, plain=plain)
        self._parts.set_state(state)
        self._detector.set_state(unnest(state, "detector"))
        self._seen = samples // self._part
        self._kept = (
            len(self._detector.normals) if plain else int(restored(state, "kept", np.int64))
        )


def _own(recorded: Mapping[str, Document], stream: str, name: str) -> Document:
    if len(recorded) > 1 and stream not in recorded:
        raise SettingsError(
            f"--baseline {name} has several streams, but none called {stream!r}. "
            "Give a recording with that stream, or with only one."
        )
    return recorded.get(stream) or next(iter(recorded.values()))


def _trigger(options: AlertOptions) -> Callable[[Limits], Trigger] | None:
    if options.detector == "default":
        return None
    from ordstream.stages.alerts.river_trigger import RiverTrigger

    return partial(RiverTrigger, options.detector)
