"""The result of a scan."""

from __future__ import annotations

import math
import shlex
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from ordstream.common.escaping import one_line
from ordstream.connectors.channels import find_channel
from ordstream.connectors.errors import import_extra
from ordstream.operators.scan.lag_map import LagMap, lag_map
from ordstream.operators.scan.record import Record
from ordstream.operators.scan.search import Finding, Verdict, search, usable_delays
from ordstream.scanning.choice import worth_watching
from ordstream.scanning.maps import map_lines
from ordstream.scanning.words import HEADINGS, Words, counted

FORMAT_VERSION = 1
_LISTED = 20


@dataclass(frozen=True)
class Question:
    """What to search. None stands for all."""

    stream: str
    record: Record
    rate: float | None = None
    pairs: Sequence[tuple[int, int]] | None = None
    delays: Sequence[int] | None = None
    lags: Sequence[int] | None = None
    needs_all_channels: bool = False
    """Without some of them the others would come at another rate."""

    def answer(self, progress: Callable[[float], None] = lambda share: None) -> list[Finding]:
        searched = {"delays": self.delays, "lags": self.lags}
        return search(self.record, self.pairs, **searched, progress=progress)


class Scan:
    """Which pairs are coupled, at which delay and lag. Printing it says so in words."""

    def __init__(
        self, question: Question, findings: list[Finding], reading: Sequence[str] | None
    ) -> None:
        """`reading` are the arguments by which `run` reads the same samples, if it can."""
        self._question, self._findings, self._reading = question, findings, reading
        self.other_streams: list[Scan] = []
        """The scans of a source's further streams."""
        self._record = question.record
        self._words = Words(self._record.channels, question.rate)
        self._coupled = [found for found in findings if found.coupled]
        self._delays = usable_delays(self._record, question.delays)

    @property
    def pairs(self) -> list[dict[str, Any]]:
        """The strongest first. `delay`, `lag` and `period` are in samples."""
        return list(map(self._described, self._findings))

    def _described(self, found: Finding) -> dict[str, Any]:
        (source, target), rate = self._words.names(found), self._question.rate
        distance = found.similarity_distance
        return {
            "source": source,
            "target": target,
            "coupled": found.coupled,
            "delay": found.delay,
            "lag": found.lag,
            "similarity_distance": None if math.isnan(distance) else distance,
            "p": found.p,
            "verdict": str(found.verdict),
            "leader": self._words.leader(found),
            "delay_seconds": found.delay / rate if rate else None,
            "lag_seconds": found.lag / rate if rate else None,
            "period": found.period,
        }

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Options of `run`, and keywords of `coupling`, that watch the best pairs.

        If none is coupled, they watch the one that came nearest.
        """
        watched = worth_watching(self._record, self._coupled) if self._coupled else []
        best, *_ = watched = watched or self._findings[:1]
        lags = sorted({found.lag for found in watched})
        pairs = [":".join(self._words.names(found)) for found in watched]
        return ({} if self._question.needs_all_channels else {"pair": pairs}) | {
            "delay": best.delay,
            "lag": lags[0] if len(lags) == 1 else ",".join(map(str, lags)),
            "window": max(found.window or 0 for found in watched) or "all",
        }

    @property
    def command(self) -> str | None:
        """The command with those settings; None for data that only exists in Python."""
        if self._reading is None:
            return None
        words = ["ordstream", "run", *self._reading]
        for name, value in self.settings.items():
            for each in value if isinstance(value, list) else [value]:
                words += [f"--{name}", str(each)]
        return shlex.join(words)

    def to_pandas(self) -> Any:
        """`pairs` as a DataFrame."""
        numbers = ["similarity_distance", "delay_seconds", "lag_seconds", "period"]
        frame = import_extra("pandas", "notebook", "to_pandas").DataFrame(self.pairs)
        return frame.astype(dict.fromkeys(numbers, float))

    def map(self, source: str, target: str) -> Any:
        """A DataFrame of the pair's similarity distance: a row a delay, a column a lag."""
        pandas, channels = import_extra("pandas", "notebook", "map"), self._record.channels
        columns = (channels.index(find_channel(name, channels)) for name in (source, target))
        whole = self._map(*columns)
        frame = pandas.DataFrame(whole.distances, whole.delays, whole.lags)
        return frame.rename_axis(index="delay", columns="lag")

    def to_html(self) -> str:
        """A whole page, which loads nothing."""
        from ordstream.scanning.page import page

        return page(self)

    def _repr_html_(self) -> str:
        from ordstream.scanning.page import body

        return body(self, maps=2)

    def _map(self, source: int, target: int, /) -> LagMap:
        return lag_map(self._record, source, target, self._delays)

    def _json(self) -> dict[str, Any]:
        about: dict[str, Any] = {"stream": self._question.stream, "samples": len(self._record)}
        about |= {"rate": self._question.rate, "delays": self._delays}
        about |= {"pairs": self.pairs, "command": self.command}
        others = {"other_streams": [other._json() for other in self.other_streams]}
        return {"version": FORMAT_VERSION, **about, **(others if self.other_streams else {})}

    def _headline(self) -> str:
        pairs, coupled = len(self._findings), len(self._coupled)
        if pairs > 1 and coupled:
            return f"{coupled:,} of {pairs:,} pairs {'is' if coupled == 1 else 'are'} coupled."
        if coupled:
            return "The pair is coupled."
        untold = all(found.verdict is not Verdict.NOT_FOUND for found in self._findings)
        return "The record cannot tell." if untold else "No coupling was found."

    def _searched(self) -> str:
        span, lags, delays = self._words.span, self._question.lags, self._delays
        read = f"{span(len(self._record), unit=True)} and {counted(len(self._findings), 'pair')}"
        if not delays:
            return f"Read {read}."
        delay = f"delays from {delays[0]} to" if len(delays) > 1 else "delay"
        lag = "the lags given" if lags else f"lags up to ±{span(self._record.longest_lag)}"
        return f"Searched {read}, at {delay} {span(delays[-1])} and {lag}."

    def _doubts(self) -> Iterator[tuple[Finding, str]]:
        """One pair for each reason why the record cannot tell."""
        untold = [f for f in self._findings if not f.coupled and f.verdict is not Verdict.NOT_FOUND]
        for _, group in groupby(sorted(untold, key=lambda f: f.verdict), lambda f: f.verdict):
            first, *others = group
            more = f" The same goes for {counted(len(others), 'other pair')}." if others else ""
            yield first, self._words.sentence(first) + more

    def _advice(self) -> tuple[str, str]:
        """How to go on, and the command or call for it."""
        coupled = len(self._coupled)
        watched = len(self.settings.get("pair", ())) or 1
        what = "it" if coupled == 1 else "them" if watched == coupled else f"the best {watched}"
        what = what.removesuffix(" 1")
        keywords = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return (
            f"To watch {what} over time:",
            self.command or f"ordstream.coupling(data, {keywords})",
        )

    def __repr__(self) -> str:
        scans = [self, *self.other_streams]
        texts = ("\n\n".join(scan._paragraphs()) for scan in scans)
        names = (f"{one_line(scan._question.stream)}: " * (len(scans) > 1) for scan in scans)
        return "\n\n".join(map(str.__add__, names, texts))

    def _paragraphs(self) -> Iterator[str]:
        yield _wrapped(f"{self._headline()} {self._searched()}")
        if self._coupled:
            yield _wrapped(self._words.sentence(best := self._coupled[0]))
            yield "\n".join(map_lines(self._map(best.source, best.target), best))
        if len(self._coupled) > 1:
            cells = [HEADINGS, *map(self._words.cells, self._coupled[:_LISTED])]
            rows = [list(map(one_line, row)) for row in cells]
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
            more = len(self._coupled) - _LISTED
            yield "\n".join(lines + [f"and {more:,} more"] * (more > 0))
        yield from (_wrapped(sentence) for _, sentence in self._doubts())
        if self._coupled:
            yield "\n  ".join(map(one_line, self._advice()))


def _wrapped(text: str) -> str:
    return textwrap.fill(one_line(text), 100, break_long_words=False, break_on_hyphens=False)
