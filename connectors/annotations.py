"""Labels on samples: making them, cutting them with their block, and joining them again."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Annotation, Block

MOST_SPANS = 1_000_000


def label_runs(labels: Iterable[str | None]) -> tuple[Annotation, ...]:
    """The annotations of a block with one label for each sample. An empty label is none."""
    runs, start = [], 0
    for label, run in groupby(labels):
        stop = start + sum(1 for _ in run)
        if label:
            runs.append(Annotation(label, start, stop))
        start = stop
    return tuple(runs)


def annotations_of(annotations: Sequence[Annotation], kept: range) -> tuple[Annotation, ...]:
    """The annotations of the consecutive samples `kept`."""
    return tuple(
        Annotation(label, max(start, kept.start) - kept.start, min(stop, kept.stop) - kept.start)
        for label, start, stop in annotations
        if max(start, kept.start) < min(stop, kept.stop) or (start == stop and start in kept)
    )


def annotations_at(
    annotations: Sequence[Annotation], rows: NDArray[np.intp]
) -> tuple[Annotation, ...]:
    """The annotations of `samples[rows]`, where `rows` rise but can skip and repeat."""
    places = rows.searchsorted([each[1:] for each in annotations]).tolist()
    return tuple(
        Annotation(each.label, start, stop)
        for each, (start, stop) in zip(annotations, places, strict=True)
        if start < stop or (each.start == each.stop and start < len(rows))
    )


@dataclass(slots=True)
class Span:
    """Where a label holds: from when `start` samples had been received until `stop` had."""

    label: str
    start: int
    stop: int
    start_time: Any
    end_time: Any
    """The times of its first and last samples: seconds, datetime64, or None if there are none."""
    marker: bool = False
    """It was given as a moment, and is taken to hold until the next marker."""


class Conditions:
    """The spans of one stream, gathered from all its blocks in order. The latest `most` are kept.

    Given the blocks as they were analysed, it counts samples as the rows' `sample` does.
    """

    def __init__(self, most: int = MOST_SPANS, received: int = 0) -> None:
        self._received = received
        self._ended: deque[Span] = deque(maxlen=most)
        """By their stops."""
        self._open: dict[str | None, Span] = {}
        """Those that reach the last sample, by label; the latest marker's under None."""

    @property
    def spans(self) -> list[Span]:
        """By their starts. Those that reach the last sample may still grow."""
        spans = [*self._ended, *self._open.values()]
        return sorted(spans, key=attrgetter("start", "stop", "label", "marker"))

    def update(self, block: Block) -> None:
        count, before = len(block.samples), self._received
        ended: list[Span] = []

        def time(index: int) -> Any:
            return None if block.times is None else block.times[index]

        def extend(span: Span, stop: int) -> None:
            if before + stop > span.stop:
                span.stop, span.end_time = before + stop, time(stop - 1)

        for label, start, stop in sorted(block.annotations, key=attrgetter("start")):
            at, marker = before + start, start == stop
            key = None if marker else label
            if marker and key in self._open:
                extend(self._open[key], start)
            if key in self._open and (marker or self._open[key].stop < at):
                ended.append(self._open.pop(key))
            new = Span(label, at, at, time(start), time(start), marker)
            extend(self._open.setdefault(key, new), stop)
        if None in self._open:
            extend(self._open[None], count)
        self._received += count
        over = [key for key, span in self._open.items() if span.stop < self._received]
        self._ended += sorted([*ended, *map(self._open.pop, over)], key=attrgetter("stop"))

    def inside(self, sample: NDArray[np.int64], length: int) -> dict[str, NDArray[np.bool_]]:
        """By label, which rows have it on all the `length` samples up to their `sample`."""
        if not len(sample):
            return {}
        first = np.maximum(sample - length, 0)
        earliest = int(first.min())
        recent = takewhile(lambda span: span.stop > earliest, reversed(self._ended))
        stretches: defaultdict[str, list[list[int]]] = defaultdict(list)
        spans = [*recent, *self._open.values()]
        for span in sorted(spans, key=attrgetter("start", "label")):
            if (own := stretches[span.label]) and span.start <= own[-1][1]:
                own[-1][1] = max(own[-1][1], span.stop)
            else:
                own.append([span.start, span.stop])
        found = {}
        for label, own in stretches.items():
            starts, stops = np.array(own).T
            latest = starts.searchsorted(first, "right") - 1
            if (within := (latest >= 0) & (sample <= stops[latest])).any():
                found[label] = within
        return found
