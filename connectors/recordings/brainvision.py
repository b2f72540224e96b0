"""What MNE does not tell about a BrainVision recording: its files, pauses and completeness."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from ordstream.connectors.errors import ConnectorError

_NEW_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+)(?:,[^,\n]*,[^,\n]*,(\d{20}))?", re.M)
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


class BrainVisionHeader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = _read(path)
        named = self._setting("MarkerFile")
        # Renaming a recording's files leaves the old names in its header.
        candidates = [path.parent / named, path.with_suffix(".vmrk")] if named else []
        self.marker_file = next(filter(Path.is_file, candidates), None)

    def pauses(self, rate: float) -> Iterator[tuple[int, int]]:
        """The sample at which each later segment begins, and the samples missed (0: unknown)."""
        last_start, last_time = 0, None
        for position, stamp in _NEW_SEGMENT.findall(
            _read(self.marker_file) if self.marker_file else ""
        ):
            start, time = int(position) - 1, _date_time(stamp)
            if start > 0:
                elapsed = (time - last_time).total_seconds() if time and last_time else 0
                yield start, max(0, round(elapsed * rate) - (start - last_start))
            last_start, last_time = start, time

    def damage(self, data_file: Path, samples: int) -> str | None:
        """MNE takes the length from the size of the data file, whatever the header says."""
        width = _SAMPLE_BYTES.get(self._setting("BinaryFormat"), 0)
        spare = width and data_file.stat().st_size % (
            width * int(self._setting("NumberOfChannels"))
        )
        stated = int(self._setting("DataPoints") or 0)
        if samples >= stated and not spare:
            return None
        if self._setting("DataOrientation") == "VECTORIZED":
            raise ConnectorError(
                f"{data_file} does not have the length that {self._path.name} states. It stores "
                "one channel after another, so they cannot be told apart. Copy or export it again."
            )
        return f"{data_file.name} breaks off after {samples:,} samples"

    def _setting(self, name: str) -> str:
        found = re.search(rf"^{name} *=(.*)", self._text, re.M | re.I)
        return found[1].strip() if found else ""


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8")
    except UnicodeDecodeError:
        return path.read_text("latin-1")


def _date_time(stamp: str) -> datetime | None:
    try:
        return datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
    except ValueError:
        return None
