"""The rows beyond the first that a finite input offers as evidence."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ordstream.connectors.roles.assign import Rows
from ordstream.connectors.text.table import Table, is_summary
from ordstream.connectors.values.cells import Cell, is_empty

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Lookahead:
    opening: Rows = ()
    """The first `evidence_rows`, without a break."""
    scattered: Rows = ()
    """About as many from all over the rest."""
    search: Callable[[], Iterable[Sequence[Cell]]] = tuple
    """A pass through the whole input, made only to settle what would otherwise be refused."""


def evidence_rows(table: Table) -> int:
    return min(max((1 << 14) // table.width, 16), 512)


def thinned(items: Sequence[_Item], count: int) -> Sequence[_Item]:
    """About `count` of them, with the last. The step is odd, so as not to follow one of a pair."""
    return items[:: -(len(items) // count | 1)][::-1]


def samples_among(rows: Rows, table: Table) -> Rows:
    return [
        row
        for row in rows
        if not all(map(is_empty, row))
        if len(row) <= len(table.names) + 1 and not (table.repeats_heading(row) or is_summary(row))
    ]
