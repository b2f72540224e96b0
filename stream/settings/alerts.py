"""Options for alerts. `--help` imports this module, so it stays light."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, cast

from ordstream.connectors.webhook.options import Format, WebhookOptions

WATCHABLE = ("coupling", "level")


@dataclass(frozen=True)
class AlertOptions:
    """Alerts"""

    alerts: Annotated[
        tuple[str, ...],
        "Send events to a .jsonl file, -, kafka://host:port/topic or a webhook's URL. Repeatable. "
        "Default: stderr.",
    ] = ()
    alert_format: Annotated[
        tuple[str, ...],
        "What webhooks get: json (default), slack, discord, teams, pagerduty or alertmanager. Give "
        "one for all, or one for each. PagerDuty's key comes from ORDSTREAM_ROUTING_KEY.",
    ] = ()
    routing_key: Annotated[str | None, "PagerDuty's integration key.", "secret"] = field(
        default=None, repr=False
    )
    watch: Annotated[
        str | None,
        "What may change: coupling (default), level (each channel's mean), or coupling,level.",
    ] = None
    baseline: Annotated[
        str | None,
        "What is normal: the first so many samples or such a duration, a stretch such as "
        "10min..40min, a recording, or a saved .json file. Default: 6 windows.",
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
        return bool(self.rule or self.alert_format) or self.seeks_changes

    @property
    def seeks_changes(self) -> bool:
        """A sink alone asks for changes; a sink with rules asks for those rules only."""
        given = (self.watch, self.baseline, self.save_baseline, self.false_alarms)
        tuned = self.detector != "default" or any(each is not None for each in given)
        return tuned or (bool(self.alerts) and not self.rule)

    @property
    def watched(self) -> list[str]:
        text = "coupling" if self.watch is None else self.watch
        return sorted({word.strip().lower() for word in text.split(",")})

    @property
    def webhooks(self) -> list[str]:
        return [each for each in self.alerts if each.startswith(("http:", "https:"))]

    def webhook(self, address: str) -> WebhookOptions:
        if address not in self.webhooks or not self.alert_format:
            return WebhookOptions()
        name = self.alert_format[self.webhooks.index(address) % len(self.alert_format)]
        return WebhookOptions(cast("Format", name), self.routing_key)
