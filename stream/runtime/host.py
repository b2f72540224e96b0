"""The keeper of streams, for a run and a worker alike: opening, silences, eviction and faults."""

import logging
import math
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice, takewhile
from typing import Protocol

from ordstream.common.errors import OrdstreamError
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Block, Readings, Rejected, Times
from ordstream.operators.base import State
from ordstream.pipeline.observer import Update
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.stage import Stream
from ordstream.runtime.outputs import Outputs
from ordstream.stages.intake.slices import size

_SILENCES_AT_ONCE = 20
"""Keeps a batch or a transaction short when many streams fall silent together."""

logger = logging.getLogger(__name__)


class Store(Protocol):
    """Where streams were last saved."""

    shared: bool
    """Other processes take streams over, so counters start when one is loaded and add up."""

    def streams(self) -> dict[str, bool]:
        """By name, whether the stream's present silence has been reported."""

    def load(self, name: str) -> tuple[State, list[Block | Readings]] | None:
        """A state, and the items that followed it."""

    def note_stall(self, name: str) -> None: ...

    def delete(self, name: str) -> None: ...


class InMemory(OrderedDict[tuple["Host", str], Stream]):
    """The streams that are loaded, the least recently used first."""


class Host:
    def __init__(
        self,
        plan: Plan,
        store: Store,
        outputs: Outputs,
        *,
        keyed: bool = True,
        opening: Callable[[str], Times | None] = lambda _: None,
        in_memory: InMemory | None = None,
    ) -> None:
        """If `keyed`, a fault ends only its stream.

        Past `--max-streams`, new streams are rejected. But hosts that share an `in_memory` drop
        the least recently used from it instead, so each must be saved as soon as it has changed.
        """
        self._plan, self._store, self._outputs = plan, store, outputs
        self._keyed, self._opening = keyed, opening
        self._in_memory = InMemory() if in_memory is None else in_memory
        self._most_loaded = plan.settings.run.max_streams
        self._most_open = self._most_loaded if in_memory is None else math.inf
        self._changed: set[str] = set()
        # By when they were last heard, which for a host that takes over is now.
        stored, now = store.streams(), time.monotonic()
        self._heard = OrderedDict.fromkeys(stored, now)
        self._unreported = OrderedDict((name, now) for name in stored if not stored[name])

    def __len__(self) -> int:
        return len(self._heard)

    def feed(self, item: Block | Readings | Rejected) -> None:
        if isinstance(item, Rejected):
            self._outputs.reject(item)
        elif item.stream not in self._heard and len(self._heard) >= self._most_open:
            reason = f"{self._most_open} streams are open already. Raise --max-streams"
            reason += " or lower --idle." if self._keyed else "."
            self._reject(Rejected(item.stream, reason, {"samples": size(item)}))
        else:
            self.hear(item.stream)
            self._serve(item.stream, lambda stream: stream.feed(item), size(item))

    def hear(self, name: str) -> None:
        for clock in (self._heard, self._unreported):
            clock[name] = time.monotonic()
            clock.move_to_end(name)

    def finish(self) -> None:
        for name in sorted(self._heard):
            self._serve(name, Stream.finish)

    def take_changed(self) -> Iterator[tuple[str, Stream]]:
        """The streams that have changed since they were last taken, to be saved."""
        changed, self._changed = self._changed, set()
        return ((name, self._in_memory[self, name]) for name in sorted(changed))

    def counters(self) -> Counter[str]:
        return sum((stream.counters() for stream in self._in_memory.values()), Counter())

    def has_silences(self) -> bool:
        return bool(self._stalled() or self._idle())

    def serve_silences(self) -> None:
        for name in self._stalled():
            silence = time.monotonic() - self._unreported.pop(name)
            if stream := self._stream(name, 0):
                for update in stream.stall(silence):
                    self._outputs.deliver(update, stream.status)
            self._store.note_stall(name)
        for name in self._idle():
            logger.warning("%s: idle for longer than --idle, so its state was dropped.", name)
            self._serve(name, Stream.finish)
            self.drop(name)

    def drop(self, name: str) -> None:
        """Forget a stream and its stored state. Its next message starts it afresh."""
        self._store.delete(name)
        self._unload(name)
        self._heard.pop(name, None)
        self._unreported.pop(name, None)

    def unload_all(self) -> None:
        for name in self._heard:
            self._unload(name)

    def _unload(self, name: str) -> None:
        self._changed.discard(name)
        if self._in_memory.pop((self, name), None):
            for observer in self._outputs.observers:
                observer.forget(name)

    def _stalled(self) -> list[str]:
        return _silent(self._unreported, self._plan.stall_seconds)

    def _idle(self) -> list[str]:
        return _silent(self._heard, self._plan.idle_seconds if self._keyed else None)

    def _serve(
        self, name: str, work: Callable[[Stream], Iterable[Update | Rejected]], samples: int = 0
    ) -> None:
        if (stream := self._stream(name, samples)) is None:
            return None
        self._changed.add(name)
        outcomes = iter(work(stream))
        while True:
            try:  # a fault of an output is not the stream's, so delivery stays outside
                outcome = next(outcomes, None)
            except Exception as error:
                ended = " The stream starts afresh with its next message." * stream.started
                self._fail(name, error, ended, samples)
                return self.drop(name)
            if outcome is None:
                return None
            if isinstance(outcome, Rejected):
                self._reject(outcome)
            else:
                self._outputs.deliver(outcome, stream.status)

    def _stream(self, name: str, samples: int) -> Stream | None:
        """None if it cannot be restored. Its state then stays, in case that can be mended."""
        if stream := self._in_memory.get((self, name)):
            self._in_memory.move_to_end((self, name))
            return stream
        stream = self._plan.stream(name, self._opening(name))
        if stored := self._store.load(name):
            try:
                stream.set_state(stored[0])
                for _ in (outcome for item in stored[1] for outcome in stream.feed(item)):
                    pass  # its outputs were committed along with it
            except Exception as error:
                self._fail(name, error, " The stream's state is kept.", samples)
                return None
            if self._store.shared:
                stream.counted_before = stream.counters()
        if self._most_open == math.inf and len(self._in_memory) >= self._most_loaded:
            host, oldest = next(iter(self._in_memory))
            host._unload(oldest)
        self._in_memory[self, name] = stream
        return stream

    def _fail(self, name: str, error: Exception, consequence: str, samples: int) -> None:
        if not self._keyed:
            raise error
        cause = str(error) if isinstance(error, OrdstreamError) else f"{error!r} was raised."
        self._outputs.reject(Rejected(name, cause + consequence, {"samples": samples}))

    def _reject(self, rejected: Rejected) -> None:
        if not self._keyed:
            raise ConnectorError(rejected.reason)
        self._outputs.reject(rejected)


def _silent(heard: OrderedDict[str, float], seconds: float | None) -> list[str]:
    before = time.monotonic() - (math.inf if seconds is None else seconds)
    return list(islice(takewhile(lambda name: heard[name] < before, heard), _SILENCES_AT_ONCE))
