"""A finished run as one HTML file with the dashboard's views."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from ordstream import __version__
from ordstream.connectors.files.output import Explained, check_writable, replace_file
from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.assets import standalone_page
from ordstream.dashboard.events import AlertLog
from ordstream.dashboard.history import Budget
from ordstream.dashboard.stored import stored_streams
from ordstream.dashboard.whole import WholeHistory
from ordstream.pipeline.observer import StreamStatus, Update

BUDGET = Budget(rows=2_400_000, signals=400_000)
MOST_STREAMS = 256

logger = logging.getLogger(__name__)


class Report:
    """An observer. A run that never got to any data leaves an existing file alone."""

    def __init__(self, path: Path, command: str | None = None) -> None:
        self._path, self._command = path, command
        with Explained(str(path)):
            check_writable(path)
        self._histories: list[WholeHistory] = []
        self._current: dict[str, WholeHistory] = {}
        self._starts: Counter[str] = Counter()
        self._alerts = AlertLog()
        self._health: Mapping[str, float] = {}
        self._full = False

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        history = self._current.get(update.stream) or self._admit(update.stream)
        if history:
            history.add(update, status)
            # The update that ends a stream has no signals.
            if history.status is None or not update.signals:
                history.status = status() or history.status
        name = history.name if history else valid_text(update.stream)
        for event in update.events:
            alert = self._alerts.add(event, name, history.shape if history else None)
            if history:
                history.note(event, alert)

    def _admit(self, stream: str) -> WholeHistory | None:
        if self._full or not self._has_room():
            return None
        self._starts[stream] += 1
        again = f" (start {self._starts[stream]})" if self._starts[stream] > 1 else ""
        share = BUDGET.shared_by(len(self._histories) + 1)
        if share != BUDGET.shared_by(len(self._histories)):
            for history in self._histories:
                history.limit(share)
        history = self._current[stream] = WholeHistory(valid_text(stream) + again, share)
        self._histories.append(history)
        return history

    def _has_room(self) -> bool:
        shapes = [history.shape for history in self._histories if history.shape]
        one_row_each = sum(len(shape.pairs) * len(shape.columns) for shape in shapes)
        self._full = len(self._histories) >= MOST_STREAMS or 2 * one_row_each > BUDGET.rows
        if self._full:
            logger.warning(
                "%s has room for the first %d streams only. Of the others it lists the alerts.",
                *(self._path, len(self._histories)),
            )
        return not self._full

    def forget(self, stream: str) -> None:
        """It stays in the report. If it comes back, it counts its samples afresh."""
        self._current.pop(stream, None)

    def tick(self, health: Mapping[str, float]) -> None:
        self._health = health

    def close(self) -> None:
        if not self._histories:
            return
        stored = {
            "version": __version__,
            "command": self._command and valid_text(self._command),
            "health": dict(self._health),
            "alerts": self._alerts.described(),
            **stored_streams(self._histories),
        }
        replace_file(self._path.resolve(), standalone_page(stored).encode())
