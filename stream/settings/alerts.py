"""Options for alerts. `--help` imports this module, so it stays light."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal


@dataclass(frozen=True)
class AlertOptions:
    """Alerts"""

    alerts: Annotated[
        tuple[str, ...],
        "Send events to a .jsonl file, -, kafka://host:port/topic or a webhook's URL. Repeatable.",
    ] = ()
    baseline: Annotated[
        str | None,
        "Learn what is normal from the first so many samples or such a duration, or read it from "
        "a saved .json file. Default: 6 windows.",
    ] = None
    save_baseline: Annotated[
        str | None, "Write the baseline to this .json file; {stream} stands for the stream's name."
    ] = None
    false_alarms: Annotated[
        str | None,
        "The false alarms you accept per stream: so many in 1,000 windows, or as in 1/7d. "
        "Default: 1.",
    ] = None
    detector: Annotated[
        Literal["default", "adwin", "page-hinkley"], "What decides that the coupling has changed."
    ] = "default"
    rule: Annotated[
        tuple[str, ...],
        "Alert when, for example, 'similarity_distance > 0.7 for 5s'. Repeatable. "
        "Add --baseline to look for changes too.",
    ] = ()
    stall: Annotated[str, "Report a live stream that is silent for this long."] = "30s"

    @property
    def wanted(self) -> bool:
        return bool(self.rule) or self.seeks_changes

    @property
    def seeks_changes(self) -> bool:
        """A sink alone asks for changes; a sink with rules asks for those rules only."""
        tuned = replace(self, alerts=(), rule=(), stall=AlertOptions.stall) != AlertOptions()
        return tuned or (bool(self.alerts) and not self.rule)
