"""The streams that one process holds: started on demand, capped, and dropped when idle."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Block, Readings, Rejected
from ordstream.operators import SettingsError
from ordstream.runtime.observer import Update
from ordstream.runtime.state_format import pack_state, unpack_state
from ordstream.stages.analysis import Analysis
from ordstream.stages.intake.slices import size
from ordstream.stages.relay import Relay

Stage: TypeAlias = Analysis | Relay

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Held:
    stage: Stage
    seen: float
    stalled: bool = False
    packed: bytes | None = None
    """Its state as last saved, while that is still current."""


class Streams:
    def __init__(self, start: Callable[[str], Stage], keyed: bool, most: int) -> None:
        self._start, self._keyed, self._most = start, keyed, most
        self._held: dict[str, _Held] = {}

    def __len__(self) -> int:
        return len(self._held)

    def __iter__(self) -> Iterator[str]:
        return iter(self._held)

    def __getitem__(self, stream: str) -> Stage:
        return self._held[stream].stage

    def feed(self, item: Block | Readings) -> Iterator[Update | Rejected]:
        held = self._held.get(item.stream)
        if held is None and len(self._held) >= self._most:
            reason = f"{self._most} streams are open already. Raise --max-streams or lower --idle."
            yield Rejected(item.stream, reason, {"samples": size(item)})
            return
        if held is None:
            held = self._held[item.stream] = _Held(self._start(item.stream), 0.0)
        held.seen, held.stalled, held.packed = time.monotonic(), False, None
        yield from self._guarded(item.stream, partial(held.stage.feed, item), size(item))

    def finish(self, stream: str) -> Iterator[Update | Rejected]:
        self._held[stream].packed = None
        return self._guarded(stream, self[stream].finish, 0)

    def _guarded(
        self, stream: str, work: Callable[[], Iterator[Update]], samples: int
    ) -> Iterator[Update | Rejected]:
        try:
            yield from work()
        except (ConnectorError, SettingsError) as error:
            if not self._keyed:
                raise
            if not self[stream].started:
                self.drop(stream)  # its next message gets a fresh start
            yield Rejected(stream, str(error), {"samples": samples})

    def drop(self, stream: str) -> None:
        self._held.pop(stream, None)

    def silent_for(self, seconds: float) -> list[str]:
        before = time.monotonic() - seconds
        return [stream for stream, held in self._held.items() if held.seen < before]

    def stall(self, stream: str) -> Update | None:
        """News of a silence, once for each."""
        held = self._held[stream]
        if held.stalled:
            return None
        held.stalled, held.packed = True, None
        return Update(stream, events=held.stage.stall(time.monotonic() - held.seen))

    def packed(self) -> dict[str, bytes]:
        for held in self._held.values():
            held.packed = held.packed or pack_state(held.stage.get_state())
        return {stream: held.packed for stream, held in self._held.items() if held.packed}

    def restore(self, packed: dict[str, bytes]) -> None:
        for stream, record in packed.items():
            stage = self._start(stream)
            stage.set_state(unpack_state(record))
            self._held[stream] = _Held(stage, time.monotonic(), packed=record)
