"""A stream's episodes: each lasts from an alert until the recovery that ends it."""

from dataclasses import dataclass
from typing import Any

from ordstream.connectors.payloads import Event
from ordstream.dashboard.events import Alert

_OPENING = ("change", "threshold", "flat")
_MOST_OPEN = 64


@dataclass(slots=True)
class Episode:
    first: Alert
    latest: Alert
    """A state that changes again before it has recovered raises further alerts."""
    reference: dict[str, Any]
    """What the pipeline knows the latest by."""
    end: Alert | None = None
    dismissed: bool = False

    def described(self) -> dict[str, Any]:
        end = self.end and {name: self.end[name] for name in ("sample", "time")}
        later = None if self.latest is self.first else self.latest["text"]
        told = {name: value for name, value in self.first.items() if name != "pairs"}
        return told | {"end": end, "later": later, "dismissed": self.dismissed}


class Episodes:
    __slots__ = ("kept", "open", "total")

    def __init__(self) -> None:
        self.kept: list[Episode] = []
        """By their starts."""
        self.open: dict[tuple[object, ...], Episode] = {}
        self.total = 0

    def add(self, event: Event, alert: Alert, most: int) -> None:
        """Beyond `most`, the oldest that has ended makes room."""
        kind = alert["ends"] if alert["kind"] == "recovered" else alert["kind"]
        if kind not in _OPENING or alert["sample"] is None:
            return
        key = kind, alert["rule"], alert["variant"]
        reference = {name: event[name] for name in ("stream", "sample", "variant") if name in event}
        if alert["kind"] == "recovered":
            if not event.get("remaining") and (episode := self.open.pop(key, None)):
                episode.end, episode.dismissed = alert, event.get("dismissed") is True
        elif episode := self.open.get(key):
            episode.latest, episode.reference = alert, reference
        elif len(self.open) < _MOST_OPEN:
            self.total += 1
            self.open[key] = Episode(alert, alert, reference)
            self.kept.append(self.open[key])
            while len(self.kept) > max(most, len(self.open)):
                del self.kept[next(n for n, each in enumerate(self.kept) if each.end)]

    def numbered(self, number: int | None) -> Episode | None:
        return next((each for each in self.kept if each.first["number"] == number), None)

    @property
    def current(self) -> Episode | None:
        """The latest that goes on, or else the latest."""
        return next(reversed(self.open.values() or self.kept), None)
