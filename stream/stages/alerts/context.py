"""What the alerts of one stream know about its analysis."""

from collections.abc import Callable
from dataclasses import dataclass

from ordstream.pipeline.monitor import Monitor


@dataclass(frozen=True)
class Context:
    stream: str
    monitor: Monitor
    """The stream's own monitor, to read its channels, pairs, window, hop and columns."""
    half_life: int | None
    rate: float | None
    settings: str
    """Equal for two analyses whose values can be compared, such as with a saved baseline."""
    make_monitor: Callable[..., Monitor]
    """A fresh monitor with the same settings, except for the keyword arguments given."""
