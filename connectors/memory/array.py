"""An array of samples × channels, read as the same array in a .npy file is."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.npy import BLOCK_VALUES, is_too_wide
from ordstream.connectors.interfaces import Batch, Source
from ordstream.connectors.memory.address import KINDS
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout

STREAM = "data"


class ArraySource(Source):
    """Masked values are missing."""

    def __init__(self, data: Any, options: ConnectorOptions) -> None:
        refuse_file_options(options, "an array")
        self._samples, self._done = _checked(data), 0
        numbers = {f"ch{index + 1}": index for index in range(self._samples.shape[1])}
        channels = choose_channels(options.channels, tuple(numbers))
        self._columns = [numbers[name] for name in channels] if options.channels else slice(None)
        self._layout = Layout(channels, tuple(numbers) if options.channels else ())

    def read(self) -> Iterator[Batch]:
        step = BLOCK_VALUES // self._samples.shape[1]
        while len(piece := self._samples[self._done : self._done + step, self._columns]):
            self._done += len(piece)
            if np.ma.isMaskedArray(piece):
                piece = np.ma.filled(piece.astype(float), np.nan)
            yield [Block(STREAM, self._layout, piece.astype(piece.dtype.newbyteorder("=")))]

    def progress(self) -> float:
        return self._done / len(self._samples)


def refuse_file_options(options: ConnectorOptions, what: str) -> None:
    for group in (options.text, options.recording):
        for option in fields(group):
            general = option.name in ("exclude", "missing")
            if not general and getattr(group, option.name) != option.default:
                raise ConnectorError(f"{option.name} does not apply to {what}. Leave it out.")


def _checked(data: Any) -> NDArray[Any]:
    try:
        samples = data if np.ma.isMaskedArray(data) else np.asarray(data)
        if samples.dtype.kind == "O":
            # What is missing may be None or pandas' NA, which has no float.
            absent = np.vectorize(lambda cell: type(cell).__name__ == "NAType", otypes=[bool])
            samples = np.ma.array(np.where(absent(samples), np.nan, samples).astype(float))
            samples.mask = np.ma.getmask(data)
    except (TypeError, ValueError):
        raise ConnectorError(
            f"the data is not numbers in rows of one length. Give {KINDS}."
        ) from None
    if samples.dtype.kind not in "biuf":
        raise ConnectorError(f"the array holds values of type {samples.dtype}. Give real numbers.")
    if samples.ndim not in (1, 2) or not samples.size:
        raise ConnectorError(
            f"the array has the shape {samples.shape}. Give samples × channels, or for trials "
            "an mne.EpochsArray."
        )
    samples = samples.reshape(len(samples), -1)
    if samples.shape[1] > len(samples) or is_too_wide(*samples.shape):
        raise ConnectorError(
            f"the array has the shape {samples.shape}, which would be {samples.shape[1]:,} "
            f"channels of {len(samples):,} samples. If it is channels × samples, give its "
            "transpose: numpy.transpose(data)."
        )
    return samples
