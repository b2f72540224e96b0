"""The latest results of one stream, in a fixed amount of memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Rows

_CHART_ROWS, _SPARKLINE_ROWS = 1024, 16
_MOST_CHARTED_PAIRS = 16


class History:
    """Keeps a long past of every measure if `charted`, else a short one of the first."""

    def __init__(self, rows: Rows, charted: bool) -> None:
        self.stream, self.pairs, self.labels = rows.stream, rows.pairs, rows.labels
        self.measures = [name for name in rows.columns if name != "n"]
        self.charted = charted and len(rows.pairs) <= _MOST_CHARTED_PAIRS
        self.sample = 0
        self.time: Any = None
        self.utc = rows.utc
        self.latest = np.empty((len(self.measures), len(self.pairs)))
        self._columns = list(rows.columns)
        self._seen = 0
        kept, depth = (len(self.measures), _CHART_ROWS) if self.charted else (1, _SPARKLINE_ROWS)
        self._past = np.empty((kept, depth, len(self.pairs)), np.float32)

    def fits(self, rows: Rows) -> bool:
        same_pairs = rows.pairs is self.pairs or rows.pairs == self.pairs
        return same_pairs and rows.labels == self.labels and list(rows.columns) == self._columns

    def add(self, rows: Rows) -> None:
        depth, emitted = self._past.shape[1], len(rows.sample)
        self._seen += emitted
        places = np.arange(self._seen - min(emitted, depth), self._seen) % depth
        for index, name in enumerate(self.measures):
            self.latest[index] = rows.columns[name][-1]
            if index < len(self._past):
                self._past[index, places] = rows.columns[name][-depth:]
        self.sample = int(rows.sample[-1])
        self.time = None if rows.times is None else rows.times[-1]

    def past(self, measure: int, pair: int, most: int | None = None) -> NDArray[np.float32]:
        """Oldest first."""
        depth = self._past.shape[1]
        count = min(self._seen, depth, most or depth)
        return self._past[measure, :, pair].take(np.arange(self._seen - count, self._seen) % depth)
