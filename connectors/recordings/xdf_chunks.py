"""Finding the sound chunks of an XDF file.

Given a file that breaks off, as a crashed recorder leaves it, pyxdf either fails or completes the
last sample with old values. So it is given whole chunks only.
"""

import gzip
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast
from xml.etree.ElementTree import Element, fromstring

MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 2, 3, 4, 6
_BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_NO_STREAM = -1
_SEARCH_BYTES = 2**20


@dataclass
class XdfIndex:
    headers: dict[int, Element] = field(default_factory=dict)
    spans: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    """By stream, the start and the length of each chunk."""
    with_samples: set[int] = field(default_factory=set)
    damaged_at: list[int] = field(default_factory=list)

    def spans_for(self, *streams: int) -> list[tuple[int, int]]:
        """The chunks that make a file of these streams alone."""
        return sorted(span for stream in (*streams, _NO_STREAM) for span in self.spans[stream])


def open_binary(path: Path) -> BinaryIO:
    return cast("BinaryIO", gzip.open(path)) if path.suffix in (".gz", ".xdfz") else path.open("rb")


def index_chunks(file: BinaryIO) -> XdfIndex:
    if file.read(len(MAGIC)) != MAGIC:
        raise ValueError("it does not begin as XDF files do")
    index = XdfIndex()
    while width := file.read(1):
        start = file.tell() - 1
        if not _take_chunk(file, start, width[0], index):
            index.damaged_at.append(start)
            _pass_next_boundary(file, start + 1)
    return index


def _take_chunk(file: BinaryIO, start: int, width: int, index: XdfIndex) -> bool:
    """Note the chunk and move past it, unless it is not whole."""
    if width not in (1, 4, 8):
        return False
    length = int.from_bytes(file.read(width), "little")
    tag = int.from_bytes(file.read(2), "little")
    of_stream = tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER)
    if not tag or not (6 if of_stream else 2) < length < 2**31:
        return False
    stream = int.from_bytes(file.read(4), "little") if of_stream else _NO_STREAM
    end = start + 1 + width + length
    description = file.read(length - 6) if tag == _STREAM_HEADER else None
    if description is None:
        file.seek(end - 1)
        file.read(1)  # moves on only if the chunk's last byte is there
    if file.tell() != end:
        return False
    if description:
        index.headers[stream] = fromstring(description.decode(errors="replace"))
    if tag == _SAMPLES:
        index.with_samples.add(stream)
    index.spans[stream].append((start, end - start))
    return True


def _pass_next_boundary(file: BinaryIO, start: int) -> None:
    """Recorders write a mark every few seconds, so that readers can find their way back."""
    while True:
        file.seek(start)
        text = file.read(_SEARCH_BYTES)
        if (found := text.find(_BOUNDARY_MARK)) >= 0:
            file.seek(start + found + len(_BOUNDARY_MARK))
            return
        if len(text) < _SEARCH_BYTES:
            return
        start += _SEARCH_BYTES - len(_BOUNDARY_MARK)
