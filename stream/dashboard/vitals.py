"""Whether a run is well, from what its loop last reported and from how long ago that was.

A loop that waits for a broker reports nothing, so its last figures must not stay green.
"""

import time
from collections import deque
from collections.abc import Mapping

STALE_SECONDS = 10.0
STUCK_SECONDS = 60.0
_SHARE_STEP, _SHARE_STEPS = 10.0, 30
"""The rejected share is that of the last five minutes."""


class Vitals:
    """Written by the loop and read by the server; each field is replaced whole."""

    def __init__(self) -> None:
        now = time.monotonic()
        self._last: tuple[float, Mapping[str, float]] = (now, {})
        self._sighted = (now, 0.0)
        """When the whole source was last in view, and the lag then."""
        self._counts: deque[tuple[float, float, float]] = deque(maxlen=_SHARE_STEPS)

    def tick(self, health: Mapping[str, float]) -> None:
        now = time.monotonic()
        self._last = now, health
        if not _out_of_view(health):
            self._sighted = now, health.get("lag_seconds", 0.0)
        if "messages" in health and (not self._counts or now - self._counts[-1][0] >= _SHARE_STEP):
            self._counts.append((now, health["messages"], health["rejected"]))

    def stuck(self) -> bool:
        return time.monotonic() - self._last[0] >= STUCK_SECONDS

    def unready(self) -> str | None:
        """Why results cannot be expected now. A quiet source is no reason."""
        ticked, health = self._last
        if not health:
            return "it is starting"
        if (waited := time.monotonic() - ticked) >= STALE_SECONDS:
            return f"it has waited for a broker or an output for {waited:.0f} s"
        return _out_of_view(health)

    def figures(self) -> dict[str, float]:
        (ticked, health), now = self._last, time.monotonic()
        figures = dict(health)
        if "connected" in health and now - ticked >= STALE_SECONDS:
            figures["connected"] = 0
        if "lag_seconds" in health and self.unready():
            # Whatever was sent since may be waiting.
            figures["lag_seconds"] = self._sighted[1] + now - self._sighted[0]
        if "checkpoint_age" in health:
            figures["checkpoint_age"] += now - ticked
        if "messages" in health and self._counts:
            _, messages, rejected = self._counts[0]
            share = (health["rejected"] - rejected) / max(health["messages"] - messages, 1)
            figures["rejected_share"] = min(share, 1.0)
        return figures


def _out_of_view(health: Mapping[str, float]) -> str | None:
    if not health.get("connected", 1):
        return "the source does not answer"
    if health.get("leaderless_partitions"):
        return "a partition of the source has no leader"
    if health.get("joining"):
        return "it is joining its group, or recovering its state"
    return None
