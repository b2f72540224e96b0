"""The loop: batches from the source, through the streams, to the outputs."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Source, stop_requested
from ordstream.runtime.checkpoint import Checkpoint, PackedStreams, Snapshot
from ordstream.runtime.dismissals import Dismissals
from ordstream.runtime.host import Host
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.playback import Playback

CHECKPOINT_SECONDS = 2.0
_TIMER_SECONDS = 0.25
_COUNTED_WAIT = 0.5
"""Seconds of waiting, as for a disk, that count as the cost of a checkpoint. More is an outage."""


@dataclass
class Runner:
    source: Source
    playback: Playback
    host: Host
    packed: PackedStreams
    outputs: Outputs
    checkpoint: Checkpoint | None
    prompt: bool
    """Someone waits for each row, so the sinks are flushed after every batch."""
    show_progress: Callable[[float], None]
    dismissals: Dismissals
    ended: bool = False
    """The source ended, as opposed to the run being stopped."""

    def steps(self) -> Iterator[None]:
        """Yields after every batch."""
        self._save()  # pins where a topic starts, before anything is written
        self._tick()
        next_timers = time.monotonic()
        for batch in self._batches():
            for item in batch:
                self.host.feed(item)
            if self.dismissals.serve(self.host.dismiss):
                self._next_save = 0.0
            if (now := time.monotonic()) >= next_timers:
                self._show_progress()
                while self.source.live and self.host.has_silences():
                    self.host.serve_silences()
                next_timers = now + _TIMER_SECONDS
            if self.prompt:
                self.outputs.flush()
            self._tick()
            yield
            if stop_requested.is_set():
                # A run that can resume must not write what only the end of the input completes.
                self._save() if self.checkpoint else self._finish()
                return
            if now >= self._next_save:
                self._save()
        self._finish()
        self._show_progress()
        self._save(finished=True)
        self.ended = True

    def _batches(self) -> Iterator[Batch]:
        try:
            yield from self.playback.read()
        except ConnectorError:
            self._save() if self.checkpoint else self._finish()
            raise

    def _show_progress(self) -> None:
        if (progress := self.playback.progress()) is not None:
            self.show_progress(progress)

    def _tick(self) -> None:
        if self.outputs.observers:
            health = {**self.source.health(), **self.outputs.totals, "streams": len(self.host)}
            if self.checkpoint:
                health["checkpoint_age"] = time.monotonic() - self._saved
            for observer in self.outputs.observers:
                observer.tick(health)

    def _finish(self) -> None:
        self.host.finish()
        self.outputs.flush()
        self._tick()

    def _save(self, finished: bool = False) -> None:
        began, worked = time.monotonic(), time.thread_time()
        if self.checkpoint:
            for name, stream in self.host.take_changed():
                if state := self.host.packed(stream):
                    self.packed[name] = state
            # Sinks before the file: a checkpoint must never claim output that is not yet safe.
            sinks, totals = self.outputs.commit(), dict(self.outputs.totals)
            source, streams = self.playback.position(), dict(self.packed)
            self.checkpoint.save(Snapshot(source, sinks, streams, totals, finished))
        self._saved = time.monotonic()
        cost = min(self._saved - began, time.thread_time() - worked + _COUNTED_WAIT)
        self._next_save = self._saved + max(CHECKPOINT_SECONDS, 10 * cost)
