"""One frame of the live view: charts for a few pairs, a table for many."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len, set_cell_size
from rich.console import ConsoleOptions
from rich.text import Text

from ordstream.connectors.payloads import labelled
from ordstream.connectors.terminal.glyphs import Glyphs, number
from ordstream.connectors.terminal.history import History

_Strength = tuple[Callable[[NDArray[Any]], NDArray[Any]], str]
_HIGHEST: _Strength = (np.positive, "highest {}")
_LOWEST: _Strength = (np.negative, "lowest {}")
_STRONGEST: dict[str, _Strength] = {
    # Independent signals give one half; opposite ones give more, and are coupled too.
    "similarity_distance": (lambda values: np.abs(values - 0.5), "{} furthest from 0.5"),
    "directionality": (np.abs, "{} furthest from 0"),
    "entropy": _LOWEST,
    "cayley_distance": _LOWEST,
    "order_class_entropy": _LOWEST,
}
_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_VALUE, _BAR, _SPARKLINE, _TALLEST_CHART = 6, 8, 12, 6


class Frame:
    """Fits the screen with a line to spare, so that it never scrolls."""

    def __init__(
        self,
        histories: Sequence[History],
        caption: str,
        progress: float | None,
        screen: ConsoleOptions,
    ) -> None:
        self._glyphs = Glyphs(screen.encoding)
        self._width = screen.max_width
        self._streams = len(histories)
        self._histories = sorted(histories, key=lambda history: history.stream)
        self._measures = histories[-1].measures if histories else []
        self._histories = [each for each in self._histories if each.measures == self._measures]
        head = [self._title(histories[-1] if histories else None)]
        if caption:
            head.append(Text(self._glyphs.name(caption), "bold yellow"))
        foot = [] if progress is None else [self._progress(progress)]
        room = screen.size.height - 1 - len(head) - len(foot)
        self._lines = [*head, *islice(self._body(room), max(0, room)), *foot]

    def __rich__(self) -> Text:
        return Text("\n", no_wrap=True, overflow="crop").join(self._lines)

    def _title(self, latest: History | None) -> Text:
        if latest is None:
            return Text("Waiting for the first window to fill", "dim")
        name = self._glyphs.name(latest.stream, self._width // 3)
        facts = [f"sample {latest.sample:,}", *_time(latest)]
        if self._streams > 1:
            name, facts = f"{self._streams:,} streams", [f"latest {name}", *facts]
        dot = f" {self._glyphs.dot} "
        return Text.assemble((name, "bold"), (dot + dot.join(facts), "dim"))

    def _progress(self, share: float) -> Text:
        width = max(1, self._width - 5)
        done = self._glyphs.bar(share, width)
        rest = self._glyphs.rule * (width - len(done))
        return Text.assemble((done, "green"), (rest, "dim"), f"{int(share * 100):4}%")

    def _body(self, room: int) -> Iterator[Text]:
        pairs = sum(len(history.pairs) for history in self._histories)
        if not (pairs and self._measures):
            return
        lines_each = room // pairs - 1
        charted = all(history.charted for history in self._histories)
        if charted and (lines_each >= len(self._measures) or (pairs == 1 and lines_each > 1)):
            for history in self._histories:
                for pair in range(len(history.pairs)):
                    yield from self._charts(history, pair, lines_each)
        else:
            yield from self._table(pairs, room)

    def _charts(self, history: History, pair: int, room: int) -> Iterator[Text]:
        label = self._label(history, pair, self._width - 4)
        rule = self._glyphs.rule * (self._width - cell_len(label) - 1)
        yield Text.assemble((label, "bold"), " ", (rule, "dim"))
        shown = self._measures if len(self._measures) <= room else self._measures[: room - 1]
        height = min(room // len(shown), _TALLEST_CHART)
        name_width = min(max(map(len, shown)), self._width // 3)
        width = max(1, self._width - name_width - 2 * _VALUE - 4)
        for (index, name), colour in zip(enumerate(shown), cycle(_COLOURS)):
            lines, low, high = self._glyphs.chart(history.past(index, pair), width, height)
            value = history.latest[index, pair]
            left = [Text(self._glyphs.name(name, name_width).ljust(name_width + 1), colour)]
            left[0].append(number(value).rjust(_VALUE), "bold")
            left += [Text(self._glyphs.bar(value, name_width + 1 + _VALUE), colour)] * (height > 2)
            left += [Text()] * (height - len(left))
            scale = [number(high), *[""] * (height - 2), number(low)] if height > 1 else [""]
            for start, line, mark in zip(left, lines, scale, strict=True):
                padding = " " * (name_width + _VALUE + 3 - start.cell_len)
                yield Text.assemble(start, padding, (line, colour), (mark.rjust(_VALUE + 1), "dim"))
        if hidden := len(self._measures) - len(shown):
            yield Text(f"and {hidden} more measures", "dim")

    def _table(self, pairs: int, room: int) -> Iterator[Text]:
        fitting = pairs if pairs <= room - 4 else max(1, room - 4)
        chosen, order = self._strongest(fitting) if fitting < pairs else (self._all(), "")
        labels = [self._label(history, pair, self._width // 3) for history, pair in chosen]
        label_width = max(4, *map(cell_len, labels))
        headings = self._headings(self._width - label_width - _BAR - _SPARKLINE - 2)
        for line, first in enumerate(("", "pair")):
            cells = [heading[line] for heading in headings]
            cells.insert(1, " " * (_BAR + 1) + "recent".ljust(_SPARKLINE + 1) * line)
            cells[1] = cells[1].ljust(_BAR + _SPARKLINE + 2)
            yield Text(first.ljust(label_width) + "".join(cells), "bold")
        yield Text(self._glyphs.rule * self._width, "dim")
        for label, (history, pair) in zip(labels, chosen, strict=True):
            yield self._row(set_cell_size(label, label_width), history, pair, headings)
        notes = [f"{pairs - fitting:,} more pairs; shown: {order}"] if order else []
        if hidden := len(self._measures) - len(headings):
            notes.append(f"{hidden} more measure{'s' * (hidden > 1)}")
        if notes:
            yield Text(f" {self._glyphs.dot} ".join(notes), "dim")

    def _headings(self, room: int) -> list[list[str]]:
        """Two lines for each measure that fits, as wide as its column."""
        headings: list[list[str]] = []
        for name in self._measures:
            words = self._glyphs.name(name).replace("_", " ")
            width = max(_VALUE - 1, *map(len, words.split() or [""]))
            while len(lines := textwrap.wrap(words, width)) > 2:
                width += 1
            if (room := room - width - 1) < 0 and headings:
                break
            headings.append([line.rjust(width + 1) for line in ["", "", *lines][-2:]])
        return headings

    def _row(self, label: str, history: History, pair: int, headings: list[list[str]]) -> Text:
        values = history.latest[: len(headings), pair].tolist()
        cells = [number(v).rjust(len(head[0])) for v, head in zip(values, headings, strict=True)]
        bar = self._glyphs.bar(values[0], _BAR).ljust(_BAR)
        (sparkline,), _, _ = self._glyphs.chart(history.past(0, pair, _SPARKLINE), _SPARKLINE, 1)
        pictures = [(f" {bar}", "cyan"), (f" {sparkline}", "blue")]
        return Text.assemble(label, (cells[0], "bold cyan"), *pictures, *cells[1:])

    def _all(self) -> list[tuple[History, int]]:
        return [(each, pair) for each in self._histories for pair in range(len(each.pairs))]

    def _strongest(self, count: int) -> tuple[list[tuple[History, int]], str]:
        """The pairs that the first measure shows as most strongly coupled, and the rule."""
        strength, rule = _STRONGEST.get(self._measures[0], _HIGHEST)
        values = np.concatenate([history.latest[0] for history in self._histories])
        best = np.argsort(-strength(values), kind="stable")[:count]  # NaN sorts last
        starts = np.cumsum([0, *(len(history.pairs) for history in self._histories)])
        owners = np.searchsorted(starts, best, "right") - 1
        chosen = [
            (self._histories[owner], int(place - starts[owner]))
            for owner, place in zip(owners, best, strict=True)
        ]
        return chosen, rule.format(self._glyphs.name(self._measures[0]))

    def _label(self, history: History, pair: int, width: int) -> str:
        name, prefix = self._glyphs.name, ""
        if self._streams > 1:
            prefix = name(history.stream, width // 2) + ": "
        source, target = history.pairs[pair]
        width = max(2, width - cell_len(prefix) - 3)
        source = name(source, max(width // 2, width - cell_len(name(target))))
        target, suffix = name(target, width - cell_len(source)), labelled(history.labels, pair)
        return f"{prefix}{source} {self._glyphs.arrow} {target}{name(suffix)}"


def _time(history: History) -> list[str]:
    if history.time is None or np.isnan(history.time):
        return []
    if isinstance(history.time, np.datetime64):
        moment = str(np.datetime_as_string(history.time, "s")).replace("T", " ")
        return [moment + " UTC" * history.utc]
    return [f"{history.time:,.1f} s"]
