"""The little that must be remembered from one message to the next, such as a CSV header."""

from typing import Any

MOST_ENTRIES = 50_000


def prefix_of(stream: str) -> str:
    """How the names of what is known of a stream's devices begin."""
    return f"devices/{stream}/"


class Memory:
    """JSON values by name. Checkpoints and workers store them, so later releases must read them."""

    def __init__(self, entries: dict[str, Any] | None = None) -> None:
        self.entries = entries or {}
        self.get = self.entries.get
        self._changed: set[str] = set()

    def set(self, name: str, value: Any) -> None:
        """Values are never changed in place. When it is full, the oldest entry goes."""
        self.entries[name] = value
        self._changed.add(name)
        if len(self.entries) > MOST_ENTRIES:
            del self.entries[oldest := next(iter(self.entries))]
            self._changed.add(oldest)

    def changes(self) -> dict[str, Any]:
        """Since the last call. None stands for an entry that has gone."""
        changed, self._changed = self._changed, set()
        return {name: self.get(name) for name in changed}
