"""EDF, EDF+, BDF and BDF+, a few records at a time.

edfio loads a BDF file whole and maps an EDF file, which then grows resident, so the records are
decoded here. The values are edfio's to the last bit.
"""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Annotation, Times
from ordstream.connectors.recordings.edf_annotations import Note, read_annotations
from ordstream.connectors.recordings.edf_header import read_header
from ordstream.connectors.recordings.edf_records import Records, biosemi_pauses, padding
from ordstream.connectors.recordings.labels import Channel
from ordstream.connectors.recordings.marks import Break, Stretch, is_bad, left_out
from ordstream.connectors.recordings.recording import Recording, date_time, opening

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
        self._records = records = Records(path, header)
        super().__init__(
            path,
            options,
            [Channel(signal.label) for signal in self._signals],
            frames=records.count,
            frame_rate=1 / header.record_seconds,
            per_frame=[signal.count for signal in self._signals],
        )
        texts = [signal for signal in header.signals if signal.is_annotation]
        self.skipped = {**self.skipped, **{signal.label: "annotations" for signal in texts}}
        self._check_length()
        starts, notes = read_annotations(records, texts)
        self._places = self._place_records(starts)
        """Where each record begins, in samples since the start; NaN if its time is destroyed."""
        self._mark_gaps()
        origin = float(np.nan_to_num(starts[0])) if len(starts) else 0.0
        self._annotate(notes, origin)
        self.began = date_time(header.started, origin) if header.started else None
        self._breaks += [Break(round(at * self._per_frame)) for at in biosemi_pauses(records)]
        count = self._frames * self._per_frame
        if padded := int(padding(records) * self._per_frame):
            self._unusable.append(left_out(count - padded, count))
            _log.info("%s: the last %g s are padding and are left out.", path, padded / self._rate)

    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        records = self._records.read(start, stop)
        chosen = (self._signals[column] for column in self._columns)
        signals = (self._records.physical(records, signal) for signal in chosen)
        return self._side_by_side(signals, stop - start)

    def _times(self, stretch: Stretch) -> Times:
        record, within = np.divmod(np.arange(stretch.start, stretch.stop), self._per_frame)
        times: Times = (self._places[record] + within) / self._rate
        return times

    def _place_records(self, starts: NDArray[np.float64]) -> NDArray[np.float64]:
        """Some writers of continuous files leave the record times out. Then none are used."""
        if len(starts) and not np.isnan(starts[0]):
            places: NDArray[np.float64] = np.round((starts - starts[0]) * self._rate, 4)
            return places
        if self._header.discontinuous and self._frames:
            raise ConnectorError(
                f"{self._place} says that it has gaps, but its first record has no time, "
                "so they cannot be found. Export it again."
            )
        return np.arange(self._frames, dtype=np.float64) * self._per_frame

    def _mark_gaps(self) -> None:
        size, timed = self._per_frame, np.flatnonzero(~np.isnan(self._places))
        missed = np.append(np.rint(np.diff(self._places[timed]) - size), 0)
        untimed = np.diff(timed, append=self._frames) - 1
        self._breaks += [
            Break(int(timed[at] + 1) * size, max(0, int(missed[at])), int(untimed[at]) * size)
            for at in np.flatnonzero((missed[: len(timed)] != 0) | (untimed != 0))
        ]
        if untimed.any():
            self._damage = f"{untimed.sum():,} of its records have no time and were left out"

    def _annotate(self, notes: list[Note], origin: float) -> None:
        rising = np.fmax.accumulate(self._places)

        def sample_at(seconds: float) -> int:
            place = (seconds - origin) * self._rate
            last = max(0, int(rising.searchsorted(place, "right")) - 1)
            record = int(rising.searchsorted(rising[last]))  # not one that has lost its time
            within = min(max(place - rising[record], 0), self._per_frame)
            return record * self._per_frame + round(within)

        for onset, duration, text in sorted(notes, key=lambda note: note.onset):
            span = Annotation(text, sample_at(onset), sample_at(onset + duration))
            if duration and is_bad(span):
                self._unusable.append(left_out(span.start, span.stop))
            elif span.start < span.stop or duration * self._rate < 1:
                self._annotations.append(span)

    def _check_length(self) -> None:
        stated = self._header.records
        if self._frames < stated:
            self._damage = f"it has {self._frames:,} whole records of the {stated:,} in its header"
        elif 0 <= stated < self._frames or (stated < 0 and self._records.spare_bytes):
            _log.warning(
                "%s was not closed by its recorder: its header does not count its records. "
                "Reading the %d whole ones.",
                self._place,
                self._frames,
            )


def open_edf(address: str, options: ConnectorOptions) -> EdfSource:
    with opening(Path(address), "EDF or BDF"):
        return EdfSource(Path(address), options)
