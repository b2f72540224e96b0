"""The records of an EDF or BDF file, and what only their samples show: pauses and padding."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.recordings.edf_header import EdfHeader, EdfSignal

_SCAN_BYTES = 2**22


class Records:
    def __init__(self, path: Path, header: EdfHeader) -> None:
        self.path, self.header, self._size = path, header, header.record_bytes
        self.count, self.spare_bytes = divmod(path.stat().st_size - header.size, self._size)
        self.step = max(1, _SCAN_BYTES // self._size)

    def read(self, start: int, stop: int) -> NDArray[np.uint8]:
        offset = self.header.size + start * self._size
        raw = np.fromfile(self.path, np.uint8, (stop - start) * self._size, offset=offset)
        return raw.reshape(stop - start, self._size)

    def scan(self, signal: EdfSignal) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """One signal's bytes, by their first record. Mapping spares reading all the others."""
        for start in range(0, self.count, self.step):
            shape = min(self.step, self.count - start), self._size
            mapped = np.memmap(
                self.path, np.uint8, "r", self.header.size + start * self._size, shape
            )
            yield start, np.array(self._bytes_of(mapped, signal))

    def physical(self, records: NDArray[np.uint8], signal: EdfSignal) -> NDArray[np.float64]:
        physical: NDArray[np.float64] = self.digital(records, signal) + signal.offset
        physical *= signal.gain
        return physical

    def digital(self, records: NDArray[np.uint8], signal: EdfSignal) -> NDArray[Any]:
        raw = self._bytes_of(records, signal)
        if self.header.sample_bytes == 2:
            return raw.view("<i2")
        triples = raw.reshape(len(raw), -1, 3)
        digital = triples[..., 2].view(np.int8).astype(np.int32) << 16
        digital |= triples[..., :2].view("<u2")[..., 0]
        return digital

    def _bytes_of(self, records: NDArray[np.uint8], signal: EdfSignal) -> NDArray[np.uint8]:
        width = self.header.sample_bytes
        return records[:, signal.start * width : (signal.start + signal.count) * width]


def biosemi_pauses(records: Records) -> Iterator[float]:
    """Where saving went on after a pause, in records: bit 16 of Status rises there."""
    for signal in records.header.signals if records.header.sample_bytes == 3 else ():
        # Software that rescales the channel leaves other things in that bit.
        as_recorded = signal.gain == 1 or "status" in signal.transducer.lower()
        if signal.label.lower() == "status" and as_recorded:
            last = 1
            for first, stored in records.scan(signal):
                bits = (stored[:, 2::3].ravel() & 1).astype(np.int8)
                yield from first + np.flatnonzero(np.diff(bits, prepend=last) > 0) / signal.count
                last = bits[-1]


def padding(records: Records) -> float:
    """How much of the end, in records, only fills the file up.

    That is where all signals are zero, or else all repeat a value to complete the last record.
    """
    signals = [signal for signal in records.header.signals if not signal.is_annotation]
    end, step = records.count, 1
    while end:
        some = records.read(max(0, end - step), end)
        zero = [_is_zero(records.digital(some, signal), signal).all(axis=1) for signal in signals]
        if len(used := np.flatnonzero(~np.all(zero, axis=0))):
            end -= len(some) - int(used[-1]) - 1
            break
        end, step = end - len(some), records.step
    if not end:
        return 0.0
    last = records.read(max(0, end - 2), end)
    shares, unusual, fastest = [], False, max(signal.count for signal in signals)
    for signal in signals:
        values = records.digital(last, signal).ravel()
        *earlier, run = np.diff([-1, *np.flatnonzero(np.diff(values)), len(values) - 1]).tolist()
        if earlier:  # a signal that never moves tells nothing
            unusual |= run > 2 * max(earlier)
            repeated = not _is_zero(values[-1], signal)
            # The padding can begin while a slow signal's last sample lasts.
            shares.append((run - repeated + 1) / signal.count - 1 / fastest)
    share = min(shares) if unusual and min(shares) < 1 else 0
    return records.count - end + share + 1e-9


def _is_zero(digital: NDArray[Any], signal: EdfSignal) -> NDArray[np.bool_]:
    """Writers pad before or after scaling."""
    zero: NDArray[np.bool_] = (digital == 0) | (np.abs(digital + signal.offset) < 1)
    return zero
