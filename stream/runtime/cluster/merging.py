"""The second half of repartitioning: what the source partitions forward is analysed by event time.

What must wait for a slower source partition waits in the store, so memory does not grow with it.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from ordstream.connectors.kafka.messages import Message, Place
from ordstream.connectors.kafka.offsets import restored, stored
from ordstream.connectors.kafka.ordering import Lane, release
from ordstream.connectors.kafka.packing import unpacked_part
from ordstream.connectors.kafka.pieces import Part
from ordstream.connectors.payloads import Rejected
from ordstream.pipeline.state_format import UnreadableError
from ordstream.runtime.cluster.partition import Partition
from ordstream.runtime.cluster.records import Records, unseal_record

MOST_PARTS, _MOST_BUNDLES = 20_000, 64
"""For one transaction."""
_RENUMBERED_FROM = 64


class _Backlog:
    """The bundles from one source partition, numbered from `first` to before `end` in the store."""

    def __init__(self, records: Records, place: Place, state: Sequence[int]) -> None:
        self._records, self._place = records, place
        self.first, self.end, self.vouched, offset, taken = state
        self.lane = Lane(last=(offset, taken))
        self._loaded: deque[int] = deque()
        """The offsets of the first bundles, which are in the lane."""

    def state(self) -> list[int]:
        return [self.first, self.end, self.vouched, *self.lane.last]

    def add(self, offset: int, bundle: dict[str, Any]) -> None:
        self.vouched = max(self.vouched, bundle.get("vouched", 0))
        if "parts" in bundle or bundle["until"] is not None:
            self._records.write(self._key(self.end), bundle | {"offset": offset})
            self.end += 1

    @property
    def hungry(self) -> bool:
        return self.lane.short and self.first + len(self._loaded) < self.end

    def load(self) -> int:
        """Returns how many bundles that took."""
        before = len(self._loaded)
        while self.hungry:
            if not (bundle := self._records.read(self._key(self.first + len(self._loaded)))):
                raise UnreadableError("samples that were waiting are missing from it")
            parts = (unpacked_part(self._place, each) for each in bundle.get("parts", ()))
            self._loaded.append(offset := bundle["offset"])
            self.lane.add(offset, offset, parts, bundle.get("until", math.nan))
        self.lane.vouched = self.vouched if self.first + len(self._loaded) == self.end else 0
        return len(self._loaded) - before

    def clear_away(self) -> None:
        """Numbers are used again, since the state's topic remembers each deleted key for a year."""
        queue = self.lane.queue
        while self._loaded and not (queue and queue[0].number == self._loaded[0]):
            self._loaded.popleft()
            self._records.write(self._key(self.first), None)
            self.first += 1
        if self.first >= max(_RENUMBERED_FROM, 4 * (count := self.end - self.first)):
            for number in range(count):
                old = self._key(self.first + number)
                self._records.write(self._key(number), self._records.read(old))
                self._records.write(old, None)
            self.first, self.end = 0, count

    def _key(self, number: int) -> bytes:
        return "waiting/{}/{}/{}".format(*self._place, number).encode()


class MergingPartition(Partition):
    def __init__(self, *arguments: Any, sources: Sequence[Place]) -> None:
        super().__init__(*arguments)
        with self._reading():
            states = restored(self._records.read(b"merging") or {})
        self._backlogs = {
            place: _Backlog(self._records, place, states.get(place, (0, 0, 0, -1, 0)))
            for place in sources
        }
        self._more = bool(states)

    def _take(self, messages: Sequence[Message]) -> None:
        with self._reading():
            for message in messages:
                bundle = unseal_record(message.value or b"")
                self._backlogs[tuple(bundle.pop("from"))].add(message.offset, bundle)
            parts = self._merged()
        self._analyse(parts)

    def _merged(self) -> list[Part | Rejected]:
        backlogs, loaded = self._backlogs.values(), 0
        lanes = {place: backlog.lane for place, backlog in self._backlogs.items()}
        parts: list[Part | Rejected] = []
        self._more = True
        while self._more and len(parts) < MOST_PARTS and loaded < _MOST_BUNDLES:
            loaded += sum(backlog.load() for backlog in backlogs)
            parts += release(lanes, MOST_PARTS - len(parts))
            self._more = len(parts) == MOST_PARTS or any(backlog.hungry for backlog in backlogs)
        for backlog in backlogs:
            backlog.clear_away()
        states = {place: backlog.state() for place, backlog in self._backlogs.items()}
        self._records.write(b"merging", stored(states))
        return parts

    def has_chores(self) -> bool:
        return self._more or super().has_chores()

    def do_chores(self) -> None:
        if self._more:
            self._take([])
            self._save_progress()
        else:  # a stream whose samples are only waiting is not silent
            super().do_chores()
