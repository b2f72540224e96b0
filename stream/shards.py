"""Shares a stream's pairs among threads. Each runs the same chain on its own pairs."""

import os
from collections import ChainMap
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ordstream.operators import Chain, Histogram, Measures, Results, Symbols, Transcript
from ordstream.operators.base import Reducer, State, nest, unnest
from ordstream.operators.results import join_rows

MOST_THREADS = 256

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Shard:
    """The chain after the encoder."""

    def __init__(self, transcript: Transcript, histogram: Histogram, measures: Measures) -> None:
        self.transcript, self.histogram, self.measures = transcript, histogram, measures
        self.chain: Chain[Symbols, Results] = transcript | histogram | measures


class Shards(Reducer[Symbols, Results]):
    def __init__(self, parts: Sequence[Shard]) -> None:
        self.parts = parts
        for part in parts:
            part.histogram._siblings = len(parts)

    def update(self, block: Symbols) -> Results:
        return self._side_by_side(lambda part: part.chain.update(block))

    def now(self) -> Results:
        return self._side_by_side(lambda part: part.measures.update(part.histogram.now()))

    def finish(self) -> Results | None:
        return None if self.parts[0].histogram.finish() is None else self.now()

    def transcript_counts(self) -> NDArray[Any]:
        """(pairs, |G|) in the current window; at the first lag, if there are several."""
        now = [part.histogram.now() for part in self.parts]
        return np.concatenate([counts.transcripts[0, : counts._pairs] for counts in now])

    def _side_by_side(self, work: Callable[[Shard], Results]) -> Results:
        if len(self.parts) == 1:
            return work(self.parts[0])
        results = _in_parallel(work, self.parts)
        names, count = list(results[0]), len(self.parts)

        def stack(some: list[str]) -> dict[str, NDArray[Any]]:
            return {name: np.hstack([part[name] for part in results]) for name in some}

        stacked = ChainMap(*_in_parallel(stack, [names[first::count] for first in range(count)]))
        return Results(results[0].sample, {name: stacked[name] for name in names})

    def join(self, outputs: Sequence[Results]) -> Results:
        return join_rows(outputs)

    def gap(self, missed: int = 0) -> int:
        for part in self.parts:
            part.chain.gap(missed)
        return missed

    def get_state(self) -> State:
        return nest({str(index): part.chain.get_state() for index, part in enumerate(self.parts)})

    def set_state(self, state: State) -> None:
        for index, part in enumerate(self.parts):
            part.chain.set_state(unnest(state, str(index)))


def _in_parallel(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    others = [_pool(os.getpid()).submit(work, item) for item in items[1:]]
    return [work(items[0]), *(future.result() for future in others)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process: a fork inherits the pool but not its threads."""
    return ThreadPoolExecutor(MOST_THREADS, thread_name_prefix="ordstream-pairs")
