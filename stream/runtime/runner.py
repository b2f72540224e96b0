"""The loop: batches from the source, through the streams, to the outputs."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Source, stop_requested
from ordstream.connectors.payloads import Rejected
from ordstream.runtime.checkpoint import Checkpoint, Snapshot
from ordstream.runtime.observer import Update
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.playback import Playback
from ordstream.runtime.streams import Streams

CHECKPOINT_SECONDS = 2.0
_TIMER_SECONDS = 0.25

logger = logging.getLogger(__name__)


@dataclass
class Runner:
    source: Source
    playback: Playback
    streams: Streams
    outputs: Outputs
    checkpoint: Checkpoint | None
    prompt: bool
    """Someone waits for each row, so the sinks are flushed after every batch."""
    idle_seconds: float
    stall_seconds: float | None
    show_progress: Callable[[float], None]

    def resume(self, snapshot: Snapshot) -> None:
        self.playback.seek(snapshot.source)
        self.streams.restore(snapshot.streams)
        self.outputs.totals.update(snapshot.totals)

    def run(self) -> bool:
        """Returns whether the source ended, as opposed to the run being stopped."""
        self._save()  # pins where a topic starts, before anything is written
        next_timers = time.monotonic()
        for batch in self._batches():
            for item in batch:
                self._deliver([item] if isinstance(item, Rejected) else self.streams.feed(item))
            if (now := time.monotonic()) >= next_timers:
                self._serve_timers()
                next_timers = now + _TIMER_SECONDS
            if self.prompt:
                self.outputs.flush()
            self._tick()
            if stop_requested.is_set():
                # A run that can resume must not write what only the end of the input completes.
                self._save() if self.checkpoint else self._finish()
                return False
            if now >= self._next_save:
                self._save()
        self._finish()
        self._show_progress()
        self._save(finished=True)
        return True

    def _batches(self) -> Iterator[Batch]:
        try:
            yield from self.playback.read()
        except ConnectorError:
            self._save() if self.checkpoint else self._finish()
            raise

    def _deliver(self, outcomes: Iterable[Update | Rejected]) -> None:
        for outcome in outcomes:
            if isinstance(outcome, Rejected):
                self.outputs.reject(outcome)
            else:
                self.outputs.deliver(outcome, self.streams[outcome.stream].status)

    def _show_progress(self) -> None:
        if (progress := self.playback.progress()) is not None:
            self.show_progress(progress)

    def _serve_timers(self) -> None:
        self._show_progress()
        if not self.source.live:
            return
        if self.stall_seconds is not None:
            stalls = map(self.streams.stall, self.streams.silent_for(self.stall_seconds))
            self._deliver(filter(None, stalls))
        for stream in self.streams.silent_for(self.idle_seconds) if self.source.keyed else ():
            logger.warning("%s: idle for longer than --idle, so its state was dropped.", stream)
            self._deliver(self.streams.finish(stream))
            self.streams.drop(stream)
            for observer in self.outputs.observers:
                observer.forget(stream)

    def _tick(self) -> None:
        if self.outputs.observers:
            health = {**self.source.health(), **self.outputs.totals, "streams": len(self.streams)}
            for observer in self.outputs.observers:
                observer.tick(health)

    def _finish(self) -> None:
        for stream in list(self.streams):
            self._deliver(self.streams.finish(stream))
        self.outputs.flush()
        self._tick()

    def _save(self, finished: bool = False) -> None:
        began = time.monotonic()
        if self.checkpoint:
            # Sinks first: a checkpoint must never claim output that is not yet safe.
            sinks, totals = self.outputs.commit(), dict(self.outputs.totals)
            source, streams = self.playback.position(), self.streams.packed()
            self.checkpoint.save(Snapshot(source, sinks, streams, totals, finished))
        now = time.monotonic()
        self._next_save = now + max(CHECKPOINT_SECONDS, 10 * (now - began))
