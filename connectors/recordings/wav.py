"""WAV and FLAC, through soundfile. Integer samples are scaled to lie within ±1."""

import re
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ordstream.connectors.errors import import_extra
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.recordings.labels import Channel
from ordstream.connectors.recordings.recording import Recording, opening

_SHORT_DATA = re.compile(r"^data : (\d+) \(should be (\d+)\)", re.M)
_UNKNOWN_SIZE = 0x7FFF0000
"""A recorder that writes to a pipe states this many bytes or more."""


class SoundSource(Recording):
    def __init__(self, path: Path, options: ConnectorOptions) -> None:
        self._soundfile = import_extra("soundfile", "formats", "reading WAV or FLAC")
        info = self._soundfile.info(path)
        channels = [Channel("")] * info.channels
        super().__init__(path, options, channels, frames=info.frames, frame_rate=info.samplerate)
        short = _SHORT_DATA.search(info.extra_info)
        if short and int(short[2]) < int(short[1]) < _UNKNOWN_SIZE:
            self._damage = f"it has {int(short[2]):,} of the {int(short[1]):,} bytes in its header"

    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        samples, _ = self._soundfile.read(self._place, start=start, stop=stop, always_2d=True)
        chosen: NDArray[Any] = samples.reshape(stop - start, len(self._channels))[:, self._columns]
        return chosen


def open_sound(address: str, options: ConnectorOptions) -> SoundSource:
    with opening(Path(address), "WAV or FLAC"):
        return SoundSource(Path(address), options)
