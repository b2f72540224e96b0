"""LSL outlets for samples and for results."""

import logging
import time
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, Sink, stop_requested
from ordstream.connectors.lsl.discovery import JITTER, TIME_ORIGIN
from ordstream.connectors.payloads import Block, Rows, pair_name

_Payload = TypeVar("_Payload", Block, Rows)

_LINGER_SECONDS = 2.0
_PUSH_VALUES = 2**14
_QUEUE_VALUES = 2**24
_log = logging.getLogger(__name__)


class _Outlet(Sink[_Payload]):
    """Opens at the first payload, which tells the channels. Values go out as float64."""

    def __init__(self, pylsl: Any, name: str, kind: str) -> None:
        self._pylsl, self._name, self._kind = pylsl, name, kind
        self._outlet: Any = None
        self._carries: tuple[str, Sequence[str]] | None = None

    def close(self) -> None:
        # LSL has no end of stream, and an inlet drops what it has not handed on when we go.
        deadline = time.monotonic() + _LINGER_SECONDS
        while self._outlet and self._outlet.have_consumers() and time.monotonic() < deadline:
            time.sleep(0.05)
        self._outlet = None

    def _info(self, labels: Sequence[str], rate: float | None) -> Any:
        identity = f"ordstream:{self._name}"
        info = self._pylsl.StreamInfo(
            self._name, self._kind, len(labels), rate or 0.0, "double64", identity
        )
        channels = info.desc().append_child("channels")
        for label in labels:
            printable = "".join(letter if letter.isprintable() else " " for letter in label)
            channels.append_child("channel").append_child_value("label", printable)
        return info

    def _check(self, stream: str, channels: Sequence[str]) -> None:
        self._carries = self._carries or (stream, channels)
        if (stream, channels) != self._carries:
            what = "the channels changed" if stream == self._carries[0] else f"{stream!r} came too"
            raise ConnectorError(
                f"lsl://{self._name} carries one stream with fixed channels, "
                f"{self._carries[0]!r}, but {what}. Use a file or Kafka for this source."
            )


class SampleOutlet(_Outlet[Block]):
    """Waits for a consumer, and for each write to reach it: LSL keeps nothing for latecomers."""

    def __init__(self, pylsl: Any, name: str, kind: str) -> None:
        super().__init__(pylsl, name, kind)
        self._origin = 0.0
        self._first_date: np.datetime64 | None = None
        self._count = 0

    def write(self, payload: Block) -> None:
        self._check(payload.stream, payload.layout.channels)
        seconds = self._seconds(payload)
        if not len(seconds):
            return
        if self._outlet is None:
            self._open(payload, seconds)
        step = max(1, _PUSH_VALUES // payload.samples.shape[1])
        for start in range(0, len(seconds), step):
            if not self._wait_for_consumer():
                return
            stamps = seconds[start : start + step] + self._origin
            self._outlet.push_chunk(payload.samples[start : start + step], stamps.tolist())

    def _open(self, block: Block, seconds: NDArray[np.float64]) -> None:
        # A whole number, so that taking it off again is as exact as can be.
        self._origin = float(round(self._pylsl.local_clock() - np.nan_to_num(seconds[0])))
        info = self._info(block.layout.channels, block.layout.rate)
        info.desc().append_child_value(TIME_ORIGIN, repr(self._origin))
        info.desc().append_child_value(JITTER, repr(block.layout.jitter))
        blocking = self._pylsl.util.transp_sync_blocking
        self._outlet = self._pylsl.StreamOutlet(info, transport_flags=blocking)

    def _wait_for_consumer(self) -> bool:
        """False if the user stops the run first."""
        if self._outlet.have_consumers():
            return True
        _log.warning("lsl://%s is waiting for a consumer.", self._name)
        while not stop_requested.is_set():
            if self._outlet.wait_for_consumers(IDLE_SECONDS):
                return True
        return False

    def _seconds(self, block: Block) -> NDArray[np.float64]:
        """The time of each sample. It is also all that can tell a consumer of a gap."""
        times, count = block.times, len(block.samples)
        if times is None:
            if block.layout.rate is None:
                raise ConnectorError(
                    f"lsl://{self._name} needs a time for each sample, and {block.stream!r} has "
                    "neither times nor a rate. Give the rate with --rate."
                )
            self._count += (block.gap or 0) + count
            return np.arange(self._count - count, self._count) / block.layout.rate
        if times.dtype.kind != "M":
            return times
        if self._first_date is None:
            self._first_date = next(iter(times[~np.isnat(times)]), None)
        first = np.datetime64("NaT", "ns") if self._first_date is None else self._first_date
        return (times - first) / np.timedelta64(1, "s")


class RowOutlet(_Outlet[Rows]):
    """One LSL sample for each hop. It waits for nobody, so a consumer cannot hold up a run."""

    def write(self, payload: Rows) -> None:
        self._check(payload.stream, _pair_names(payload))
        if self._outlet is None:
            self._open(payload)
        if emitted := len(payload.sample):
            values = np.stack(list(payload.columns.values()), axis=2).reshape(emitted, -1)
            self._outlet.push_chunk(np.column_stack([payload.sample, values]))

    def _open(self, rows: Rows) -> None:
        labels = [f"{pair} {column}" for pair in _pair_names(rows) for column in rows.columns]
        hundreds = min(360, max(1, _QUEUE_VALUES // (100 * len(labels))))
        info = self._info(["sample", *labels], None)
        self._outlet = self._pylsl.StreamOutlet(info, max_buffered=hundreds)


def _pair_names(rows: Rows) -> list[str]:
    return [pair_name(rows, entry) for entry in range(len(rows.pairs))]
