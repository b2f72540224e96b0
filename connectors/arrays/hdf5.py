"""HDF5, and MATLAB's version 7.3, which is HDF5 too, through h5py."""

import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from ordstream.connectors.arrays.variable import (
    MOST_DEPTH,
    Contents,
    Name,
    Unread,
    Variable,
    attributes,
    check_held,
    fields,
    held,
)
from ordstream.connectors.errors import ConnectorError, import_extra

MATLAB_OBJECT = "a MATLAB object; save a table as table2struct(t, ToScalar=true)"
SMALLER_CHUNKS = "Save it in chunks that are shorter in time."
_MOST_CELLS = 4096


def hdf5_contents(path: Path, closing: ExitStack) -> Contents:
    h5py = import_extra("h5py", "formats", "reading HDF5")
    return _Walk(h5py, path).node((), closing.enter_context(h5py.File(path, "r")))


class _Walk:
    def __init__(self, h5py: Any, path: Path) -> None:
        self._h5py, self._path = h5py, path
        self._seen: set[Any] = set()

    def node(self, name: Name, node: Any) -> Contents:
        if "pandas_type" in node.attrs:
            raise ConnectorError(
                f"{self._path} is in pandas' own layout. Convert it: read_hdf(…).to_parquet(…)."
            )
        if "MATLAB_object_decode" in node.attrs:
            yield Unread(name, MATLAB_OBJECT)
        elif len(name) > MOST_DEPTH:
            yield Unread(name, "nested too deeply")
        elif isinstance(node, self._h5py.Dataset):
            yield from _attributes(name, node)
            yield from self._dataset(name, node)
        elif isinstance(node, self._h5py.Group) and node.id not in self._seen:
            self._seen.add(node.id)
            yield from _attributes(name, node)
            for key in node:
                # Other links lead to other files, or to what is found under its own name.
                if key[0] != "#" and isinstance(node.get(key, getlink=True), self._h5py.HardLink):
                    yield from self.node((*name, key), node[key])

    def _dataset(self, name: Name, node: Any) -> Contents:
        if node.shape is None or "MATLAB_empty" in node.attrs or _is_text(node):
            return
        if node.external or node.is_virtual:
            yield Unread(name, "stored in another file")
        elif not node.id.get_storage_size():
            yield Unread(name, "never written")
        elif not self._h5py.check_ref_dtype(node.dtype):
            chunk = node.chunks if node.compression else ()
            check_held(math.prod(chunk) * node.dtype.itemsize, self._path, SMALLER_CHUNKS)
            yield from fields(Variable(name, node.shape, node.dtype, node.__getitem__, chunk))
        elif node.size > _MOST_CELLS:
            yield Unread(name, "too many cells")
        elif all(map(_is_text, cells := [node.file[cell] for cell in node[()].ravel() if cell])):
            yield held(name, [cell[()].astype("<u2").tobytes().decode("utf-16") for cell in cells])
        else:
            for number, cell in enumerate(cells, 1):
                yield from self.node((*name, str(number)), cell)


def _is_text(node: Any) -> bool:
    """MATLAB stores it as numbers."""
    return node.attrs.get("MATLAB_class") in (b"char", "char")


def _attributes(name: Name, node: Any) -> Contents:
    for key in node.attrs:
        with suppress(OSError, TypeError):  # a type that h5py cannot read
            yield from attributes(name, {key: node.attrs[key]})
