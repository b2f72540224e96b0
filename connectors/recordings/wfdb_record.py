"""PhysioNet's WFDB records, of one segment or many, through wfdb."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ordstream.connectors.errors import import_extra
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Annotation
from ordstream.connectors.recordings.labels import Channel
from ordstream.connectors.recordings.recording import Recording, date_time, opening

_NO_FILE = "~"
_DIFFERENCES = "8"
_ANNOTATORS = ("atr", "st", "apn", "ari", "ecg", "qrs")
"""The usual extensions of annotation files, reference annotations first."""
_COMMENT = '"'


class WfdbSource(Recording):
    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        self._wfdb = import_extra("wfdb", "eeg", "reading WFDB")
        self._name = str(path.absolute().with_suffix(""))
        header = self._wfdb.rdheader(self._name)
        segments = [
            path.with_name(f"{name}.hea")
            for name in dict.fromkeys(getattr(header, "seg_name", ()))
            if name != _NO_FILE
        ]
        parts = [self._wfdb.rdheader(str(file.with_suffix(""))) for file in segments] or [header]
        super().__init__(
            path,
            options,
            [Channel(label or "") for label in parts[0].sig_name or ()],
            frames=header.sig_len or 0,
            frame_rate=header.fs,
            per_frame=parts[0].samps_per_frame,
        )
        self.began = header.base_datetime and date_time(header.base_datetime)
        names = dict.fromkeys(name for part in parts for name in part.file_name or ())
        self.files = (path, *segments, *(path.parent / n for n in names if n != _NO_FILE))
        for file in self.files:
            file.stat()  # a missing file is refused now, not hours in
        self._counts = [parts[0].samps_per_frame[column] for column in self._columns]
        # wfdb reads these two kinds correctly only from the start.
        self._whole = None
        if not header.sig_len or any(_DIFFERENCES in (part.fmt or ()) for part in parts):
            with _zero_as_unstated(self._wfdb):
                self._whole = self._read_frames(0, None)
            self._frames = len(self._whole[0])
        beside = (path.with_suffix(f".{annotator}") for annotator in _ANNOTATORS)
        if notes := next((file for file in beside if file.is_file()), None):
            try:
                self._annotations = list(self._read_annotations(notes))
            except Exception:  # wfdb raises all sorts, and the signals are sound without them
                logging.getLogger(__name__).warning("%s is damaged and was left out.", notes)

    def _read_annotations(self, file: Path) -> Iterator[Annotation]:
        """A rhythm, such as `(AFIB`, lasts until the next one. Beats and comments are markers."""
        notes = self._wfdb.rdann(self._name, file.suffix[1:])
        scale = self._rate / notes.fs if notes.fs else self._per_frame
        rhythms = []
        for sample, symbol, aside in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
            at, text = round(sample * scale), aside.strip("\0 ")
            if text.startswith("("):
                rhythms.append((text[1:], at))
            else:
                yield Annotation(text if text and symbol == _COMMENT else str(symbol), at, at)
        end = self._frames * self._per_frame
        for (label, start), (_, stop) in pairwise([*rhythms, ("", end)]):
            if start < stop:
                yield Annotation(label, start, stop)

    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        if self._whole is None:
            signals = self._read_frames(start, stop)
        else:
            signals = [signal[start:stop] for signal in self._whole]
        return self._side_by_side(signals, stop - start)

    def _read_frames(self, start: int, stop: int | None) -> list[NDArray[Any]]:
        record = self._wfdb.rdrecord(self._name, start, stop, self._columns, smooth_frames=False)
        return [
            signal.reshape(-1, count)
            for signal, count in zip(record.e_p_signal, self._counts, strict=True)
        ]


@contextmanager
def _zero_as_unstated(wfdb: Any) -> Iterator[None]:
    """The format lets a length of 0 stand for none, but wfdb takes it at its word."""
    read_header = wfdb.io.record.rdheader

    def mended(*arguments: Any, **settings: Any) -> Any:
        header = read_header(*arguments, **settings)
        header.sig_len = header.sig_len or None
        return header

    wfdb.io.record.rdheader = mended
    try:
        yield
    finally:
        wfdb.io.record.rdheader = read_header


def open_wfdb(address: str, options: ConnectorOptions) -> WfdbSource:
    with opening(Path(address), "a WFDB record"):
        return WfdbSource(Path(address), options)
