"""An MNE `Raw`, and the formats that are read through one. EEG is in volts, as MNE has it."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError, import_extra
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Annotation
from ordstream.connectors.recordings.brainvision import BrainVisionHeader
from ordstream.connectors.recordings.labels import Channel
from ordstream.connectors.recordings.marks import Break, is_bad, left_out
from ordstream.connectors.recordings.recording import Recording, date_time, opening

_FORMATS = {".vhdr": "BrainVision", ".fif": "FIF", ".set": "EEGLAB", ".gdf": "GDF", ".cnt": "CNT"}
_STATUS_TYPES = ("syst", "ias", "exci", "chpi")
_EEGLAB_CUTS = ("boundary", "-99")
_JOINS = ("edge", "new segment/")
_DAMAGE_WARNINGS = {
    "Invalid tag": "it breaks off before its end",
    "Split raw file detected": "the next of its split files is missing",
}


class RawSource(Recording):
    """Bad channels are left out unless they are named. Bad spans and boundaries are gaps."""

    def __init__(self, raw: Any, options: ConnectorOptions, place: Path | str = "raw") -> None:
        channels, rate = channels_of(raw), raw.info["sfreq"]
        super().__init__(place, options, channels, frames=int(raw.n_times), frame_rate=rate)
        self._raw = raw
        if measured := raw.info["meas_date"]:
            self.began = date_time(measured, raw.first_time)
        for note in raw.annotations:
            onset, label = (note["onset"] - raw.first_time) * rate, str(note["description"])
            span = Annotation(label, round(onset), round(onset + note["duration"] * rate))
            if label == "BAD_ACQ_SKIP":
                self._breaks.append(left_out(span.start, span.stop))
            elif label.lower().startswith(_JOINS):
                self._breaks.append(Break(span.start))
            elif is_bad(span):
                self._unusable.append(left_out(span.start, span.stop))
            elif label not in _EEGLAB_CUTS:
                # Formats that count in samples give a marker the length of one.
                brief = note["duration"] * rate < 1.5
                self._annotations.append(span._replace(stop=span.start) if brief else span)
        self._breaks += self._cuts(raw.annotations, raw.first_time)

    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        samples: NDArray[Any] = self._raw.get_data(self._columns, start, stop, verbose="error").T
        return samples

    def _cuts(self, notes: Iterable[Any], origin: float) -> Iterator[Break]:
        """EEGLAB's boundary lies between two samples and lasts as long as what was cut out."""
        for note in notes:
            if note["description"] in _EEGLAB_CUTS:
                cut, onset = note["duration"] * self._rate, (note["onset"] - origin) * self._rate
                yield Break(math.ceil(onset - 0.25), round(cut) if cut > 0 else 0)


class MneSource(RawSource):
    """A file, which can tell more of its pauses and its damage than MNE keeps."""

    def __init__(self, path: Path, kind: str, options: ConnectorOptions) -> None:
        mne = import_extra("mne", "eeg", f"reading {kind}")
        raw, damage = _open_raw(mne, path, kind)
        super().__init__(raw, options, path)
        self._damage = damage
        files = [path, *map(Path, raw.filenames)]
        self._swapped: Callable[[], NDArray[Any]] | None = None
        if kind == "BrainVision":
            header = BrainVisionHeader(path)
            if header.is_big_endian(files[1]):
                self._swapped = partial(header.big_endian_samples, files[1], self._frames)
            self._damage = header.damage(files[1], self._frames)
            files += filter(None, [header.marker_file])
            self._breaks = [Break(*pause) for pause in header.pauses(self._rate)]
        elif kind == "EEGLAB":
            # The recording's own annotations have their durations clipped to its end.
            with mne.use_log_level("error"):
                self._breaks = list(self._cuts(mne.read_annotations(path), 0))
        elif kind == "GDF":
            self._refuse_mixed_rates(raw._raw_extras[0]["n_samps"])
        self.files = (path, *dict.fromkeys(file for file in files if not file.samefile(path)))

    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        if self._swapped is None:
            return super()._samples(start, stop)
        gains = np.array([channel["cal"] * channel["range"] for channel in self._raw.info["chs"]])
        return np.asarray(self._swapped()[start:stop, self._columns] * gains[self._columns])

    def _refuse_mixed_rates(self, per_record: NDArray[Any]) -> None:
        """MNE would resample the slower channels, piece by piece, and has no public word on it."""
        chosen = zip(self._layout.channels, per_record[self._columns], strict=True)
        if slow := [name for name, count in chosen if count < per_record.max()]:
            raise ConnectorError(
                f"{self._place} has {listed(slow)} at a lower rate than its other channels. "
                "Choose among those with --channels, or convert it to EDF."
            )


def channels_of(recording: Any) -> list[Channel]:
    """The channels of a `Raw` or of `Epochs`."""
    kinds = ["status" if k in _STATUS_TYPES else k for k in recording.get_channel_types()]
    names, bad = recording.ch_names, recording.info["bads"]
    return [Channel(name, kind, name in bad) for name, kind in zip(names, kinds, strict=True)]


def _open_raw(mne: Any, path: Path, kind: str) -> tuple[Any, str | None]:
    """The recording, and any damage that MNE warned of. Its other warnings are about metadata."""
    settings = {"on_split_missing": "warn", "allow_maxshield": "yes"} if kind == "FIF" else {}
    if kind == "CNT":
        with path.open("rb") as file:
            if file.read(4) in (b"RIFF", b"RF64"):
                raise ConnectorError(
                    f"{path} is ANT's kind of CNT. Export it as BrainVision or EDF."
                )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raw = getattr(mne.io, f"read_raw_{kind.lower()}")(path, verbose="warning", **settings)
    said = " ".join(str(warning.message) for warning in caught)
    return raw, next((what for sign, what in _DAMAGE_WARNINGS.items() if sign in said), None)


def open_with_mne(address: str, options: ConnectorOptions) -> MneSource:
    kind = _FORMATS[Path(address.removesuffix(".gz")).suffix.lower()]
    with opening(Path(address), kind):
        return MneSource(Path(address), kind, options)
