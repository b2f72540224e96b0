"""A named array in a file. Attributes and properties are small ones, named after their owner."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import ConnectorError

MOST_BYTES_HELD = 2**31
MOST_DEPTH = 16
Name: TypeAlias = tuple[str, ...]


class Unread(NamedTuple):
    name: Name
    reason: str


@dataclass(frozen=True, eq=False)
class Variable:
    """Its longest axis is taken for time, whichever way round it was saved."""

    name: Name
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fetch: Callable[[tuple[slice, ...]], NDArray[Any]]
    chunk: tuple[int, ...] = ()
    """The shape of the pieces that can only be read whole."""

    @property
    def length(self) -> int:
        return max(self.shape, default=1) if all(self.shape) else 0

    @property
    def width(self) -> int:
        return math.prod(self.shape) // max(self.length, 1)

    @property
    def axis(self) -> int:
        return self.shape.index(self.length)

    @property
    def numeric(self) -> bool:
        return self.dtype.kind in "biuf"

    def rows(self, start: int, stop: int) -> NDArray[Any]:
        """(samples, channels)"""
        if not self.shape:
            return np.reshape(self.fetch(()), (1, 1))
        index = [slice(None)] * len(self.shape)
        index[self.axis] = slice(start, stop)
        return np.moveaxis(self.fetch(tuple(index)), self.axis, 0).reshape(-1, self.width)


Contents: TypeAlias = Iterator[Variable | Unread]


def dotted(name: Name) -> str:
    return ".".join(name)


def fields(whole: Variable) -> Contents:
    """An array of records is a group of columns."""
    if whole.dtype.names is None:
        yield whole
    for field in whole.dtype.names or ():
        kind = whole.dtype[field]

        def fetch(index: tuple[slice, ...], field: str = field) -> NDArray[Any]:
            return whole.fetch(index[: len(whole.shape)])[field]

        chunk = whole.chunk and whole.chunk + kind.shape
        yield Variable((*whole.name, field), whole.shape + kind.shape, kind.base, fetch, chunk)


def held(name: Name, value: Any) -> Variable:
    array = np.asarray(value)
    return Variable(name, array.shape, array.dtype, array.__getitem__)


def attributes(owner: Name, values: Mapping[str, Any]) -> Contents:
    """Those that can be a rate or the channels' names."""
    for key, value in values.items():
        if (variable := held((*owner, key), value)).length == 1 or not variable.numeric:
            yield variable


def check_held(size: int, path: Path, remedy: str) -> None:
    if size > MOST_BYTES_HELD:
        raise ConnectorError(
            f"{path} would take {size:,} bytes of memory at once; the limit is "
            f"{MOST_BYTES_HELD:,}. {remedy}"
        )
