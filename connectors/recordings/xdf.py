"""One stream of an XDF file, as LabRecorder writes them, through pyxdf."""

import io
import logging
from collections.abc import Iterator
from itertools import pairwise
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element

import numpy as np

from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block
from ordstream.connectors.recordings.labels import described_channels, holds_codes
from ordstream.connectors.recordings.recording import LSL_JITTER, Recording, opening
from ordstream.connectors.recordings.xdf_chunks import MAGIC, XdfIndex, index_chunks, open_binary

_LARGEST_STREAM = 2**32


class XdfSource(Recording):
    """Times are on the recorder's clock, and keep their jitter."""

    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        pyxdf = import_extra("pyxdf", "eeg", "reading XDF")
        with open_binary(path) as file:
            index = index_chunks(file)
            chosen = _choose_stream(index, options.recording.xdf_stream, path)
            header = index.headers[chosen]
            super().__init__(
                path,
                options,
                described_channels(header),
                frames=0,
                frame_rate=_rate(header),
                jitter=LSL_JITTER,
            )
            stream, complaint = _load(pyxdf, _gather(file, index.spans_for(chosen), path))
        self._samples = stream["time_series"]
        self._times = np.round(stream["time_stamps"] - stream["time_stamps"][:1], 9)
        self._resets = {int(start) for start, _ in stream["info"]["clock_segments"]} - {0}
        self._frames = len(self._times)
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

    def _blocks(self, start: int, stop: int) -> Iterator[Block]:
        cuts = sorted({start, stop, *(reset for reset in self._resets if start < reset < stop)})
        for first, end in pairwise(cuts):
            samples = np.asfortranarray(self._samples[first:end, self._columns])
            yield self._block(samples, self._times[first:end], self._gap_before(first))

    def _gap_before(self, sample: int) -> int | None:
        if sample not in self._resets:
            return None
        elapsed = float(self._times[sample] - self._times[sample - 1])
        return max(0, round(elapsed * self._rate) - 1)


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
        return "a stream of markers"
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


def _load(pyxdf: Any, file: BinaryIO) -> tuple[dict[str, Any], str | None]:
    """The file's one stream, and the first damage that pyxdf logged."""
    logger, records = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    logger.addHandler(records)
    propagated, logger.propagate = logger.propagate, False
    try:
        (stream,), _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    finally:
        logger.removeHandler(records)
        logger.propagate = propagated
    if any(record.levelno >= logging.ERROR for record in records.buffer):
        return stream, f"a chunk after sample {len(stream['time_stamps']):,} cannot be decoded"
    return stream, None


def open_xdf(address: str, options: ConnectorOptions) -> XdfSource:
    with opening(Path(address), "XDF"):
        return XdfSource(Path(address), options)
