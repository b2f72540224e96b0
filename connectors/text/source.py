"""Delimited text and JSON Lines, from a file, a pipe or a file that grows."""

import os
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text import chunks, columns, feeds
from ordstream.connectors.text.chunks import Chunk
from ordstream.connectors.text.fast import FastParser
from ordstream.connectors.text.finder import TableFinder
from ordstream.connectors.text.json_table import JsonFinder, starts_as_json
from ordstream.connectors.text.long_format import LongRows
from ordstream.connectors.text.plan import continued_plan, make_plan
from ordstream.connectors.text.rows import Samples, warn_of_late_numbers
from ordstream.connectors.text.separators import is_blank, is_comment
from ordstream.connectors.text.table import NumberedRow, Place, RowError, Table
from ordstream.connectors.text.table_source import Piece, TableSource
from ordstream.connectors.values.cells import Cell

_THREADS = min(os.cpu_count() or 1, 4)
_CHUNKS_AHEAD = 2 * _THREADS
_FEWEST_FAST_BYTES = 512
_CAREFUL_BYTES = 1 << 15
_SAMPLED_LINES = 32


def open_text(address: str, options: ConnectorOptions) -> Source:
    return TextSource(address, options, json_lines=False)


class TextSource(TableSource):
    def __init__(self, address: str, options: ConnectorOptions, json_lines: bool) -> None:
        feeds.check_encoding(options.text.encoding)
        self._path = None if address == "-" else Path(address)
        super().__init__(self._path, options)
        self._place = Place("stdin" if self._path is None else address)
        self._json_lines = json_lines
        piped = self._path is None or not self._path.is_file()
        self._follow = options.text.follow and not piped
        self.live, self.seekable = piped or self._follow, not piped
        self._file = None if piped else feeds.FileFeed(Path(address), self._follow)
        self.endless = self._follow or (
            piped and not (self._path is None and feeds.stdin_is_file())
        )
        # Ended by `close`, not by the generator that uses it: the garbage collector can finish an
        # abandoned generator while `threading` holds a lock, and joining threads there deadlocks.
        self._pool = ThreadPoolExecutor(_THREADS)
        self._fast: FastParser | None = None
        self._header: list[list[str]] = []
        if not self.live:
            try:
                deque(self._find(self._chunks()), maxlen=0)
            except ConnectorError:
                self.close()
                raise

    def pieces(self, position: Position) -> Iterator[Piece | None]:
        if self._follow:
            return self._followed(position)
        return self._live_pieces({}) if self.live else self._read_ahead(position)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        if self._file:
            self._file.close()

    def _chunks(self, offset: int = 0, line: int = 1) -> Iterator[Chunk | None]:
        encoding = self.options.text.encoding
        if self._file:
            feed = self._file.read(encoding, offset)
        else:
            feed = feeds.plain_text(feeds.pipe_feed(self._path), encoding)
        return chunks.cut_chunks(feed, self._place, offset, line, whole_lines_only=self._follow)

    def _find(self, incoming: Iterator[Chunk | None]) -> Generator[None, None, list[Chunk]]:
        """Read until the table is found, and return what was read."""
        finder: TableFinder | JsonFinder | None = None
        text_finder, held = TableFinder(self._place, self.options.text), []
        for chunk in incoming:
            held += [chunk] if chunk else []
            for number, record in chunks.records(chunk.data, chunk.line) if chunk else ():
                line = chunks.decode(record)
                if not (finder or is_blank(line) or is_comment(line)):
                    is_json = self._json_lines or starts_as_json(line)
                    finder = JsonFinder(self._place) if is_json else text_finder
                if table := (finder or text_finder).push(number, line):
                    self._use(table, held)
                    return held
            yield None
        try:
            table = (finder or text_finder).finish()
        except ConnectorError:
            if not self._follow:
                raise
            return []  # The file was rotated before it had rows.
        self._use(table, held)
        return held

    def _use(self, table: Table, held: Sequence[Chunk]) -> None:
        if self._header and not any(table.names) and table.width <= len(self._header[0]):
            # A writer that goes on after rotation does not repeat its header.
            table = replace(table, names=self._header[0], units=self._header[1])
        self._header = [list(table.names), list(table.units)]
        if hasattr(self, "plan"):
            plan = continued_plan(self.plan, table)
        else:
            later = tuple if self.live else lambda: self._sampled_rows(table)
            plan = make_plan(table, self._place, self.options, later)
        self.adopt(plan)
        self._fast = FastParser(plan) if table.separator else None
        if table.separator and not chunks.is_utf8(held, plan.names):
            self._place.warn(
                "the names are not in UTF-8 and are read as cp1252. If they look wrong, give "
                "--encoding."
            )

    def _sampled_rows(self, table: Table) -> Iterator[Sequence[Cell]]:
        """All of the first chunk, and some lines of each later one."""
        for index, chunk in enumerate(filter(None, self._chunks())):
            data, line = chunks.from_line(chunk, table.first_row)[:2]
            lines = list(chunks.records(data, line))
            step = max(len(lines) // _SAMPLED_LINES, 1) if index else 1
            try:
                yield from (cells for _, cells in self._rows(table, lines[::-step][::-1]))
            except RowError:
                return

    def _rows(self, table: Table, records: Iterable[tuple[int, bytes]]) -> Iterator[NumberedRow]:
        assert table.split is not None
        for number, record in records:
            try:
                cells = table.split(chunks.decode(record))
            except ValueError as error:
                raise RowError(number, f"{self._place.row(number)} {error}.") from None
            if cells is not None:
                yield number, cells

    def _parsed(self, chunk: Chunk, first_row: int, progress: float = 0.0) -> list[Piece]:
        """One odd line costs the fast path only the part of the chunk that it is in."""
        chunk = chunks.from_line(chunk, max(first_row, self.plan.table.first_row))
        if parsed := self._quickly(chunk):
            return [self._piece(chunk, parsed, first_row, progress)]
        pieces = []
        for part in chunks.subdivide(chunk, _CAREFUL_BYTES, self._place):
            rows = self._rows(self.plan.table, chunks.records(part.data, part.line))
            parsed = (len(chunk.data) > _CAREFUL_BYTES and self._quickly(part)) or self.parse(rows)
            pieces.append(self._piece(part, parsed, first_row, progress))
            if parsed.error:
                break
        return pieces

    def _quickly(self, chunk: Chunk) -> Samples | LongRows | None:
        worthwhile = len(chunk.data) >= _FEWEST_FAST_BYTES
        return self._fast.parse(chunk) if self._fast and worthwhile else None

    def _piece(
        self, chunk: Chunk, parsed: Samples | LongRows, first_row: int, progress: float
    ) -> Piece:
        if columns.TEXT in self.plan.skipped.values():
            self._watch_text(chunk.data)
        common: Position = {"row": first_row}
        if self._follow and self._file:
            common |= {"mark": self._file.mark(), "header": self._header}
        start = {"offset": chunk.end - len(chunk.data), "line": chunk.line, **common}
        return Piece(
            parsed, start, {"offset": chunk.end, "line": chunk.next_line, **common}, progress
        )

    def _watch_text(self, data: bytes) -> None:
        """A column that was skipped for its first cells must not hide a signal unnoticed."""
        last = data[data.rfind(b"\n", 0, -1) + 1 :].splitlines()[-1:]
        with suppress(RowError):
            for _, cells in self._rows(self.plan.table, enumerate(last)):
                warn_of_late_numbers(self.plan, cells)

    def _resumed(self, position: Position) -> Iterator[Chunk | None]:
        return self._chunks(position.get("offset", 0), position.get("line", 1))

    def _read_ahead(self, position: Position) -> Iterator[Piece]:
        """Parse several chunks at once, while the caller works on an earlier one."""
        assert self._file is not None
        waiting: deque[Future[list[Piece]]] = deque()
        fault = None
        try:
            for chunk in filter(None, self._resumed(position)):
                row, progress = position.get("row", 0), self._file.progress()
                waiting.append(self._pool.submit(self._parsed, chunk, row, progress))
                if len(waiting) > _CHUNKS_AHEAD:
                    yield from waiting.popleft().result()
        except ConnectorError as error:
            fault = error
        while waiting:
            yield from waiting.popleft().result()
        if fault:
            raise fault

    def _live_pieces(self, position: Position) -> Iterator[Piece | None]:
        incoming = self._chunks()
        held = yield from self._find(incoming)
        for chunk in self._resumed(position) if position.get("offset") else chain(held, incoming):
            yield from self._parsed(chunk, position.get("row", 0)) if chunk else [None]

    def _followed(self, position: Position) -> Iterator[Piece | None]:
        """One file after another, as the name passes from each to the next."""
        assert self._file is not None
        assert self._path is not None
        self._header = position.get("header", [])
        lost = "mark" in position and not self._file.bears(position["mark"])
        if lost:
            self._place.warn("was replaced since the checkpoint, and is read from its start.")
            position = {}
        while True:
            for piece in self._live_pieces(position):
                yield piece and piece._replace(after_loss=lost)
                lost = lost and not piece
            lost, position = lost or self._file.truncated, {}
            self._file.close()
            self._file = feeds.FileFeed(self._path, follow=True)
