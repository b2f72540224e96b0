"""NumPy's .npz. An array is loaded whole, and only if it is used."""

import math
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ordstream.connectors.arrays.variable import Contents, Unread, Variable, check_held, fields
from ordstream.connectors.files.npy import read_header


def npz_contents(path: Path, closing: ExitStack) -> Contents:
    archive = closing.enter_context(ZipFile(path))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    check_held(sum(m.file_size for m in members), path, "Save it as .npy or HDF5 instead.")

    @cache
    def load(member: str) -> NDArray[Any]:
        with archive.open(member) as file:
            return npy_format.read_array(file, allow_pickle=False)

    def fetch(member: str, index: tuple[slice, ...]) -> NDArray[Any]:
        return load(member)[index]

    for member in members:
        name = tuple(member.filename.removesuffix(".npy").split("/"))
        with archive.open(member) as file:
            shape, _, dtype = read_header(file)
        if dtype.hasobject:
            yield Unread(name, "Python objects, which are never unpickled")
        elif math.prod(shape) * dtype.itemsize > member.file_size:
            raise ValueError(f"{member.filename} is shorter than its shape {shape}")
        else:
            yield from fields(Variable(name, shape, dtype, partial(fetch, member.filename)))
