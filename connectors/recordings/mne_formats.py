"""BrainVision, FIF and EEGLAB, through MNE. Values are in MNE's units, so EEG is in volts."""

import logging
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import import_extra
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block
from ordstream.connectors.recordings.brainvision import BrainVisionHeader
from ordstream.connectors.recordings.labels import Channel
from ordstream.connectors.recordings.recording import Recording, opening

_FORMATS = {".vhdr": "BrainVision", ".fif": "FIF", ".set": "EEGLAB"}
_STATUS_TYPES = ("syst", "ias", "exci", "chpi")
_DAMAGE_WARNINGS = {
    "Invalid tag": "it breaks off before its end",
    "Split raw file detected": "the next of its split files is missing",
}


class _Break(NamedTuple):
    sample: int
    missed: int
    filler: int = 0
    """How many of the missed samples the file holds as zeros."""


class _Segment(NamedTuple):
    start: int
    stop: int
    shift: int
    """Samples that the recording missed before it and that the file leaves out."""
    gap: int | None


class MneSource(Recording):
    def __init__(self, path: Path, kind: str, options: ConnectorOptions) -> None:
        mne = import_extra("mne", "eeg", f"reading {kind}")
        raw, damage = _open_raw(mne, path, kind)
        kinds = ["status" if k in _STATUS_TYPES else k for k in raw.get_channel_types()]
        channels = list(map(Channel, raw.ch_names, kinds))
        super().__init__(
            path, options, channels, frames=int(raw.n_times), frame_rate=raw.info["sfreq"]
        )
        self._raw, self._damage = raw, damage
        files = [path, *map(Path, raw.filenames)]
        breaks: Iterable[_Break]
        if kind == "BrainVision":
            header = BrainVisionHeader(path)
            self._damage = header.damage(files[1], self._frames)
            files += filter(None, [header.marker_file])
            breaks = [_Break(*pause) for pause in header.pauses(self._rate)]
        else:
            breaks = _fif_breaks(raw) if kind == "FIF" else _eeglab_breaks(mne, path, self._rate)
        self.files = (path, *dict.fromkeys(file for file in files if not file.samefile(path)))
        self._segments = list(_segments(breaks, self._frames))
        if bad := [raw.ch_names[c] for c in self._columns if raw.ch_names[c] in raw.info["bads"]]:
            logging.getLogger(__name__).warning(
                "%s marks as bad: %s. Leave them out with --channels.", path, listed(bad)
            )

    def _blocks(self, start: int, stop: int) -> Iterator[Block]:
        for segment in self._segments:
            first, end = max(start, segment.start), min(stop, segment.stop)
            if first < end:
                samples = self._raw.get_data(self._columns, first, end, verbose="error").T
                times = (np.arange(first, end) + segment.shift) / self._rate
                yield self._block(samples, times, segment.gap if first == segment.start else None)


def _open_raw(mne: Any, path: Path, kind: str) -> tuple[Any, str | None]:
    """The recording, and any damage that MNE warned of. Its other warnings are about metadata."""
    settings = {"on_split_missing": "warn", "allow_maxshield": "yes"} if kind == "FIF" else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = getattr(mne.io, f"read_raw_{kind.lower()}")(path, verbose="warning", **settings)
    said = " ".join(str(warning.message) for warning in caught)
    return raw, next((what for sign, what in _DAMAGE_WARNINGS.items() if sign in said), None)


def _fif_breaks(raw: Any) -> Iterator[_Break]:
    rate = raw.info["sfreq"]
    for note in raw.annotations:
        sample = round((note["onset"] - raw.first_time) * rate)
        if note["description"] == "BAD_ACQ_SKIP":
            skipped = round(note["duration"] * rate)
            yield _Break(sample, skipped, filler=skipped)
        elif note["description"] == "EDGE boundary":
            yield _Break(sample, 0)


def _eeglab_breaks(mne: Any, path: Path, rate: float) -> Iterator[_Break]:
    """A boundary lies half-way between two samples and lasts as long as what was cut out."""
    # The recording's own annotations have their durations clipped to its end.
    with mne.use_log_level("error"):
        notes = mne.read_annotations(path)
    for note in notes:
        if note["description"] in ("boundary", "-99"):
            cut = note["duration"] * rate
            yield _Break(math.ceil(note["onset"] * rate - 0.25), round(cut) if cut > 0 else 0)


def _segments(breaks: Iterable[_Break], samples: int) -> Iterator[_Segment]:
    start, shift, gap = 0, 0, None
    for sample, missed, filler in sorted(breaks):
        if start < min(sample, samples):
            yield _Segment(start, min(sample, samples), shift, gap)
            gap = 0
        start = max(start, sample)
        unseen_filler = max(0, sample + filler - start)  # skips can overlap
        start, shift = start + unseen_filler, shift + missed - filler
        gap = None if gap is None else gap + missed - filler + unseen_filler
    yield _Segment(start, samples, shift, gap)


def open_with_mne(address: str, options: ConnectorOptions) -> MneSource:
    kind = _FORMATS[Path(address.removesuffix(".gz")).suffix.lower()]
    with opening(Path(address), kind):
        return MneSource(Path(address), kind, options)
