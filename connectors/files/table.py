"""The columns that every file format writes, whether they hold results or samples."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.interfaces import Position


@dataclass(frozen=True, slots=True)
class Labels:
    """A column of text that repeats."""

    names: tuple[str, ...]
    codes: NDArray[np.int32]
    """(rows,) indices into `names`."""

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice) -> "Labels":
        return Labels(self.names, self.codes[rows])


Column = Labels | NDArray[Any]
"""Text, numbers (NaN where unknown) or datetime64[ns] (NaT where unknown)."""


@dataclass(frozen=True, slots=True)
class Table:
    """Named columns of equal length."""

    columns: Mapping[str, Column]
    utc: bool = False

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, rows: slice) -> "Table":
        return Table({name: column[rows] for name, column in self.columns.items()}, self.utc)


class TableWriter(ABC):
    """One file format. All tables given to a writer have the same column names."""

    name: str
    """The output, for messages."""

    @abstractmethod
    def write(self, table: Table) -> None:
        """Append the rows. An empty table still states the columns."""

    @abstractmethod
    def flush(self) -> None: ...

    @abstractmethod
    def commit(self) -> Position: ...

    @abstractmethod
    def close(self) -> None: ...


def valid_text(text: str) -> str:
    """Names come from file names too, which need not be valid Unicode."""
    return text.encode(errors="backslashreplace").decode()
