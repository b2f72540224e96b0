"""Several delays or bands in one pipeline."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ordstream.operators import Operator, OrdinalEncoder, SettingsError
from ordstream.operators.base import merged
from ordstream.operators.spans import AUTO
from ordstream.pipeline.analysis import Steps, is_ours
from ordstream.settings.alerts import AlertOptions

if TYPE_CHECKING:
    from ordstream.stages.alerts.baseline_file import Document

MOST_VARIANTS = 64


class Variant(NamedTuple):
    labels: dict[str, str]
    """As typed; empty if it is the only one."""
    filters: Steps
    analysis: Steps
    alerts: AlertOptions
    recorded: "dict[str, Document] | None" = None
    """By stream, what was learned from a `--baseline` that is a recording."""

    @property
    def automatic(self) -> tuple[str, ...]:
        """The settings that a scan is to choose."""
        ours = merged(step._settings() for step in self.analysis if is_ours(step))
        return tuple(name for name in ("delay", "lag") if ours.get(name) == AUTO)


class Alternatives(Operator[Any, Any]):
    """Holds a place in a pipeline, which each of `operators` takes in a variant of its own."""

    def __init__(self, label: str, operators: Mapping[str, Operator[Any, Any]]) -> None:
        self.label, self.operators = label, operators

    def update(self, block: Any) -> Any:
        raise SettingsError(f"several values of --{self.label} need a pipeline.")


def one_of(label: str, operators: Mapping[str, Operator[Any, Any]]) -> Operator[Any, Any]:
    return Alternatives(label, operators) if len(operators) > 1 else next(iter(operators.values()))


def combinations(
    operators: Steps, alerts: AlertOptions
) -> Iterator[tuple[dict[str, str], Steps, AlertOptions]]:
    """Every combination of the alternatives: its labels, operators and alerts."""
    operators = list(map(_spelled_out, operators))
    places = {n: step for n, step in enumerate(operators) if isinstance(step, Alternatives)}
    if (count := math.prod(len(step.operators) for step in places.values())) > MOST_VARIANTS:
        raise SettingsError(
            f"--delay and --band give {count:,} combinations, and the limit is {MOST_VARIANTS}. "
            "List fewer, or let `ordstream scan` search the delays."
        )
    for names in itertools.product(*(step.operators for step in places.values())):
        labels, steps = {}, list(operators)
        for (place, step), name in zip(places.items(), names, strict=True):
            labels[step.label], steps[place] = name, step.operators[name]
        yield labels, steps, _own_alerts(alerts, labels, count)


def _spelled_out(step: Operator[Any, Any]) -> Operator[Any, Any]:
    if isinstance(step, OrdinalEncoder) and len(step._unsettled) > 1:
        return Alternatives("delay", {delay: step._at(delay) for delay in step._unsettled})
    return step


def _own_alerts(options: AlertOptions, labels: Mapping[str, str], variants: int) -> AlertOptions:
    """The variants share the stream's false alarms, and each has a baseline file of its own."""
    if not labels or not options.seeks_changes:
        return options
    from ordstream.stages.alerts.baseline_file import names_file
    from ordstream.stages.alerts.sensitivity import parse_false_alarms

    def own(text: str | None) -> str | None:
        if text is None or not names_file(text):
            return text
        stem, _, suffix = text.rpartition(".")
        return ".".join([stem, *map("-".join, labels.items()), suffix])

    count, seconds = parse_false_alarms(options.false_alarms)
    share = f"{count / variants:.12g}" + (f"/{seconds:f}s" if seconds else "")
    files = own(options.baseline), own(options.save_baseline)
    return replace(options, false_alarms=share, baseline=files[0], save_baseline=files[1])
