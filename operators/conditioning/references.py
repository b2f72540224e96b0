"""Changing what each channel is measured against."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ordstream.operators.base import Operator
from ordstream.operators.conditioning.samples import Samples, float_copy
from ordstream.operators.errors import SettingsError
from ordstream.operators.stream_info import StreamInfo


class AverageReference(Operator[Samples, Samples]):
    """Subtracts the mean of the 0-based `columns`, or of all, from every channel.

    In a pipeline, both references also take channels' names.

    Where one of them is missing, so is every channel: a mean of the others would jump by the
    electrodes' offsets, in all channels at once, and read as coupling.

    >>> AverageReference().update(np.array([[1, 2, 6]])).tolist()
    [[-2.0, -1.0, 3.0]]
    """

    def __init__(self, columns: Sequence[int | str] | None = None) -> None:
        if columns is not None and not len(columns):
            raise SettingsError("an average reference needs at least one column.")
        self._columns: tuple[Any, ...] | None = None if columns is None else tuple(columns)
        self._named = list(map(str, self._columns or ["average"]))

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        if self._columns is None and (count := len(stream.channels)) < 3:
            raise SettingsError(
                f"--rereference average needs at least 3 signals, but there are only {count}: "
                "two become mirror images, which reads as perfect coupling. Drop the option."
            )
        if self._columns and isinstance(self._columns[0], str):
            # In the order of the names, so that the sum does not depend on how they were given.
            columns = set(map(stream.column, self._columns))
            self._columns = tuple(sorted(columns, key=stream.channels.__getitem__))
        if self._columns:
            _check_columns(self._columns, np.empty((0, len(stream.channels))))
            self._named = [stream.channels[column] for column in self._columns]
        return stream

    def _settings(self) -> dict[str, Any]:
        return {"rereference": self._named}

    def update(self, block: Samples) -> Samples:
        samples = float_copy(block)
        columns = self._columns or range(samples.shape[1])
        _check_columns(columns, samples)
        with np.errstate(invalid="ignore", over="ignore"):
            # Taking one channel off first cancels what all share exactly, with no rounding noise.
            samples -= samples[:, [columns[0]]]
            # The order in which np.sum adds depends on the block's shape.
            total = np.zeros(len(samples))
            for column in columns:
                total += samples[:, column]
            samples -= (total / len(columns))[:, np.newaxis]
        return samples


class BipolarReference(Operator[Samples, Samples]):
    """One channel for each pair of 0-based columns: the first less the second.

    >>> BipolarReference([(0, 1), (2, 1)]).update(np.array([[1, 2, 6]])).tolist()
    [[-1.0, 4.0]]
    """

    def __init__(self, pairs: Sequence[tuple[int | str, int | str]]) -> None:
        if not len(pairs):
            raise SettingsError("a bipolar reference needs at least one pair of columns.")
        self._set_pairs(pairs)
        self._named = [f"{first}:{second}" for first, second in pairs]

    def _set_pairs(self, pairs: Sequence[tuple[Any, Any]]) -> None:
        self._pairs = pairs
        self._first, self._second = map(list, zip(*pairs, strict=True))

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        names, pairs = stream.channels, []
        for pair in self._pairs:
            first, second = (stream.column(c) if isinstance(c, str) else c for c in pair)
            _check_columns([first, second], np.empty((0, len(names))))
            if first == second:
                raise SettingsError("--bipolar {}:{} is always 0. Name two channels.".format(*pair))
            pairs.append((first, second))
        self._set_pairs(list(dict.fromkeys(pairs)))
        self._named = [f"{names[first]}:{names[second]}" for first, second in self._pairs]
        channels = tuple(f"{names[first]}-{names[second]}" for first, second in self._pairs)
        return replace(stream, channels=channels, _offered=())

    def _settings(self) -> dict[str, Any]:
        return {"bipolar": self._named}

    def update(self, block: Samples) -> Samples:
        samples = float_copy(block)
        _check_columns(self._first + self._second, samples)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.subtract(samples[:, self._first], samples[:, self._second], order="F")


def _check_columns(columns: Sequence[int], samples: Samples) -> None:
    if any(isinstance(column, str) for column in columns):
        raise SettingsError("outside a pipeline, a reference takes column numbers, not names.")
    if not columns or min(columns) < 0 or max(columns) >= samples.shape[1]:
        raise SettingsError(
            f"the reference takes columns {list(columns)}, counted from 0, "
            f"but the samples have {samples.shape[1]}."
        )
