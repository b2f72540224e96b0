"""Carries annotations through a step whose samples are not those that it was given."""

from collections import deque
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Annotation
from ordstream.operators.base import State
from ordstream.pipeline.state_format import json_array, json_value

_ENDS, _BEGINS, _MARKER = range(3)


class HeldLabels:
    """A label holds from its first sample until the next that lacks it, on any scale of ticks."""

    def __init__(self) -> None:
        self._changes: deque[tuple[int, int, str]] = deque()
        """A time, what happens then, and the label."""
        self._given: set[str] = set()
        """The labels of the last sample added."""
        self._holding: dict[str, int] = {}

    def __bool__(self) -> bool:
        return bool(self._changes or self._holding)

    def add(self, annotations: Sequence[Annotation], ticks: NDArray[np.int64]) -> None:
        if not len(ticks) or not (annotations or self._given):
            return
        # Spans of one label can overlap, so they are counted.
        steps = [(0, -1, label) for label in sorted(self._given)]
        depth = dict.fromkeys(self._given, 1)
        for label, start, stop in annotations:
            steps += (
                [(start, 0, label)] if start == stop else [(start, 1, label), (stop, -1, label)]
            )
        for index, together in groupby(sorted(steps, key=itemgetter(0)), key=itemgetter(0)):
            if index >= len(ticks):
                break
            time = int(ticks[index])
            for _, step, label in together:
                depth[label] = depth.get(label, 0) + step
                if not step:
                    self._changes.append((time, _MARKER, label))
            depth = {label: count for label, count in depth.items() if count}
            self._changes += [(time, _ENDS, label) for label in sorted(self._given - set(depth))]
            self._changes += [(time, _BEGINS, label) for label in sorted(set(depth) - self._given)]
            self._given = set(depth)

    def take(self, ticks: NDArray[np.int64]) -> tuple[Annotation, ...]:
        """The annotations of the next samples, whose times these are."""
        if not len(ticks) or not self:
            return ()
        found, index, rising = [], 0, np.maximum.accumulate(ticks)
        while self._changes and self._changes[0][0] <= rising[-1]:
            time, change, label = self._changes.popleft()
            index = max(index, int(rising.searchsorted(time)))
            if change == _MARKER:
                found.append(Annotation(label, index, index))
            elif change == _BEGINS:
                self._holding[label] = index
            elif (start := self._holding.pop(label)) < index:
                found.append(Annotation(label, start, index))
        found += [Annotation(label, start, len(ticks)) for label, start in self._holding.items()]
        self._holding = dict.fromkeys(self._holding, 0)
        return tuple(found)

    def move(self, ticks: int) -> None:
        self._changes = deque((time + ticks, what, label) for time, what, label in self._changes)

    def get_state(self) -> State:
        about = [list(self._changes), sorted(self._given), list(self._holding)]
        return {"labels": json_array(about)} if self else {}

    def set_state(self, state: State) -> None:
        if "labels" in state:
            changes, given, holding = json_value(state["labels"])
            self._changes, self._given = deque(map(tuple, changes)), set(given)
            self._holding = dict.fromkeys(holding, 0)
