"""Putting what several partitions hold in order of event time, whichever is read first.

Each partition is a lane that keeps its own order. The earliest head leaves only when no lane can
still bring an earlier one: each has enough waiting, or was read to its end after that head came.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from ordstream.connectors.kafka.messages import Place
from ordstream.connectors.kafka.pieces import Part
from ordstream.connectors.payloads import Rejected

_LOOK_AHEAD = 8
"""A part goes no later than this many that follow it, so a wild time cannot hold up its lane."""


class _Waiting(NamedTuple):
    seconds: float
    number: int
    arrival: int
    item: Part | Rejected | None


@dataclass(slots=True)
class Lane:
    queue: deque[_Waiting] = field(default_factory=deque)
    vouched: float = 0
    """It has been given all that its partition held when earlier arrivals came."""
    last: tuple[int, int] = (-1, 0)
    """The number of the message that left last, and how many samples or items of it."""

    @property
    def short(self) -> bool:
        return len(self.queue) <= _LOOK_AHEAD

    def add(
        self, number: int, arrival: int, items: Iterable[Part | Rejected], until: float = math.nan
    ) -> None:
        """A message's items. `until` is the time of a later one that went elsewhere."""
        seconds = self.queue[-1].seconds if self.queue else -math.inf
        for item in items:
            if isinstance(item, Part) and math.isfinite(own := item.seconds()):
                seconds = own
            self.queue.append(_Waiting(seconds, number, arrival, item))
        if math.isfinite(until):
            self.queue.append(_Waiting(until, number, arrival, None))
        if number == self.last[0]:  # read again after a restart
            taken, self.last = self.last[1], (number, 0)
            while self.queue and self.last[1] < taken:
                self.pop()

    def rank(self) -> float:
        return min([each.seconds for each in islice(self.queue, _LOOK_AHEAD + 1)])

    def pop(self) -> Part | Rejected | None:
        """Readings leave one time at a time, since other lanes' belong in between."""
        seconds, number, arrival, item = self.queue.popleft()
        self.last = number, 1 + (self.last[1] if number == self.last[0] else 0)
        if isinstance(item, Part) and item.piece.length > 1 and item.piece.shape.readings:
            item, rest = (item._replace(piece=each) for each in item.piece.cut(1))
            later = own if math.isfinite(own := rest.seconds()) else seconds
            self.queue.appendleft(_Waiting(later, number, arrival, rest))
        return item


def release(lanes: dict[Place, Lane], most: int) -> list[Part | Rejected]:
    """What can leave now, up to `most` items. Equal times go by topic and partition."""
    bound = min((lane.vouched for lane in lanes.values() if lane.short), default=math.inf)
    heads = [(lane.rank(), place) for place, lane in lanes.items() if lane.queue]
    heapq.heapify(heads)
    found: list[Part | Rejected] = []
    while heads and len(found) < most:
        lane = lanes[place := heads[0][1]]
        if lane.queue[0].arrival >= bound:
            break
        if (item := lane.pop()) is not None:
            found.append(item)
        if lane.short:
            bound = min(bound, lane.vouched)
        if lane.queue:
            heapq.heapreplace(heads, (lane.rank(), place))
        else:
            heapq.heappop(heads)
    return found
