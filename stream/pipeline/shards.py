"""Shares a stream's pairs among threads. Each runs the same chain on its own pairs."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ordstream.operators import (
    Chain,
    Counts,
    Histogram,
    Measures,
    Operator,
    Results,
    SettingsError,
    Symbols,
    Transcript,
)
from ordstream.operators.base import Reducer, State
from ordstream.operators.results import join_rows
from ordstream.operators.views import View

MOST_THREADS = 256

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Shard:
    """The chain from the `Transcript` to the measures, for a share of the pairs."""

    def __init__(self, steps: Sequence[Any], share: slice, siblings: int) -> None:
        self.share, self.pairs = share, share.stop - share.start
        counting = next(n for n, step in enumerate(steps) if isinstance(step, Histogram))
        self.histogram: Histogram = steps[counting]
        steps[0]._share, self.histogram._siblings, self.histogram._needs = share, siblings, []
        self.measures: Chain[Counts, Results] = Chain(*steps[counting + 1 :])
        self.chain: Chain[Symbols, Results] = Chain(*steps)

    def fill(self, block: Symbols, n: NDArray[np.int64], others: NDArray[np.float64]) -> None:
        """Write the block's rows into this shard's part of the arrays for all pairs."""
        transcript, histogram, measures = cast("Any", self.chain.steps)
        row, piece = 0, histogram._block_limit
        for start in range(0, block.shape[0], piece):
            counts = histogram.update(transcript.update(block[start : start + piece]))
            rows = slice(row, row := row + len(counts.sample))
            measures._fill(counts, n[rows, self.share], others[:, rows, self.share])


class Shards(Reducer[Symbols, Results]):
    def __init__(self, steps: Sequence[Operator[Any, Any]], pairs: int, threads: int) -> None:
        if threads > 1 and [type(step) for step in steps] != [Transcript, Histogram, Measures]:
            raise SettingsError(
                "threads share the pairs from Transcript to Measures, which an operator of your "
                "own in between cannot do. Leave --threads out."
            )
        edges = [pairs * number // threads for number in range(threads + 1)]
        copies = [steps, *(deepcopy(steps) for _ in range(threads - 1))]
        shares = map(slice, edges, edges[1:])
        self._pairs = pairs
        self._columns: list[str] = []  # known from the first block
        self.parts = [Shard(*each, threads) for each in zip(copies, shares, strict=True)]

    def update(self, block: Symbols) -> Results:
        if not self._columns or not block.shape[0]:
            results = _side_by_side([part.chain.update(block) for part in self.parts])
            self._columns = list(results)
            return results
        sample = self.parts[0].histogram._rows_within(block.shape[0])
        n = np.empty((len(sample), self._pairs), dtype=np.int64)
        others = np.empty((len(self._columns) - 1, *n.shape))
        _in_parallel(lambda part: part.fill(block, n, others), self.parts)
        return Results(sample, dict(zip(self._columns, [n, *others], strict=True)))

    def now(self) -> Results:
        rows = _in_parallel(lambda part: part.measures.update(part.histogram.now()), self.parts)
        return _side_by_side(rows)

    def finish(self) -> Results | None:
        return None if self.parts[0].histogram.finish() is None else self.now()

    def transcript_counts(self) -> NDArray[Any]:
        """(pairs, |G|) in the current window; at the first lag, if there are several."""
        tables = [part.histogram.now().transcripts[0, : part.pairs] for part in self.parts]
        return np.concatenate(tables)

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
        for part in self.parts:
            own = dict(state)
            for key in filter(_by_pair, state):
                bins = state[key].shape[1]
                table = state[key].reshape(-1, self._pairs, bins)[:, part.share]
                own[key] = table.reshape(-1, bins)
            part.chain.set_state(own)


def _side_by_side(parts: Sequence[Results]) -> Results:
    if len(parts) == 1:
        return parts[0]
    return Results(
        parts[0].sample, {name: np.hstack([p[name] for p in parts]) for name in parts[0]}
    )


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
