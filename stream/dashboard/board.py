"""The present and recent past of a run: written by the pipeline, read by the server."""

import threading
import time
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import Block
from ordstream.dashboard.events import AlertLog
from ordstream.dashboard.history import Budget, Column, History
from ordstream.dashboard.series import Order, Recent
from ordstream.dashboard.shape import Shape
from ordstream.dashboard.vitals import Vitals
from ordstream.pipeline.observer import StreamStatus, Update
from ordstream.runtime.dismissals import Dismissals

PAGE_BUDGET = Budget(rows=2**23, signals=2**21)
LATEST_ONLY = Budget(rows=0, signals=0)
MOST_STREAMS = 100_000

_MOST_SAMPLES = 2**17
_SHORTEST_STALL = 5.0
_WATCHED_SECONDS = 3.0
_STATUS_SECONDS = {True: 0.2, False: 2.0}
"""Between copies of a stream's status, by whether a page shows the stream."""
_STATUS_REST = 100
"""Each copy is followed by a rest this many times as long, however many streams there are."""
_PACE_STEP, _PACE_STEPS = 0.5, 10


class LiveHistory(History[Recent]):
    def __init__(self, name: str, budget: Budget) -> None:
        super().__init__(name, budget)
        self.fed = time.monotonic()
        self.watched = self.status_taken = -float("inf")
        self._usual_wait = 0.0

    def _row_store(self, shape: Shape, capacity: int) -> Recent:
        return Recent(len(shape.columns), len(shape.pairs), capacity)

    def _signal_store(self, first: Block, capacity: int) -> Recent:
        between_samples, between_channels = first.samples.strides
        order: Order = "F" if between_samples < between_channels else "C"
        return Recent(1, len(self.channels), capacity, order)

    def _signal_capacity(self) -> int:
        return min(super()._signal_capacity(), _MOST_SAMPLES)

    def column(self, measure: str) -> Column | None:
        if not (self.shape and self.rows):
            return None
        places, values = self.rows.places(), self.rows.values[self.shape.columns.index(measure)]
        return Column(self.rows.sample[places], self.rows.time[places], values, places)

    def verbatim(self) -> tuple[Recent | None, list[int]]:
        return self.signals, self._gaps

    def note_data(self, now: float) -> None:
        self._usual_wait = max(now - self.fed, 0.9 * self._usual_wait)
        self.fed = now

    def stalled(self, now: float) -> bool:
        """A sensor that reports once a minute has not stalled after five seconds."""
        return now - self.fed > max(_SHORTEST_STALL, 3 * self._usual_wait)


class Board:
    """Readers hold `lock` only while they copy, and never while they wait for a browser."""

    def __init__(self, budget: Budget) -> None:
        self.lock = threading.Lock()
        self.streams: dict[str, LiveHistory] = {}
        self.alarmed: dict[str, None] = {}
        """The streams with an open episode, by when that began."""
        self.command: str | None = None
        self.dismissals: Dismissals | None = None
        self.alerts = AlertLog()
        self.vitals = Vitals()
        self.counters: Counter[str] = Counter(gaps=0, duplicates=0, late=0, dropped=0)
        """Summed over all streams, including those that are gone."""
        self.finished = False
        self.fed = time.monotonic()
        self._by_last_news: OrderedDict[str, None] = OrderedDict()
        self._budget = self._share = budget
        self._next_status = {True: 0.0, False: 0.0}
        self._paces: deque[tuple[float, Mapping[str, float]]] = deque(maxlen=_PACE_STEPS)

    def observe(self, update: Update, status: Callable[[], StreamStatus | None]) -> None:
        now, name = time.monotonic(), valid_text(update.stream)
        with self.lock:
            history = self.streams.get(name) or self._admit(name)
            self._by_last_news.move_to_end(name)
            history.add(update, status)
            for event in update.events:
                history.note(event, self.alerts.add(event, name, history.shape))
                if history.episodes.open:
                    self.alarmed[name] = None
                else:
                    self.alarmed.pop(name, None)
        if update.signals or update.rows:
            history.note_data(now)
            self.fed = now
        watched = now - history.watched < _WATCHED_SECONDS
        due = max(history.status_taken + _STATUS_SECONDS[watched], self._next_status[watched])
        # An update without signals can be the stream's last.
        if now >= due or history.status is None or not update.signals:
            began = time.thread_time()
            self._take_status(history, status())
            history.status_taken = now
            self._next_status[watched] = now + _STATUS_REST * (time.thread_time() - began)

    def _admit(self, name: str) -> LiveHistory:
        if len(self.streams) >= MOST_STREAMS:
            self._drop(next(iter(self._by_last_news)))
        if (share := self._budget.shared_by(len(self.streams) + 1)) < self._share:
            self._share = share
            for history in self.streams.values():
                history.limit(share)
        self.streams[name], self._by_last_news[name] = LiveHistory(name, self._share), None
        return self.streams[name]

    def _take_status(self, history: LiveHistory, status: StreamStatus | None) -> None:
        if status is None:
            return
        before = history.status.counters if history.status else {}
        for name in self.counters:
            self.counters[name] += max(status.counters.get(name, 0) - before.get(name, 0), 0)
        history.status = replace(status, counters=dict(status.counters))

    def forget(self, stream: str) -> None:
        with self.lock:
            self._drop(valid_text(stream))

    def _drop(self, name: str) -> None:
        for listing in (self.streams, self._by_last_news, self.alarmed):
            listing.pop(name, None)

    def tick(self, health: Mapping[str, float]) -> None:
        self.vitals.tick(health)
        now = time.monotonic()
        if not self._paces or now - self._paces[-1][0] >= _PACE_STEP:
            self._paces.append((now, dict(health)))

    @property
    def health(self) -> dict[str, float]:
        return self.vitals.figures()

    def unready(self) -> str | None:
        return None if self.finished else self.vitals.unready()

    def per_second(self, total: str) -> float | None:
        """How fast one of the totals in `health` has grown over the last few seconds."""
        if not self._paces or total not in self.health:
            return None
        then, before = self._paces[0]
        seconds = time.monotonic() - then
        return (self.health[total] - before.get(total, 0)) / seconds if seconds > 0 else None
