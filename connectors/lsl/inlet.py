"""Reading a live LSL stream, through stalls and restarts of its device.

A thread keeps liblsl's queue empty, because that queue overflows without a word and is out of
reach once the device has gone. Reconnecting is done here too: liblsl's own recovery would join
the samples before and after without a sign.
"""

import logging
import math
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, Batch, Source
from ordstream.connectors.lsl.backlog import Backlog
from ordstream.connectors.lsl.clock import SenderClock
from ordstream.connectors.lsl.discovery import Description, describe, matching, successors, summary
from ordstream.connectors.payloads import Block

_SEARCH_SECONDS = 1.0
_FIRST_SEARCHES = 60
_CONNECT_SECONDS = 5.0
_STALL_SECONDS = 2.0
_STALL_SAMPLES = 5
_BEHIND_SECONDS = 5.0
_REPEAT_SECONDS = 30.0
_BACKLOG_BYTES = 2**28
_QUEUE_VALUES = 2**24
_PULL_VALUES = 2**18
_log = logging.getLogger(__name__)


class LslSource(Source):
    live = True

    def __init__(self, pylsl: Any, properties: Mapping[str, str], wanted: Sequence[str]) -> None:
        self._pylsl, self._properties, self._wanted = pylsl, properties, wanted
        self._address = f"lsl://{properties['name']}"
        self._backlog = Backlog(_BACKLOG_BYTES)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._receive, name="lsl", daemon=True)
        self._error: Exception | None = None
        self._reconnects = 0
        self._connected = False
        self._last_time: float | None = None
        self._next_warning: dict[str, float] = {}

    def read(self) -> Iterator[Batch]:
        self._thread.start()
        reported = 0
        while True:
            error = self._error
            block = self._backlog.take(IDLE_SECONDS)
            if block is None and error:
                raise error
            if (behind := self._backlog.seconds()) > _BEHIND_SECONDS:
                self._warn(
                    "the analysis is %.0f s behind %s. Analyse less, raise --hop, or check the "
                    "network.",
                    behind,
                )
            if (dropped := self._backlog.dropped) > reported and self._warn(
                "%d samples of %s have been dropped to catch up. They count as gaps.", dropped
            ):
                reported = dropped
            yield [block] if block else []

    def health(self) -> Mapping[str, float]:
        return {
            "connected": int(self._connected),
            "lag_seconds": self._backlog.seconds(),
            "lost_messages": self._backlog.dropped,
            "reconnects": self._reconnects,
        }

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    def _receive(self) -> None:
        try:
            info = self._find_first()
            while info is not None:
                with suppress(self._pylsl.util.LostError, self._pylsl.util.TimeoutError):
                    self._follow(info)
                self._connected = False
                if not self._closing.is_set():
                    _log.warning("%s is lost. Waiting for it to come back.", self._address)
                info = self._find_again(info)
        except Exception as error:  # for `read` to raise, after the samples before it
            self._error = error

    def _find_first(self) -> Any:
        for search in range(1, _FIRST_SEARCHES + 1):
            streams = self._pylsl.resolve_streams(_SEARCH_SECONDS)
            if self._closing.is_set():
                return None
            if len(found := matching(streams, self._properties)) > 1:
                raise ConnectorError(
                    f"{self._address} could be {summary(found)}. Add what tells them apart, "
                    f"as in {self._address}?type=EEG."
                )
            if found:
                return found[0]
            visible = f"Visible streams: {summary(streams) or 'none'}."
            if search == 2:
                _log.warning("waiting for %s. %s", self._address, visible)
        raise ConnectorError(
            f"{self._address} did not appear in {_FIRST_SEARCHES * _SEARCH_SECONDS:g} s. {visible} "
            "Check the name, that the device is streaming, and that no firewall blocks LSL."
        )

    def _find_again(self, lost: Any) -> Any:
        while not self._closing.is_set():
            if len(found := self._search(lost)) == 1:
                return found[0]
            if found:
                self._warn("%s could each be %s come back. Stop all but one.", summary(found))
        return None

    def _search(self, known: Any) -> list[Any]:
        streams = self._pylsl.resolve_streams(_SEARCH_SECONDS)
        return successors(matching(streams, self._properties), known)

    def _follow(self, info: Any) -> None:
        """Receive until the connection is dead."""
        rate, width = info.nominal_srate(), info.channel_count()
        # liblsl counts its queue in seconds, or in hundreds of samples if there is no rate.
        queue = math.ceil(_QUEUE_VALUES / (width + 16) / (rate or 100))
        inlet = self._pylsl.StreamInlet(info, min(queue, 10**6), recover=False, as_numpy=True)
        description = describe(inlet.info(_CONNECT_SECONDS).as_xml(), self._wanted, self._address)
        self.skipped = description.selection.skipped
        inlet.open_stream(_CONNECT_SECONDS)
        self._connected, resumed = True, self._last_time is not None
        if resumed:
            self._reconnects += 1
            _log.warning("%s is back. What it missed counts as a gap.", self._address)
        origin = description.time_origin
        clock = SenderClock(self._pylsl, inlet, info.hostname(), origin, self._address)
        clock.update()
        for samples, stamps in self._chunks(inlet, info):
            # To the nanosecond, which undoes the rounding from adding a replay's origin.
            times = np.round(stamps + clock.offset, 9)
            block = self._block(description, samples, times, resumed)
            self._last_time, resumed = float(times[-1]), False
            self._backlog.put(block, clock.lateness(self._last_time))
            clock.update()

    def _chunks(self, inlet: Any, info: Any) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        most = max(1, _PULL_VALUES // info.channel_count())
        patience = max(_STALL_SECONDS, _STALL_SAMPLES / (info.nominal_srate() or 1))
        heard, stalled = time.monotonic(), False
        while not self._closing.is_set():
            samples, stamps = inlet.pull_chunk(IDLE_SECONDS, most, min_samples=1)
            if len(stamps):
                if stalled:
                    _log.warning("%s is sending again.", self._address)
                heard, stalled = time.monotonic(), False
                yield samples, stamps
            elif (silence := time.monotonic() - heard) > patience:
                if not stalled:
                    _log.warning("%s has stalled: nothing for %.0f s.", self._address, silence)
                stalled = True
                # A pulled cable closes no connection, but the stream stops answering.
                answers = any(other.uid() == info.uid() for other in self._search(info))
                if not answers and not inlet.samples_available():
                    return

    def _block(
        self, description: Description, samples: NDArray[Any], times: NDArray[Any], resumed: bool
    ) -> Block:
        layout, gap = description.layout, None
        if resumed and self._last_time is not None:
            periods = (times[0] - self._last_time) * (layout.rate or 0)
            gap = round(periods) - 1 if 1 <= periods < 2**53 else 0
        chosen = samples[:, description.selection.columns]
        return Block(self._properties["name"], layout, chosen, times, gap)

    def _warn(self, message: str, subject: object) -> bool:
        """Say it, unless it was said lately."""
        if time.monotonic() < self._next_warning.get(message, -math.inf):
            return False
        self._next_warning[message] = time.monotonic() + _REPEAT_SECONDS
        _log.warning(message, subject, self._address)
        return True
