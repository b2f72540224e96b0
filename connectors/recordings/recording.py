"""What the readers of all recordings share: choosing channels, batches, positions and damage."""

import logging
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Annotation, Block, Layout, Times
from ordstream.connectors.recordings.labels import BAD, Channel, select
from ordstream.connectors.recordings.marks import Break, Marks, Stretch
from ordstream.connectors.recordings.rates import average_down, mixed_rates_error

LSL_JITTER = 0.5
"""Seconds. Devices stamp chunks as they arrive, so a step this long need not be a loss."""
_BATCH_VALUES = 2**19
_BATCH_SAMPLES = 2**15
_log = logging.getLogger(__name__)


class Recording(Source):
    """A file of frames: equal spans of time with a fixed number of samples of each channel."""

    seekable = True
    own_options: tuple[str, ...] = ("mixed_rates",)
    began: np.datetime64 | float | None = None
    """When its time 0 was, if it says: by the recorder's calendar, or on its LSL clock."""

    def __init__(
        self,
        place: Path | str,
        options: ConnectorOptions,
        channels: Sequence[Channel],
        *,
        frames: int,
        frame_rate: Fraction | float | None,
        per_frame: Sequence[int] = (),
        jitter: float = 0.0,
    ) -> None:
        """`place` is the file, or the name of a recording that is in memory.

        `per_frame` has each channel's samples in a frame, unless all have one.
        A format with `jitter` has time stamps, and only they can show its gaps.
        """
        selection = select(channels, options.channels, str(place))
        per_frame = per_frame or [1] * len(channels)
        counts = [per_frame[column] for column in selection.columns]
        rates = [float(count * (frame_rate or 0)) for count in counts]
        if len(set(counts)) > 1 and options.recording.mixed_rates != "average":
            raise mixed_rates_error(place, selection.names, rates)
        self.skipped = selection.skipped
        self._place, self._stream = place, str(place)
        if isinstance(place, Path):
            self.files, self._stream = (place,), Path(place.name.removesuffix(".gz")).stem
        self._channels, self._wanted = channels, options.channels
        self._columns = selection.columns
        self._per_frame = min(counts)
        self._rate = min(rates)
        self._layout = Layout(
            selection.names,
            selection.offered,
            self._rate or None,
            gaps_marked=not jitter,
            jitter=jitter,
        )
        self._frames = frames
        self._done = 0
        self._step = max(1, min(_BATCH_VALUES // sum(per_frame), _BATCH_SAMPLES // min(counts)))
        self._damage: str | None = None
        """What is wrong with the file. It is raised once all that is sound has been read."""
        self._breaks: list[Break] = []
        self._unusable: list[Break] = []
        """Spans that are marked bad, and padding."""
        self._annotations: list[Annotation] = []
        self._version = 2
        self.first_release_start = {"version": 1, "frame": 0}

    @abstractmethod
    def _samples(self, start: int, stop: int) -> NDArray[Any]:
        """Read these frames."""

    def _times(self, stretch: Stretch) -> Times | None:
        if not self._rate:
            return None
        return (np.arange(stretch.start, stretch.stop) + stretch.shift) / self._rate

    @cached_property
    def _marks(self) -> Marks:
        count = self._frames * self._per_frame
        return Marks(count, self._breaks + self._unusable, self._annotations)

    def last_time(self) -> float:
        last = self._marks.last
        times = last and self._times(last._replace(start=last.stop - 1))
        return 0.0 if times is None else float(times[0])

    def read(self) -> Iterator[Batch]:
        step, count = self._step, self._frames * self._per_frame
        if count and not self._marks.last:
            raise ConnectorError(f"all of {self._place} is marked bad. Check its annotations.")
        if bad := [name for name, why in self.skipped.items() if why == BAD]:
            _log.warning("%s: left out, as marked bad: %s.", self._place, listed(bad))
        while self._done < self._frames:
            stop = min(self._done + step, self._frames)
            try:
                batch: Batch = list(self._blocks(self._done, stop))
            except Exception as error:  # the libraries raise all sorts for a short file
                step = (stop - self._done) // 2
                if not step:
                    raise self._damaged(
                        f"it cannot be read past sample {self._done * self._per_frame:,} "
                        f"of {count:,} ({_reason(error)})"
                    ) from error
                continue
            self._done = stop
            yield batch
        if self._damage:
            raise self._damaged(self._damage)
        if not self._frames:
            raise ConnectorError(f"{self._place} has a header but no samples. Check the recording.")

    def position(self) -> Position:
        return {"version": self._version, "frame": self._done}

    def seek(self, position: Position) -> None:
        self._done, self._version = position["frame"], position["version"]
        if self._version == 1:  # it read what is marked bad, and its state goes on from that
            unmarked = [replace(channel, bad=False) for channel in self._channels]
            selection = select(unmarked, self._wanted, str(self._place))
            self.skipped = {name: why for name, why in self.skipped.items() if why != BAD}
            self._columns, self._unusable = selection.columns, []
            self._layout = replace(self._layout, channels=selection.names)

    def progress(self) -> float | None:
        return self._done / self._frames if self._frames else 1.0

    def _blocks(self, start: int, stop: int) -> Iterator[Block]:
        first = start * self._per_frame
        if stretches := list(self._marks.stretches(first, stop * self._per_frame)):
            samples = self._samples(start, stop)
        for stretch in stretches:
            yield Block(
                self._stream,
                self._layout,
                samples[stretch.start - first : stretch.stop - first],
                self._times(stretch),
                stretch.gap,
                annotations=self._marks.annotations(stretch),
            )

    def _side_by_side(self, signals: Iterable[NDArray[np.float64]], frames: int) -> NDArray[Any]:
        """The chosen channels as contiguous columns, at the slowest one's rate."""
        joined = np.empty((len(self._columns), frames, self._per_frame))
        for row, signal in zip(joined, signals, strict=True):
            framed = signal.reshape(frames, -1)
            row[:] = framed if framed.shape == row.shape else average_down(framed, self._per_frame)
        return joined.reshape(len(joined), -1).T

    def _damaged(self, what: str) -> ConnectorError:
        return ConnectorError(
            f"{self._place} is cut short or damaged: {what}. All that is sound in it was read. "
            "If it is a copy, copy it again."
        )


def date_time(moment: datetime, later: float = 0.0) -> np.datetime64:
    """Without its zone: MNE calls the recorder's local time UTC."""
    return np.datetime64(moment.replace(tzinfo=None) + timedelta(seconds=later), "us")


@contextmanager
def opening(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a file that it cannot open into one message."""
    try:
        yield
    except ConnectorError:
        raise
    except Exception as error:
        raise ConnectorError(
            f"cannot read {path} as {kind}: {_reason(error)}. Check that it is complete, and "
            "that any files that belong to it are beside it under their own names."
        ) from error


def _reason(error: Exception) -> str:
    return " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
