"""MATLAB files. Up to version 7 they are read whole, through scipy."""

import struct
import zlib
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import matlab

from ordstream.connectors.arrays.hdf5 import MATLAB_OBJECT, hdf5_contents
from ordstream.connectors.arrays.variable import (
    MOST_DEPTH,
    Contents,
    Name,
    Unread,
    check_held,
    held,
)

_HEADER_BYTES, _COMPRESSED = 128, 15


def matlab_contents(path: Path, closing: ExitStack) -> Contents:
    with path.open("rb") as file:
        version, _ = matlab.matfile_version(file)
        if version == 2:
            return hdf5_contents(path, closing)
        size = _unpacked_bytes(file) if version else path.stat().st_size
        check_held(size, path, "Save it with -v7.3, which is read in pieces.")
        loaded = matlab.loadmat(file, simplify_cells=True)
    return _walk((), {name: value for name, value in loaded.items() if name[:2] != "__"})


def _unpacked_bytes(file: Any) -> int:
    """scipy tells the sizes of plain arrays only, not of what structs and cells hold."""
    file.seek(0)
    tag = struct.Struct("<II" if file.read(_HEADER_BYTES).endswith(b"IM") else ">II")
    total = 0
    while len(text := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(text)
        end = file.tell() + size
        if kind == _COMPRESSED:
            _, size = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))
        total += size
        file.seek(end)
    file.seek(0)
    return total


def _walk(name: Name, value: Any) -> Contents:
    if isinstance(value, matlab.mat_struct):
        value = {field: getattr(value, field) for field in value._fieldnames}
    cells = isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object)
    if len(name) > MOST_DEPTH:
        yield Unread(name, "nested too deeply")
    elif isinstance(value, dict):
        for field, inner in value.items():
            yield from _walk((*name, field), inner)
    elif cells and not all(isinstance(cell, str) for cell in value):
        for number, cell in enumerate(value, 1):
            yield from _walk((*name, str(number)), cell)
    elif isinstance(value, matlab.MatlabOpaque | matlab.MatlabObject):
        yield Unread(name, MATLAB_OBJECT)
    else:
        yield held(name, value)
