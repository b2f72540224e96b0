"""A finished run as one HTML file with the dashboard's views."""

import base64
import logging
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ordstream.connectors.files.output import Explained, check_writable, replace_file
from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import Block
from ordstream.dashboard.assets import standalone_page
from ordstream.dashboard.events import AlertLog
from ordstream.dashboard.history import Budget, History
from ordstream.dashboard.series import Thinned, extremes, last_of_each
from ordstream.dashboard.shape import Shape
from ordstream.pipeline.observer import StreamStatus, Update

BUDGET = Budget(rows=2_400_000, signals=400_000)
MOST_STREAMS = 256
_MOST_TRANSCRIPT_COUNTS = 500_000

logger = logging.getLogger(__name__)


class _WholeHistory(History[Thinned]):
    def _row_store(self, shape: Shape, capacity: int) -> Thinned:
        return Thinned(last_of_each, capacity)

    def _signal_store(self, first: Block, capacity: int) -> Thinned:
        return Thinned(extremes, capacity)


class Report:
    """An observer. A run that never got to any data leaves an existing file alone."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with Explained(str(path)):
            check_writable(path)
        self._histories: list[_WholeHistory] = []
        self._current: dict[str, _WholeHistory] = {}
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
            self._alerts.add(event, name, history.shape if history else None)

    def _admit(self, stream: str) -> _WholeHistory | None:
        if self._full or not self._has_room():
            return None
        self._starts[stream] += 1
        again = f" (start {self._starts[stream]})" if self._starts[stream] > 1 else ""
        share = BUDGET.shared_by(len(self._histories) + 1)
        if share != BUDGET.shared_by(len(self._histories)):
            for history in self._histories:
                history.limit(share)
        history = self._current[stream] = _WholeHistory(valid_text(stream) + again, share)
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
        room = _MOST_TRANSCRIPT_COUNTS // len(self._histories)
        stored = {
            "health": dict(self._health),
            "alerts": self._alerts.described(),
            "streams": [_stored(history, room) for history in self._histories],
        }
        replace_file(self._path.resolve(), standalone_page(stored).encode())


def _stored(history: _WholeHistory, room: int) -> dict[str, Any]:
    status = history.status
    histogram = None
    if status and status.transcripts and status.transcript_counts.size <= room:
        labels, counts = list(map(valid_text, status.transcripts)), status.transcript_counts
        histogram = {"labels": labels, "counts": _packed(counts), "sample": status.samples}
    return {
        "stream": history.described(),
        "shape": history.shape.described() if history.shape else None,
        "rows": _series(history.rows),
        "signals": _series(history.signals, signals=True),
        "signal_channels": list(map(valid_text, history.channels)),
        "bands": {
            measure: _packed([band.level, band.low, band.high])
            for measure, band in (status.baseline.items() if status else ())
        },
        "histogram": histogram,
    }


def _series(series: Thinned | None, signals: bool = False) -> dict[str, Any] | None:
    if series is None or (whole := series.whole()) is None:
        return None
    # Until samples are merged, their lowest and highest values are the same.
    columns = whole.columns[:1] if signals and series.stride == 1 else whole.columns
    return {
        "stride": series.stride,
        "sample": _packed(whole.sample, "<f8"),
        "time": _packed(whole.time, "<f8"),
        "columns": [_packed(column.T) for column in columns],
    }


def _packed(values: ArrayLike, dtype: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        raw = np.asarray(values).astype(dtype).tobytes()
    return base64.b64encode(zlib.compress(raw, 3)).decode()
