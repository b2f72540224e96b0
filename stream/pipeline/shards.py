"""Shares a stream's pairs among threads. Each runs the same chain on its own pairs."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ordstream.operators import Chain, Histogram, Measures, Results, Symbols, Transcript
from ordstream.operators.base import Reducer, State
from ordstream.operators.results import Columns, join_rows
from ordstream.operators.views import View

MOST_THREADS = 256

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Shard:
    """The chain after the encoder."""

    def __init__(
        self, pairs: int, transcript: Transcript, histogram: Histogram, measures: Measures
    ) -> None:
        self.pairs, self.histogram, self.measures = pairs, histogram, measures
        self.chain: Chain[Symbols, Results] = transcript | histogram | measures


class Shards(Reducer[Symbols, Results]):
    def __init__(self, parts: Sequence[Shard]) -> None:
        self.parts = parts
        self._edges = [0, *accumulate(part.pairs for part in parts)]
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
        tables = [part.histogram.now().transcripts[0, : part.pairs] for part in self.parts]
        return np.concatenate(tables)

    def _side_by_side(self, work: Callable[[Shard], Results]) -> Results:
        if len(self.parts) == 1:
            return work(self.parts[0])
        columns: Columns = {}

        def fill(index: int) -> NDArray[np.int64]:
            results, (first, stop) = work(self.parts[index]), self._edges[index : index + 2]
            shape = (len(results.sample), self._edges[-1])
            for name, values in results.items():
                # The thread that gets here first provides the array for all.
                columns.setdefault(name, np.empty(shape, values.dtype))[:, first:stop] = values
            return results.sample

        return Results(_in_parallel(fill, range(len(self.parts)))[0], columns)

    def join(self, outputs: Sequence[Results]) -> Results:
        return join_rows(outputs)

    def gap(self, missed: int = 0) -> int:
        for part in self.parts:
            part.chain.gap(missed)
        return missed

    def get_state(self) -> State:
        """As if there were one shard, so that a state suits any number of threads."""
        states = [part.chain.get_state() for part in self.parts]
        for key in filter(_by_pair, states[0]):
            tables = [
                state[key].reshape(-1, part.pairs, state[key].shape[1])
                for part, state in zip(self.parts, states, strict=True)
            ]
            states[0][key] = np.concatenate(tables, axis=1).reshape(-1, tables[0].shape[2])
        return states[0]

    def set_state(self, state: State) -> None:
        pairs = self._edges[-1]
        for part, first in zip(self.parts, self._edges, strict=False):
            own = dict(state)
            for key in filter(_by_pair, state):
                bins = state[key].shape[1]
                table = state[key].reshape(-1, pairs, bins)[:, first : first + part.pairs]
                own[key] = table.reshape(-1, bins)
            part.chain.set_state(own)


def _by_pair(key: str) -> bool:
    """Counts are (lags × pairs, bins). All else is by channel, and alike in every shard."""
    return "/counts/" in key and f"/{View.JOINT.value}/" not in key


def _in_parallel(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    others = [_pool(os.getpid()).submit(work, item) for item in items[1:]]
    return [work(items[0]), *(future.result() for future in others)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process: a fork inherits the pool but not its threads."""
    return ThreadPoolExecutor(MOST_THREADS, thread_name_prefix="ordstream-pairs")
