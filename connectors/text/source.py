"""Delimited text and JSON Lines, from a file, a pipe or a file that grows."""

import os
import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import IDLE_SECONDS, Position, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text import chunks, feeds, json_array
from ordstream.connectors.text.chunk_parser import ChunkParser
from ordstream.connectors.text.chunks import Chunk
from ordstream.connectors.text.decoding import Feed, check_encoding, plain_text
from ordstream.connectors.text.finder import TableFinder
from ordstream.connectors.text.json_table import JsonFinder, starts_as_json
from ordstream.connectors.text.lookahead import Lookahead
from ordstream.connectors.text.plan import Plan, continued_plan
from ordstream.connectors.text.separators import is_blank, is_comment
from ordstream.connectors.text.table import Place, Table
from ordstream.connectors.text.table_source import Piece, TableSource
from ordstream.connectors.text.text_lookahead import look_ahead, opening_of, rechecked, until_enough

_THREADS = min(os.cpu_count() or 1, 4)
_CHUNKS_AHEAD = 2 * _THREADS
_JSON_LINES = (".jsonl", ".ndjson")


def open_text(address: str, options: ConnectorOptions) -> Source:
    return TextSource(address, options, Path(address.removesuffix(".gz")).suffix.lower())


class TextSource(TableSource):
    def __init__(
        self,
        address: str,
        options: ConnectorOptions,
        suffix: str,
        opened: feeds.Opened | None = None,
    ) -> None:
        check_encoding(options.text.encoding)
        self._path = None if address == "-" else Path(address)
        super().__init__(self._path, options)
        self._place = Place(opened.name if opened else "stdin" if self._path is None else address)
        self._suffix, self._in_array = suffix, False
        piped = self._path is None or not self._path.is_file()
        self._follow = options.text.follow and not piped
        self.live, self.seekable = piped or self._follow, not piped
        self._file = None if piped else feeds.FileFeed(Path(address), self._follow, opened)
        self.endless = self._follow or (
            piped and not (self._path is None and feeds.stdin_is_file())
        )
        # Ended by `close`, not by the generator that uses it: the garbage collector can finish an
        # abandoned generator while `threading` holds a lock, and joining threads there deadlocks.
        self._pool = ThreadPoolExecutor(_THREADS)
        self._closed = threading.Event()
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

    def adopt(self, plan: Plan) -> None:
        super().adopt(plan)
        self._parser = ChunkParser(plan, self._closed)

    def close(self) -> None:
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)
        if self._file:
            self._file.close()

    def _chunks(self, offset: int = 0, line: int = 1) -> Iterator[Chunk | None]:
        encoding = self.options.text.encoding
        if not self._file:
            feed = self._as_lines(plain_text(feeds.pipe_feed(self._path), encoding))
        elif self._follow or (offset and not self._in_array):
            feed = self._file.read(encoding, offset)
        else:
            feed = feeds.after(self._as_lines(self._file.read(encoding)), offset)
        return chunks.cut_chunks(feed, self._place, offset, line, whole_lines_only=self._follow)

    def _as_lines(self, feed: Feed) -> Feed:
        feed, in_array = yield from json_array.find_array(feed, self._suffix == ".json")
        if in_array and not self._in_array:
            self._in_array, self._place = True, Place(self._place.name, "item")
        yield from json_array.item_lines(feed, self._place.name) if in_array else feed

    def _find(self, incoming: Iterator[Chunk | None]) -> Generator[None, None, list[Chunk]]:
        """Read until the table is found, and return what was read."""
        finder: TableFinder | JsonFinder | None = None
        text_finder, held = TableFinder(self._place, self.options.text), []
        for chunk in incoming:
            held += [chunk] if chunk else []
            for number, record in chunks.records(chunk.data, chunk.line) if chunk else ():
                if chunks.LOST_BYTES in record.lstrip(b"\0") and finder:
                    continue
                line = chunks.decode(record)
                if not (finder or is_blank(line) or is_comment(line)):
                    is_json = self._suffix in _JSON_LINES or self._in_array or starts_as_json(line)
                    finder = JsonFinder(self._place) if is_json else text_finder
                if table := (finder or text_finder).push(number, line):
                    if not self.endless and not self._file:
                        held += until_enough(table, held[-1], incoming)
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
            self.adopt(continued_plan(self.plan, table))
        elif self._file and not self._follow:
            self.settle(
                table,
                self._place,
                look_ahead(table, self._chunks, None if self._in_array else self._file),
            )
        else:
            self.settle(
                table, self._place, Lookahead() if self.endless else opening_of(table, held)
            )
        if table.separator and not chunks.is_utf8(held, self.plan.names):
            self._place.warn(
                "the names are not in UTF-8 and are read as cp1252. If they look wrong, give "
                "--encoding."
            )

    def _parsed(self, chunk: Chunk, first_row: int, progress: float = 0.0) -> list[Piece]:
        chunk = chunks.from_line(chunk, max(first_row, self.plan.table.first_row))
        common: Position = {"row": first_row}
        if self._follow and self._file:
            common |= {"mark": self._file.mark(), "header": self._header}
        pieces = []
        for part, parsed, after_loss in self._parser.parse(chunk):
            start = {"offset": part.end - len(part.data), "line": part.line, **common}
            end = {"offset": part.end, "line": part.next_line, **common}
            pieces.append(Piece(parsed, start, end, progress, after_loss))
        return pieces

    def _resumed(self, position: Position) -> Iterator[Chunk | None]:
        return self._chunks(position.get("offset", 0), position.get("line", 1))

    def _read_ahead(self, position: Position) -> Iterator[Piece | None]:
        """Parse several chunks at once, while the caller works on an earlier one."""
        assert self._file is not None
        waiting: deque[Future[list[Piece]]] = deque()
        fault = None
        try:
            for chunk in filter(None, self._resumed(position)):
                row, progress = position.get("row", 0), self._file.progress()
                waiting.append(self._pool.submit(self._parsed, chunk, row, progress))
                if len(waiting) > _CHUNKS_AHEAD:
                    yield from _awaited(waiting.popleft())
        except ConnectorError as error:
            fault = error
        while waiting:
            yield from _awaited(waiting.popleft())
        if fault:
            raise fault

    def _live_pieces(self, position: Position) -> Iterator[Piece | None]:
        incoming = self._chunks()
        held = yield from self._find(incoming)
        incoming = self._resumed(position) if position.get("offset") else chain(held, incoming)
        if self.endless and held and "offset" not in position:
            incoming = rechecked(self.plan, self.options, incoming)
        for chunk in incoming:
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
                yield piece._replace(after_loss=True) if piece and lost else piece
                lost = lost and not piece
            lost, position = lost or self._file.truncated, {}
            self._file.close()
            self._file = feeds.FileFeed(self._path, follow=True)


def _awaited(parsing: Future[list[Piece]]) -> Iterator[Piece | None]:
    while wait([parsing], IDLE_SECONDS).not_done:
        yield None
    yield from parsing.result()
