"""What the readers of all recordings share: choosing channels, batches, positions and damage."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout, Times
from ordstream.connectors.recordings.labels import Channel, select
from ordstream.connectors.recordings.rates import average_down, mixed_rates_error

LSL_JITTER = 0.5
"""Seconds. Devices stamp chunks as they arrive, so a step this long need not be a loss."""
_BATCH_VALUES = 2**19
_BATCH_SAMPLES = 2**15


class Recording(Source):
    """A file of frames: equal spans of time with a fixed number of samples of each channel."""

    seekable = True

    def __init__(
        self,
        path: Path,
        options: ConnectorOptions,
        channels: Sequence[Channel],
        *,
        frames: int,
        frame_rate: Fraction | float | None,
        per_frame: Sequence[int] = (),
        jitter: float = 0.0,
    ) -> None:
        """`per_frame` has each channel's samples in a frame, unless all have one.

        A format with `jitter` has time stamps, and only they can show its gaps.
        """
        selection = select(channels, options.channels, str(path))
        per_frame = per_frame or [1] * len(channels)
        counts = [per_frame[column] for column in selection.columns]
        rates = [float(count * (frame_rate or 0)) for count in counts]
        if len(set(counts)) > 1 and options.recording.mixed_rates != "average":
            raise mixed_rates_error(path, selection.names, rates)
        self.files = (path,)
        self.skipped = selection.skipped
        self._path = path
        self._stream = Path(path.name.removesuffix(".gz")).stem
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

    @abstractmethod
    def _blocks(self, start: int, stop: int) -> Iterable[Block]:
        """Read these frames."""

    def read(self) -> Iterator[Batch]:
        step = self._step
        while self._done < self._frames:
            stop = min(self._done + step, self._frames)
            try:
                batch: Batch = list(self._blocks(self._done, stop))
            except Exception as error:  # the libraries raise all sorts for a short file
                step = (stop - self._done) // 2
                if not step:
                    raise self._damaged(
                        f"it cannot be read past sample {self._done * self._per_frame:,} "
                        f"of {self._frames * self._per_frame:,} ({_reason(error)})"
                    ) from error
                continue
            self._done = stop
            yield batch
        if self._damage:
            raise self._damaged(self._damage)
        if not self._frames:
            raise ConnectorError(f"{self._path} has a header but no samples. Check the recording.")

    def position(self) -> Position:
        return {"version": 1, "frame": self._done}

    def seek(self, position: Position) -> None:
        self._done = position["frame"]

    def progress(self) -> float | None:
        return self._done / self._frames if self._frames else 1.0

    def _block(self, samples: NDArray[Any], times: Times, gap: int | None = None) -> Block:
        return Block(self._stream, self._layout, samples, times, gap)

    def _side_by_side(self, signals: Iterable[NDArray[np.float64]], frames: int) -> NDArray[Any]:
        """The chosen channels as contiguous columns, at the slowest one's rate."""
        joined = np.empty((len(self._columns), frames, self._per_frame))
        for row, signal in zip(joined, signals, strict=True):
            framed = signal.reshape(frames, -1)
            row[:] = framed if framed.shape == row.shape else average_down(framed, self._per_frame)
        return joined.reshape(len(joined), -1).T

    def _damaged(self, what: str) -> ConnectorError:
        return ConnectorError(
            f"{self._path} is cut short or damaged: {what}. All that is sound in it was read. "
            "If it is a copy, copy it again."
        )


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
