"""A NumPy .npy file of samples × channels.

It is read in pieces and not mapped, because mapped pages count as the process's memory.
"""

import io
import os
from collections.abc import Iterator
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ordstream.connectors.channels import choose_channels
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Batch, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout

BLOCK_VALUES = 1 << 17
_MOST_CHANNELS = 1 << 16
_FEW_CHANNELS = 64
"""Up to here an array that is wider than long may just be a short recording."""
_MOST_HEADER_BYTES = 1 << 14


class NpySource(Source):
    seekable = True

    def __init__(self, path: Path, wanted: tuple[str, ...]) -> None:
        self.files = (path,)
        self._path = path
        self._next = 0
        try:
            with path.open("rb") as file:
                head, size = file.read(_MOST_HEADER_BYTES), os.fstat(file.fileno()).st_size
        except OSError as error:
            raise self._unreadable(error) from error
        shape, self._by_column, self._dtype, self._start = self._parse_header(head)
        self._samples, self._width = self._check(shape, size)
        numbers = {f"ch{index + 1}": index for index in range(self._width)}
        channels = choose_channels(wanted, tuple(numbers))
        self._columns = [numbers[name] for name in channels]
        self._layout = Layout(channels, tuple(numbers) if wanted else ())

    def read(self) -> Iterator[Batch]:
        step = BLOCK_VALUES // self._width
        try:
            with self._path.open("rb") as file:
                while (count := min(step, self._samples - self._next)) > 0:
                    samples = self._read_samples(file, count)
                    self._next += count
                    yield [Block(self._path.stem, self._layout, samples)]
        except OSError as error:
            raise self._unreadable(error) from error

    def position(self) -> Position:
        return {"version": 1, "sample": self._next}

    def seek(self, position: Position) -> None:
        self._next = position["sample"]

    def progress(self) -> float:
        return self._next / self._samples

    def _read_samples(self, file: io.BufferedReader, count: int) -> NDArray[Any]:
        if self._by_column:
            samples = np.empty((count, len(self._columns)), self._dtype, order="F")
            for column, values in zip(self._columns, samples.T, strict=True):
                self._fill(file, column * self._samples + self._next, values)
        else:
            samples = np.empty((count, self._width), self._dtype)
            self._fill(file, self._next * self._width, samples)
            if self._layout.offered:
                samples = samples[:, self._columns]
        return samples.astype(self._dtype.newbyteorder("="), copy=False)

    def _fill(self, file: io.BufferedReader, first: int, values: NDArray[Any]) -> None:
        file.seek(self._start + first * self._dtype.itemsize)
        if file.readinto(values.view(np.uint8).data) < values.nbytes:
            raise self._error("became shorter while it was read. Run again once it is complete.")

    def _parse_header(self, head: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
        header = io.BytesIO(head)
        try:
            return *read_header(header), header.tell()
        except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
            raise self._error(
                "is not a plain .npy file, or its header is damaged. "
                "Write it with numpy.save, uncompressed."
            ) from error

    def _check(self, shape: tuple[int, ...], size: int) -> tuple[int, int]:
        if self._dtype.kind not in "biuf":
            kind = "Python objects" if self._dtype.kind == "O" else f"values of type {self._dtype}"
            raise self._error(f"holds {kind}. Save a plain array of real numbers.")
        if len(shape) != 2:
            remedy = "numpy.column_stack([x, y])" if len(shape) < 2 else "one trial or recording"
            raise self._error(
                f"has the shape {shape}, but samples × channels has two dimensions. Save {remedy}."
            )
        samples, width = shape
        if min(shape) < 1:
            raise self._error(f"has the shape {shape}, so it holds no samples. Check the file.")
        if is_too_wide(samples, width):
            raise self._error(
                f"has the shape {shape}, which would be {width:,} channels of {samples:,} samples "
                f"(at most {_MOST_CHANNELS:,} channels are read). "
                "If it is channels × samples, save its transpose: numpy.save(path, array.T)."
            )
        if size < (needed := self._start + samples * width * self._dtype.itemsize):
            raise self._error(
                f"is cut short: its shape {shape} needs {needed:,} bytes, but it has {size:,}. "
                "Copy or save it again."
            )
        return samples, width

    def _unreadable(self, error: OSError) -> ConnectorError:
        return self._error(f"cannot be read: {error.strerror}. Check the path and its permissions.")

    def _error(self, fault: str) -> ConnectorError:
        return ConnectorError(f"{self._path} {fault}")


def is_too_wide(samples: int, channels: int) -> bool:
    return channels > min(max(samples, _FEW_CHANNELS), _MOST_CHANNELS)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Version 3 differs from 2 only in how the names of fields are encoded."""
    if npy_format.read_magic(file) == (1, 0):
        return npy_format.read_array_header_1_0(file)
    return npy_format.read_array_header_2_0(file)


def open_npy(address: str, options: ConnectorOptions) -> NpySource:
    return NpySource(Path(address), options.channels)
