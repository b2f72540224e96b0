"""Parsing chunks of text: quickly where possible, and around the damage of a power cut."""

import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ordstream.connectors.roles.decision import Role
from ordstream.connectors.text import chunks
from ordstream.connectors.text.chunks import Chunk
from ordstream.connectors.text.fast import FastParser
from ordstream.connectors.text.parsing import Parsed, parse_carefully, parse_quickly
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import warn_of_late_numbers
from ordstream.connectors.text.table import NumberedRow, Place, RowError, Table

_FEWEST_FAST_BYTES = 512
_CAREFUL_BYTES = 1 << 15
_LINE_END = re.compile(rb"\r\n|[\r\n]|\Z")


class Stretch(NamedTuple):
    chunk: Chunk
    parsed: Parsed
    after_loss: bool = False


class ChunkParser:
    """Safe to call from several threads. Once `closed` is set, it leaves its work undone."""

    def __init__(self, plan: Plan, closed: threading.Event) -> None:
        self._plan, self._closed = plan, closed
        parts = plan.parts or [plan] if plan.table.separator else []
        self._fast = {id(part): FastParser(part) for part in parts}

    def parse(self, chunk: Chunk) -> Iterator[Stretch]:
        """Up to the first fault."""
        for stretch in self._stretches(chunk):
            if Role.TEXT in self._plan.skipped.values():
                self._watch_text(stretch.chunk.data)
            yield stretch
            if stretch.parsed.error or self._closed.is_set():
                return

    def _stretches(self, chunk: Chunk) -> Iterator[Stretch]:
        start, line, data = 0, chunk.line, chunk.data

        def up_to(stop: int) -> Chunk:
            nonlocal start, line
            part = data[start:stop]
            after = chunk.next_line if stop == len(data) else line + chunks.count_lines(part)
            cut = Chunk(part, line, after, chunk.end - len(data) + stop)
            start, line = stop, after
            return cut

        while (hit := chunks.find_loss(data, start)) >= 0:
            newline = data.rfind(b"\n", start, hit)
            yield from self._sound(
                up_to(max(newline, data.rfind(b"\r", start, hit), start - 1) + 1)
            )
            yield self._salvaged(up_to(next(_LINE_END.finditer(data, hit)).end()))
        yield from self._sound(up_to(len(data)))

    def _sound(self, chunk: Chunk) -> Iterator[Stretch]:
        """One odd line costs the fast path only the part of the chunk that it is in."""
        if parsed := self._quickly(chunk):
            yield Stretch(chunk, parsed)
            return
        for part in chunks.subdivide(chunk, _CAREFUL_BYTES, self._plan.place):
            parsed = self._quickly(part) if len(chunk.data) > _CAREFUL_BYTES else None
            yield Stretch(part, parsed or self._carefully(part.data, part.line))

    def _salvaged(self, line: Chunk) -> Stretch:
        """What precedes the NUL bytes may be cut short. What follows them may be a whole row."""
        plan = self._plan
        plan.place.warn(
            "NUL bytes, as a power cut leaves them. The rows that they hit are left out.",
            line.line,
            kind="NUL",
        )
        rest = line.data.rpartition(b"\0")[2]
        parsed = nothing = self._carefully(b"", line.line)
        with suppress(RowError):
            rows = list(split_rows(plan.table, plan.place, chunks.records(rest, line.line)))
            whole = all(len(cells) == plan.table.width for _, cells in rows)
            # Zeros in the middle of a line can have taken the first digits of what follows.
            if whole and (line.data.startswith(b"\0") or _starts_with_date(plan)):
                parsed = self._carefully(rest, line.line)
        return Stretch(line, nothing if parsed.error else parsed, after_loss=True)

    def _quickly(self, chunk: Chunk) -> Parsed | None:
        if not self._fast or len(chunk.data) < _FEWEST_FAST_BYTES or b"\0" in chunk.data:
            return None
        return parse_quickly(self._plan, lambda part: self._fast[id(part)].parse(chunk))

    def _carefully(self, data: bytes, line: int) -> Parsed:
        plan = self._plan
        rows = partial(split_rows, plan.table, plan.place)
        return parse_carefully(plan, lambda: rows(chunks.records(data, line)))

    def _watch_text(self, data: bytes) -> None:
        """A column that was skipped for its first cells must not hide a signal unnoticed."""
        last = data[data.rfind(b"\n", 0, -1) + 1 :].splitlines()[-1:]
        with suppress(RowError):
            for _, cells in split_rows(self._plan.table, self._plan.place, enumerate(last)):
                warn_of_late_numbers(self._plan, cells)


def split_rows(
    table: Table, place: Place, records: Iterable[tuple[int, bytes]]
) -> Iterator[NumberedRow]:
    assert table.split is not None
    for number, record in records:
        try:
            cells = table.split(chunks.decode(record))
        except ValueError as error:
            raise RowError(number, f"{place.row(number)} {error}.") from None
        if cells is not None:
            yield number, cells


def _starts_with_date(plan: Plan) -> bool:
    """Then a row that lacks its start cannot be parsed."""
    dated = plan.time_format is not None and plan.time_format.kind == "date" and 0 in plan.time
    return dated or plan.table.separator is None
