"""The measures of the rows that a block completed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]


class Results(Mapping[str, NDArray[Any]]):
    """Maps `n` and each measure's column to an array (rows, pairs); NaN where undefined.

    `sample` says, for each row, how many samples had been received.
    """

    def __init__(self, sample: NDArray[np.int64], columns: Columns) -> None:
        self.sample = sample
        self._columns = columns

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self._columns:
            raise KeyError(f"{column!r} is not among the columns: {', '.join(self._columns)}")
        return self._columns[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def _followed_by(self, later: Results) -> Results:
        return join_rows([self, later])

    def __repr__(self) -> str:
        rows, pairs = self["n"].shape
        return f"<Results: {rows} rows of {pairs} pairs; {', '.join(self)}>"


def join_rows(parts: Sequence[Results]) -> Results:
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return Results(np.concatenate([part.sample for part in parts]), columns)
