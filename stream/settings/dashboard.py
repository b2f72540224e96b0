"""What a user can tell the dashboard. `--help` imports this, so it imports nothing heavy."""

from dataclasses import dataclass, field
from typing import Annotated


@dataclass(frozen=True)
class DashboardOptions:
    """Dashboard"""

    dashboard: Annotated[bool, "Serve the live page, /metrics, /healthz and /readyz."] = False
    metrics: Annotated[bool, "Serve /metrics, /healthz and /readyz without the page."] = False
    port: Annotated[int, "The port to serve on; 0 picks a free one."] = 8765
    host: Annotated[
        str, "The address to serve on. Any but loopback needs a token in ORDSTREAM_TOKEN."
    ] = "127.0.0.1"
    token: Annotated[str | None, "What visitors and Prometheus must present.", "secret"] = field(
        default=None, repr=False
    )
