"""The cells that go along with a row's values: its stream, its label and its quality."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.annotations import label_runs
from ordstream.connectors.payloads import Block, Readings
from ordstream.connectors.roles.decision import Roles
from ordstream.connectors.roles.quality import is_bad
from ordstream.connectors.text.table import Place
from ordstream.connectors.values.cells import is_missing, shown

Key: TypeAlias = tuple[str, ...]
"""The text of some cells of one row."""
_Item = TypeVar("_Item", Block, Readings)


class Tags(NamedTuple):
    keys: Sequence[Key]
    codes: NDArray[np.integer]
    """For each row, its place in `keys`."""


@dataclass(frozen=True)
class Tagging:
    roles: Roles
    sole_ids: Mapping[int, str]
    place: Place

    @cached_property
    def columns(self) -> list[int]:
        roles = self.roles
        single = (index for index in (roles.labels, roles.quality) if index is not None)
        return [*roles.stream, *roles.sole_ids, *single]

    def fault(self, key: Key) -> tuple[int, str] | None:
        """The column for which a row with values cannot have this key, and why."""
        cells = dict(zip(self.columns, key, strict=True))
        if self.roles.stream and not any(cells[index] for index in self.roles.stream):
            return self.roles.stream[
                0
            ], "leaves the row without a stream. Fill it in, or remove it."
        for index, known in self.sole_ids.items():
            if cells[index] != known and not is_missing(cells[index]):
                return index, (
                    f"is a second device, after {shown(known)}. Give --stream-column {index + 1} "
                    "for a stream each, or --stream-column none if all rows are one series."
                )
        return None

    def applied(self, item: _Item, tags: Tags | None) -> Iterator[_Item]:
        """`item` by stream, with its labels, and without the values that are marked as bad."""
        if tags is None:
            yield item
            return
        if isinstance(item, Readings) and self.roles.quality is not None:
            bad = self._bad(tags)[tags.codes]
            item = replace(item, values=np.where(bad, np.nan, item.values))
        if not self.roles.stream:
            yield self._labelled(item, tags.keys, tags.codes)
            return
        numbers: dict[str, int] = {}
        names = (".".join(filter(None, key[: len(self.roles.stream)])) for key in tags.keys)
        stream = np.array([numbers.setdefault(name, len(numbers)) for name in names])[tags.codes]
        ends = np.cumsum(np.bincount(stream, minlength=len(numbers)))
        for name, rows in zip(numbers, np.split(stream.argsort(kind="stable"), ends), strict=False):
            if len(rows):
                yield self._labelled(_taken(item, name, rows), tags.keys, tags.codes[rows])

    def _cells(self, keys: Sequence[Key], index: int) -> list[str]:
        place = self.columns.index(index)
        return [key[place] for key in keys]

    def _labelled(self, item: _Item, keys: Sequence[Key], codes: NDArray[np.integer]) -> _Item:
        if self.roles.labels is None:
            return item
        labels = np.array([text or None for text in self._cells(keys, self.roles.labels)], object)
        return replace(item, annotations=label_runs(labels[codes].tolist()))

    def _bad(self, tags: Tags) -> NDArray[np.bool_]:
        assert self.roles.quality is not None
        name, cells = (
            self.roles.names[self.roles.quality],
            self._cells(tags.keys, self.roles.quality),
        )
        bad = np.array([is_bad(cell, self.roles.opc_codes) for cell in cells], bool)
        if bad.any():
            self.place.warn(f"values that {name!r} marks as bad count as missing.")
        elif not self.roles.opc_codes and len(set(filter(str.isdecimal, cells))) > 1:
            self.place.warn(
                f"the codes in {name!r} vary but follow no known convention, so all values are "
                "read. Remove the rows that it marks as bad."
            )
        return bad


def _taken(item: _Item, stream: str, rows: NDArray[np.intp]) -> _Item:
    if isinstance(item, Readings):
        sensor, times, values = item.sensor[rows], item.times[rows], item.values[rows]
        return replace(item, stream=stream, sensor=sensor, times=times, values=values)
    timed = None if item.times is None else item.times[rows]
    return replace(item, stream=stream, samples=item.samples[rows], times=timed)
