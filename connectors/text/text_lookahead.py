"""Looking ahead in text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.roles.codes import missing_values
from ordstream.connectors.roles.recheck import recheck
from ordstream.connectors.text import chunks
from ordstream.connectors.text.chunk_parser import split_rows
from ordstream.connectors.text.chunks import Chunk
from ordstream.connectors.text.feeds import FileFeed
from ordstream.connectors.text.lookahead import Lookahead, evidence_rows, thinned
from ordstream.connectors.text.plan import Plan, decide_roles
from ordstream.connectors.text.table import Place, RowError, Table
from ordstream.connectors.values.cells import Cell

_SEARCHED_LINES = 32
_QUIET = Place("", muted=True)


def look_ahead(
    table: Table, read: Callable[[], Iterator[Chunk | None]], file: FileFeed | None
) -> Lookahead:
    """`read` gives the chunks from the start. `file` is where their lines can be glimpsed."""
    count, lines, end = evidence_rows(table), [], 0
    with suppress(ConnectorError):  # Reading reports it, after the rows before it.
        for chunk in filter(None, read()):
            lines += _data_lines(table, chunk)
            end = chunk.end
            if len(lines) > count:
                break
    beyond = file.lines_from_all_over(end, count // 2) if file else []
    scattered = [*thinned(lines[count:], count // 2), *beyond]
    return Lookahead(
        _rows(table, lines[:count]), _rows(table, scattered), lambda: _search(table, read())
    )


def opening_of(table: Table, held: Iterable[Chunk]) -> Lookahead:
    lines = (line for chunk in held for line in _data_lines(table, chunk))
    return Lookahead(_rows(table, islice(lines, evidence_rows(table))))


def rechecked(
    plan: Plan, options: ConnectorOptions, incoming: Iterator[Chunk | None]
) -> Iterator[Chunk | None]:
    """Roles that a few rows had to fix are decided again, once as many came as a file shows."""
    seen, last = [], []
    for chunk in incoming:
        seen += [chunk] if chunk else []
        if chunk and _is_enough(plan.table, chunk):
            last = [chunk]
            break
        yield chunk
    ahead = opening_of(plan.table, seen)
    informed = decide_roles(plan.table, plan.place, options, plan.decimal, ahead)
    for warning in recheck(plan.roles, informed, plan.place.name, missing_values(options.text)[0]):
        plan.place.warn(warning)
    yield from chain(last, incoming)


def _is_enough(table: Table, last: Chunk) -> bool:
    return last.next_line - table.first_row >= evidence_rows(table)


def until_enough(table: Table, last: Chunk, incoming: Iterable[Chunk | None]) -> Iterator[Chunk]:
    """Standard input that is a file holds nobody up."""
    remaining = filter(None, incoming)
    while not _is_enough(table, last) and (following := next(remaining, None)):
        yield (last := following)


def _search(table: Table, incoming: Iterator[Chunk | None]) -> Iterator[Sequence[Cell]]:
    """All of the first chunk, and some lines of each later one."""
    for index, chunk in enumerate(filter(None, incoming)):
        lines = _data_lines(table, chunk)
        for line in thinned(lines, _SEARCHED_LINES) if index else lines:
            yield from _rows(table, [line])


def _data_lines(table: Table, chunk: Chunk) -> list[bytes]:
    data = chunks.from_line(chunk, table.first_row).data
    return [line for _, line in chunks.records(data, 0)] if b'"' in data else data.splitlines()


def _rows(table: Table, lines: Iterable[bytes]) -> list[Sequence[Cell]]:
    rows = []
    for line in lines:
        with suppress(RowError):
            records = [] if chunks.LOST_BYTES in line else [(0, line)]
            rows += [cells for _, cells in split_rows(table, _QUIET, records)]
    return rows
