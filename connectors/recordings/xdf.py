"""One stream of an XDF file, as LabRecorder writes them, through pyxdf."""

import io
import logging
from collections.abc import Iterator
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Annotation, Times
from ordstream.connectors.recordings.labels import described_channels, holds_codes
from ordstream.connectors.recordings.marks import Break, Stretch
from ordstream.connectors.recordings.rates import rate_by_stamps
from ordstream.connectors.recordings.recording import LSL_JITTER, Recording, opening
from ordstream.connectors.recordings.xdf_chunks import MAGIC, XdfIndex, index_chunks, open_binary

_LARGEST_STREAM = 2**32
_MARKERS = "a stream of markers"


class XdfSource(Recording):
    """Times are on the recorder's clock, and keep their jitter."""

    own_options = ("xdf_stream",)

    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        pyxdf = import_extra("pyxdf", "eeg", "reading XDF")
        with open_binary(path) as file:
            index = index_chunks(file)
            chosen = _choose_stream(index, options.recording.xdf_stream, path)
            header = index.headers[chosen]
            markers = [key for key in index.headers if _has_events(index, key)]
            streams, complaint = _load(
                pyxdf, _gather(file, index.spans_for(chosen, *markers), path)
            )
        stream = streams[chosen]
        stamps = stream["time_stamps"]
        rate = rate_by_stamps(stamps, _rate(header), str(path))
        channels = described_channels(header)
        super().__init__(
            path, options, channels, frames=len(stamps), frame_rate=rate, jitter=LSL_JITTER
        )
        self._values, self._stamps = stream["time_series"], np.round(stamps - stamps[:1], 9)
        self.began = float(stamps[0]) if len(stamps) else None
        for start, _ in stream["info"]["clock_segments"][1:]:
            elapsed = float(stamps[start] - stamps[start - 1])
            self._breaks.append(Break(int(start), max(0, round(elapsed * rate) - 1)))
        self._annotations = list(_markers([streams[key] for key in markers], stamps))
        self._damage = complaint
        if index.damaged_at:
            self._damage = f"the chunk at byte {index.damaged_at[0]:,} is not whole"
        others = {
            _name(h): _why_not(index, key) for key, h in index.headers.items() if key != chosen
        }
        self.skipped = {
            **{name: why or "another stream; see --xdf-stream" for name, why in others.items()},
            **self.skipped,
        }

    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        return np.asfortranarray(self._values[start:stop, self._columns])

    def _times(self, stretch: Stretch) -> Times:
        times: Times = self._stamps[stretch.start : stretch.stop]
        return times


def _has_events(index: XdfIndex, key: int) -> bool:
    """Codes at a fixed rate are a trigger channel, and mostly say that nothing happens."""
    header = index.headers[key]
    occasional = header.findtext("channel_format") == "string" or not _rate(header)
    return _why_not(index, key) == _MARKERS and occasional


def _markers(streams: list[dict[str, Any]], stamps: Times) -> Iterator[Annotation]:
    """Each at the first sample that is not before it."""
    rising = np.maximum.accumulate(stamps)
    events = [e for s in streams for e in zip(s["time_stamps"], s["time_series"], strict=True)]
    for stamp, values in sorted(events, key=lambda event: event[0]):
        texts = (value if isinstance(value, str) else f"{value:.15g}" for value in values)
        if label := " ".join(texts).strip():
            at = int(rising.searchsorted(stamp - 1e-6))
            yield Annotation(label, at, at)


def _choose_stream(index: XdfIndex, wanted: str | None, path: Path) -> int:
    keys = sorted(index.headers)
    signals = [key for key in keys if not _why_not(index, key)]
    if wanted is None:
        found = signals
        problem = "has several streams of signals"
    else:
        found = (
            [key for key in signals if _name(index.headers[key]).casefold() == wanted.casefold()]
            or [k for k in signals if _type(index.headers[k]).casefold() == wanted.casefold()]
            or [key for number, key in enumerate(signals, 1) if str(number) == wanted]
        )
        problem = f"has {'several streams' if found else 'no stream'} of signals called {wanted!r}"
    if len(found) == 1:
        return found[0]
    if not signals:
        held = "; ".join(f"{_name(index.headers[key])}: {_why_not(index, key)}" for key in keys)
        raise ConnectorError(f"{path} has no signal to analyse ({held or 'no streams'}).")
    choices = "; ".join(f"{n}: {_summary(index.headers[k])}" for n, k in enumerate(signals, 1))
    raise ConnectorError(
        f"{path} {problem}. Choose one with --xdf-stream, by name, type or number. {choices}."
    )


def _why_not(index: XdfIndex, key: int) -> str | None:
    """Why the stream is not one of signals."""
    header = index.headers[key]
    if header.findtext("channel_format") == "string" or holds_codes(_type(header)):
        return _MARKERS
    return None if key in index.with_samples else "a stream without samples"


def _name(header: Element) -> str:
    return header.findtext("name", "")


def _type(header: Element) -> str:
    return header.findtext("type", "")


def _rate(header: Element) -> float:
    return float(header.findtext("nominal_srate") or 0)


def _summary(header: Element) -> str:
    channels = header.findtext("channel_count")
    return f"{_name(header)} ({_type(header)}, {channels} channels, {_rate(header):g} Hz)"


def _gather(file: BinaryIO, spans: list[tuple[int, int]], path: Path) -> io.BytesIO:
    if (size := sum(length for _, length in spans)) > _LARGEST_STREAM:
        raise ConnectorError(
            f"the stream in {path} has {size:,} bytes, and XDF is read into memory, up to "
            f"{_LARGEST_STREAM:,}. Convert it to EDF, BDF or FIF."
        )
    gathered = io.BytesIO()
    gathered.write(MAGIC)
    for start, length in spans:
        file.seek(start)
        gathered.write(file.read(length))
    gathered.seek(0)
    return gathered


def _load(pyxdf: Any, file: BinaryIO) -> tuple[dict[int, dict[str, Any]], str | None]:
    """The file's streams by their numbers, and any damage that pyxdf logged."""
    logger, records = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    logger.addHandler(records)
    propagated, logger.propagate = logger.propagate, False
    try:
        loaded, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    finally:
        logger.removeHandler(records)
        logger.propagate = propagated
    damaged = any(record.levelno >= logging.ERROR for record in records.buffer)
    streams = {stream["info"]["stream_id"]: stream for stream in loaded}
    return streams, "one of its chunks cannot be decoded" if damaged else None


def open_xdf(address: str, options: ConnectorOptions) -> XdfSource:
    with opening(Path(address), "XDF"):
        return XdfSource(Path(address), options)
