"""The keeper of streams, for a run and a worker alike: opening, silences, eviction and faults."""

import logging
import math
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Protocol, TypeAlias, TypeVar

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Block, Readings, Rejected, Times
from ordstream.operators.base import State
from ordstream.pipeline.analysis import is_ours
from ordstream.pipeline.observer import Update
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.stage import Stream
from ordstream.pipeline.state_format import pack_state
from ordstream.runtime.dismissals import Alert
from ordstream.runtime.faults import (
    cause_of,
    held_back,
    is_joined,
    messages_of,
    rejections,
    status_of,
)
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.silences import LastHeard

T = TypeVar("T")
Stored: TypeAlias = tuple[State, list[Block | Readings]] | None
"""A stream's state, and the items that followed it."""

logger = logging.getLogger(__name__)


class Store(Protocol):
    """Where streams were last saved."""

    shared: bool
    """Other processes take streams over, so counters start when one is loaded and add up."""

    def streams(self) -> dict[str, bool]:
        """By name, whether the stream's present silence has been reported."""

    def load(self, name: str) -> Stored: ...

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
        self._has_guests = not all(map(is_ours, plan.operators))
        self._changed: set[str] = set()
        # By when they were last heard, which for a host that takes over is now.
        stored = store.streams()
        self._heard = LastHeard(stored)
        self._unreported = LastHeard(name for name in stored if not stored[name])

    def __len__(self) -> int:
        return len(self._heard)

    def feed(self, item: Block | Readings | Rejected) -> None:
        if isinstance(item, Rejected):
            self._outputs.reject(item)
        elif item.stream not in self._heard and len(self._heard) >= self._most_open:
            reason = f"{self._most_open} streams are open already. Raise --max-streams"
            reason += " or lower --idle." if self._keyed else "."
            for rejected in rejections(item.stream, reason, item):
                self._reject(rejected)
        else:
            self.hear(item.stream)
            if stream := self._stream(item.stream, item):
                self._feed(stream, item)

    def hear(self, name: str) -> None:
        self._heard.hear(name)
        self._unreported.hear(name)

    def dismiss(self, alert: Alert) -> None:
        name = str(alert.get("stream"))
        if name not in self._heard or not (stream := self._stream(name)):
            raise ConnectorError("there is no stream of that name.")
        update = stream.dismiss(alert)
        self._serve(stream, lambda: [update])

    def finish(self) -> None:
        for name in sorted(self._heard):
            self._finish(name)

    def take_changed(self) -> Iterator[tuple[str, Stream]]:
        """The streams that have changed since they were last taken, to be saved."""
        changed, self._changed = self._changed, set()
        return ((name, self._in_memory[self, name]) for name in sorted(changed))

    def packed(self, stream: Stream) -> bytes | None:
        """Its state, to be saved; None if that failed, which has ended the stream."""
        return next(self._guarded(stream, lambda: [pack_state(stream.get_state())]), None)

    def counters(self) -> Counter[str]:
        return sum((stream.counters() for stream in self._in_memory.values()), Counter())

    def has_silences(self) -> bool:
        return bool(self._stalled() or self._idle())

    def serve_silences(self) -> None:
        for name in self._stalled():
            silence = self._unreported.take_silence(name)
            self._store.note_stall(name)
            if stream := self._stream(name):
                for update in self._guarded(stream, partial(stream.stall, silence)):
                    self._outputs.deliver(update, partial(status_of, stream))
        for name in self._idle():
            logger.warning("%s: idle for longer than --idle, so its state was dropped.", name)
            self._finish(name)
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
        return self._unreported.silent_for(self._plan.stall_seconds)

    def _idle(self) -> list[str]:
        return self._heard.silent_for(self._plan.idle_seconds if self._keyed else None)

    def _feed(self, stream: Stream, item: Block | Readings) -> None:
        """Keep the state to return to while a fault is likely: at the start, or in users' code."""
        before = None
        if self._keyed and (self._has_guests or not stream.started) and is_joined(item):
            with suppress(Exception):
                before = stream.get_state()
        if before is None:
            return self._serve(stream, lambda: stream.feed(item), item)
        try:
            outcomes = held_back(stream.feed(item))
        except Exception:
            if earlier := self._restored(stream.name, (before, []), item):
                earlier.counted_before = stream.counted_before
                self._in_memory[self, stream.name] = earlier
                for message in messages_of(item):
                    self.feed(message)
            else:
                self.drop(stream.name)
        else:
            self._serve(stream, lambda: outcomes, item)

    def _finish(self, name: str) -> None:
        if stream := self._stream(name):
            self._serve(stream, stream.finish)

    def _serve(
        self,
        stream: Stream,
        work: Callable[[], Iterable[Update | Rejected]],
        item: Block | Readings | None = None,
    ) -> None:
        self._changed.add(stream.name)
        for outcome in self._guarded(stream, work, item):
            if isinstance(outcome, Rejected):
                self._reject(outcome)
            else:
                self._outputs.deliver(outcome, partial(status_of, stream))

    def _guarded(
        self, stream: Stream, work: Callable[[], Iterable[T]], item: Block | Readings | None = None
    ) -> Iterator[T]:
        """A fault of an output is not the stream's, so delivery stays with the caller."""
        try:
            yield from work()
        except Exception as error:
            ended = " The stream starts afresh with its next message." * stream.started
            self._fail(stream.name, error, ended, item)
            self.drop(stream.name)

    def _stream(self, name: str, item: Block | Readings | None = None) -> Stream | None:
        """None if it cannot be restored. Its state then stays, in case that can be mended."""
        if stream := self._in_memory.get((self, name)):
            self._in_memory.move_to_end((self, name))
            return stream
        if (stream := self._restored(name, self._store.load(name), item)) is None:
            return None
        if self._store.shared:
            stream.counted_before = stream.counters()
        if self._most_open == math.inf and len(self._in_memory) >= self._most_loaded:
            host, oldest = next(iter(self._in_memory))
            host._unload(oldest)
        self._in_memory[self, name] = stream
        return stream

    def _restored(self, name: str, stored: Stored, item: Block | Readings | None) -> Stream | None:
        try:
            stream = self._plan.stream(name, self._opening(name))
            if stored:
                stream.set_state(stored[0])
                for _ in (outcome for each in stored[1] for outcome in stream.feed(each)):
                    pass  # its outputs were committed along with it
        except Exception as error:
            kept = " The stream's state is kept; `ordstream reset` deletes it." * bool(stored)
            self._fail(name, error, kept, item)
            return None
        return stream

    def _fail(
        self, name: str, error: Exception, sequel: str, item: Block | Readings | None
    ) -> None:
        if not self._keyed:
            raise error
        self._outputs.totals["failed"] += 1
        for rejected in rejections(name, cause_of(error) + sequel, item):
            self._outputs.reject(rejected)

    def _reject(self, rejected: Rejected) -> None:
        if not self._keyed:
            raise ConnectorError(rejected.reason)
        self._outputs.reject(rejected)
