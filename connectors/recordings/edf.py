"""EDF, EDF+, BDF and BDF+, a few records at a time.

edfio loads a BDF file whole and maps an EDF file, which then grows resident, so the records are
decoded here. The values are edfio's to the last bit.
"""

import logging
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block
from ordstream.connectors.recordings.edf_header import EdfSignal, read_header
from ordstream.connectors.recordings.labels import Channel
from ordstream.connectors.recordings.recording import Recording, opening

_RECORD_TIME = re.compile(rb"[+-]\d{1,15}(?:\.\d*)?(?=[\x14\x15])")
_log = logging.getLogger(__name__)


class EdfSource(Recording):
    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        self._header = header = read_header(path)
        self._signals = [signal for signal in header.signals if not signal.is_annotation]
        if not self._signals:
            raise ConnectorError(
                f"{path} holds only annotations, so there is no signal to analyse. "
                "Give the recording that they belong to."
            )
        self._record_bytes = header.record_bytes
        records, spare = divmod(path.stat().st_size - header.size, self._record_bytes)
        super().__init__(
            path,
            options,
            [Channel(signal.label) for signal in self._signals],
            frames=records,
            frame_rate=1 / header.record_seconds,
            per_frame=[signal.count for signal in self._signals],
        )
        notes = [signal for signal in header.signals if signal.is_annotation]
        self.skipped = {**self.skipped, **{signal.label: "annotations" for signal in notes}}
        self._check_length(spare)
        self._clock = notes[0] if notes and records else None
        self._origin = self._first_time()
        self._last_place = -float(self._per_frame)
        """Where the last record began, in samples since the start."""
        self._untimed = 0

    def position(self) -> Position:
        return super().position() | {"last_place": self._last_place, "untimed": self._untimed}

    def seek(self, position: Position) -> None:
        super().seek(position)
        self._last_place = position["last_place"]
        self._count_untimed(position["untimed"])

    def _blocks(self, start: int, stop: int) -> Iterator[Block]:
        records = self._read_records(start, stop)
        places = self._places(records, start)
        timed = ~np.isnan(places)
        if not timed.all():
            self._count_untimed(int((~timed).sum()))
            records, places = records[timed], places[timed]
        if not len(places):
            return
        missed = np.rint(np.diff(places, prepend=self._last_place) - self._per_frame)
        self._last_place = float(places[-1])
        for first, end in pairwise(sorted({0, *np.flatnonzero(missed).tolist(), len(places)})):
            signals = (self._decode(records[first:end], self._signals[c]) for c in self._columns)
            times = (places[first:end, None] + np.arange(self._per_frame)).ravel() / self._rate
            gap = max(0, int(missed[first])) if missed[first] else None
            yield self._block(self._side_by_side(signals, end - first), times, gap)

    def _read_records(self, start: int, stop: int) -> NDArray[np.uint8]:
        offset = self._header.size + start * self._record_bytes
        raw = np.fromfile(self._path, np.uint8, (stop - start) * self._record_bytes, offset=offset)
        return raw.reshape(stop - start, self._record_bytes)

    def _bytes_of(self, records: NDArray[np.uint8], signal: EdfSignal) -> NDArray[np.uint8]:
        width = self._header.sample_bytes
        return records[:, signal.start * width : (signal.start + signal.count) * width]

    def _decode(self, records: NDArray[np.uint8], signal: EdfSignal) -> NDArray[np.float64]:
        raw = self._bytes_of(records, signal)
        digital: NDArray[Any]
        if self._header.sample_bytes == 2:
            digital = raw.view("<i2")
        else:
            triples = raw.reshape(len(raw), -1, 3)
            digital = triples[..., 2].view(np.int8).astype(np.int32) << 16
            digital |= triples[..., :2].view("<u2")[..., 0]
        physical: NDArray[np.float64] = digital + signal.offset
        physical *= signal.gain
        return physical

    def _places(self, records: NDArray[np.uint8], start: int) -> NDArray[np.float64]:
        """Where each record begins, in samples since the start; NaN if its time is destroyed."""
        if self._clock is None:
            return np.arange(start, start + len(records), dtype=np.float64) * self._per_frame
        seconds = _record_times(self._bytes_of(records, self._clock)) - self._origin
        return np.round(seconds * self._rate, 4)

    def _first_time(self) -> float:
        """Some writers of continuous files leave the record times out. Then none are used."""
        if self._clock:
            first = _record_times(self._bytes_of(self._read_records(0, 1), self._clock))[0]
            if not np.isnan(first):
                return float(first)
        if self._header.discontinuous and self._frames:
            raise ConnectorError(
                f"{self._path} says that it has gaps, but its first record has no time, "
                "so they cannot be found. Export it again."
            )
        self._clock = None
        return 0.0

    def _check_length(self, spare_bytes: int) -> None:
        stated = self._header.records
        if self._frames < stated:
            self._damage = f"it has {self._frames:,} whole records of the {stated:,} in its header"
        elif 0 <= stated < self._frames or (stated < 0 and spare_bytes):
            _log.warning(
                "%s was not closed by its recorder: its header does not count its records. "
                "Reading the %d whole ones.",
                self._path,
                self._frames,
            )

    def _count_untimed(self, count: int) -> None:
        self._untimed += count
        if self._untimed:
            self._damage = f"{self._untimed:,} of its records have no time and were left out"


def _record_times(annotations: NDArray[np.uint8]) -> NDArray[np.float64]:
    matches = (_RECORD_TIME.match(record.tobytes()) for record in annotations)
    return np.array([float(match[0]) if match else np.nan for match in matches])


def open_edf(address: str, options: ConnectorOptions) -> EdfSource:
    with opening(Path(address), "EDF or BDF"):
        return EdfSource(Path(address), options)
