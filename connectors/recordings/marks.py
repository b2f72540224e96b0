"""What a recording says about its own samples: where they break off, and how they are labelled.

All places here count the samples that the file holds, from 0.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from ordstream.connectors.payloads import Annotation


class Break(NamedTuple):
    sample: int
    missed: int = 0
    """0 if that is unknown."""
    filler: int = 0
    """How many samples from here on stand in for missed ones, and are left out."""


class Stretch(NamedTuple):
    """Samples without a break."""

    start: int
    stop: int
    shift: int
    """Samples that the recording missed before it and that the file leaves out."""
    gap: int | None
    follows: int
    """Where the one before it stopped."""


def left_out(start: int, stop: int) -> Break:
    return Break(start, stop - start, stop - start)


def is_bad(annotation: Annotation) -> bool:
    """By MNE's convention, which its exports carry into other formats."""
    return annotation.label.lower().startswith("bad")


class Marks:
    def __init__(
        self, samples: int, breaks: Iterable[Break] = (), annotations: Iterable[Annotation] = ()
    ) -> None:
        self._stretches = list(_stretches(breaks, samples))
        self.last = self._stretches[-1] if self._stretches else None
        self._annotations = sorted(annotations, key=attrgetter("start"))
        self._reach = list(accumulate((each.stop for each in self._annotations), max))

    def stretches(self, start: int, stop: int) -> Iterator[Stretch]:
        """The parts of `start:stop` that are kept."""
        first = bisect_right(self._stretches, start, key=attrgetter("stop"))
        end = bisect_left(self._stretches, stop, key=attrgetter("start"))
        for whole in self._stretches[first:end]:
            part = whole._replace(stop=min(stop, whole.stop))
            if whole.start < start:
                part = part._replace(start=start, gap=None, follows=start)
            yield part

    def annotations(self, stretch: Stretch) -> tuple[Annotation, ...]:
        """Counted from its start, which also gets the markers of what was left out before it."""
        first = bisect_left(self._reach, stretch.follows)
        end = bisect_left(self._annotations, stretch.stop, key=attrgetter("start"))
        return tuple(
            Annotation(label, max(start - stretch.start, 0), max(stop - stretch.start, 0))
            for label, start, whole_stop in self._annotations[first:end]
            if (stop := min(whole_stop, stretch.stop)) > stretch.start
            or stretch.follows <= start == stop
        )


def _stretches(breaks: Iterable[Break], samples: int) -> Iterator[Stretch]:
    start, shift, gap, follows = 0, 0, None, 0
    for sample, missed, filler in [*sorted(breaks), Break(samples)]:
        if start < (stop := min(sample, samples)):
            yield Stretch(start, stop, shift, gap, follows)
            gap, follows = 0, stop
        start = max(start, sample)
        unseen_filler = max(0, sample + filler - start)  # what is left out can overlap
        start, shift = start + unseen_filler, shift + missed - filler
        gap = None if gap is None else gap + missed - filler + unseen_filler
