"""What MNE does not tell about a BrainVision recording: its files, pauses, byte order, damage."""

import math
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError

_NEW_SEGMENT = re.compile(r"^Mk\d+=New Segment,[^,]*,(\d+)(?:,[^,\n]*,[^,\n]*,(\d{20}))?", re.M)
_BIG_ENDIAN = {"INT_16": ">i2", "UINT_16": ">u2", "INT_32": ">i4", "IEEE_FLOAT_32": ">f4"}


class BrainVisionHeader:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = _read(path)
        self._type = _BIG_ENDIAN.get(self._setting("BinaryFormat"))
        self._by_channel = self._setting("DataOrientation") == "VECTORIZED"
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
        width = np.dtype(self._type).itemsize if self._type else 0
        spare = width and data_file.stat().st_size % (
            width * int(self._setting("NumberOfChannels"))
        )
        stated = int(self._setting("DataPoints") or 0)
        if samples >= stated and not spare:
            return None
        if self._by_channel:
            raise ConnectorError(
                f"{data_file} does not have the length that {self._path.name} states. It stores "
                "one channel after another, so they cannot be told apart. Copy or export it again."
            )
        return f"{data_file.name} breaks off after {samples:,} samples"

    def is_big_endian(self, data_file: Path) -> bool:
        """MNE never asks. Writers differ on whether the setting holds for floats, so look."""
        if not self._type or self._setting("UseBigEndianOrder").upper() != "YES":
            return False
        if self._type != ">f4":
            return True
        big, little = (np.abs(np.fromfile(data_file, kind, 2**14)) for kind in (">f4", "<f4"))
        return bool(np.sum((big > 1e-9) & (big < 1e9)) >= np.sum((little > 1e-9) & (little < 1e9)))

    def big_endian_samples(self, data_file: Path, samples: int) -> NDArray[Any]:
        """(samples, channels), mapped."""
        shape = samples, int(self._setting("NumberOfChannels"))
        stored = np.memmap(data_file, np.dtype(self._type), "r", 0, math.prod(shape))
        return stored.reshape(shape, order="F" if self._by_channel else "C")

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
