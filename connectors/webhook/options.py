"""Options for webhooks. `--help` imports this module, so it stays light."""

from dataclasses import dataclass, field
from typing import Literal

Format = Literal["json", "slack", "discord", "teams", "pagerduty", "alertmanager"]


@dataclass(frozen=True)
class WebhookOptions:
    format: Format = "json"
    routing_key: str | None = field(default=None, repr=False)
