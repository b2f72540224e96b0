"""The operator that turns counts into result columns."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group
from ordstream.operators.base import Operator, Reducer
from ordstream.operators.counting.tallies import KENDALL
from ordstream.operators.counts import Counts
from ordstream.operators.errors import SettingsError
from ordstream.operators.histogram import Histogram
from ordstream.operators.measures.evidence import Evidence, Reference
from ordstream.operators.measures.lags import at_best_lag, lag_column
from ordstream.operators.measures.selection import Selection, expand, select
from ordstream.operators.measures.significance import p_column, p_values
from ordstream.operators.measures.sums import Floats
from ordstream.operators.measures.table import DEFAULT_MEASURES
from ordstream.operators.results import Columns, Results, join_rows


class Measures(Reducer[Counts, Results]):
    """The named measures: by default similarity distance, entropy, JS distance and order classes.

    `reference` is what the divergences compare with: "uniform", "independent", or a weight for
    each transcript. With several lags, the plain columns are those of `best_lag`, the lag with
    the least transcript entropy, and `<column>_lag_<lag>` holds each lag's own value.

    >>> from ordstream.operators import OrdinalEncoder, Transcript
    >>> chain = OrdinalEncoder() | Transcript() | Histogram(window=5) | Measures()
    >>> chain.update([[x, -x] for x in (3, 1, 4, 2, 5)])["similarity_distance"]
    array([[1.]])
    """

    def __init__(
        self, *names: str, reference: str | Iterable[float] = "uniform", miller_madow: bool = False
    ) -> None:
        listed = (name.strip() for text in names for name in text.split(","))
        self._names = tuple(listed) or DEFAULT_MEASURES
        self._reference = _checked_reference(reference)
        self._miller_madow = miller_madow
        expand(self._names)  # refuses unknown names now

    def _settings(self) -> dict[str, Any]:
        reference = self._reference
        return {
            "measures": list(expand(self._names)),
            "reference": reference if isinstance(reference, str) else list(reference),
            "miller_madow": self._miller_madow or None,
        }

    def _follow(self, earlier: Sequence[Operator[Any, Any]]) -> None:
        for histogram in (step for step in earlier if isinstance(step, Histogram)):
            if self._miller_madow and histogram._half_life:
                raise SettingsError(
                    "the Miller-Madow correction needs whole counts. Use a window, not a half-life."
                )
            histogram._serve(self._tallies)

    def _tallies(self, group: Group) -> frozenset[str]:
        return select(self._names, group, self._reference).tallies

    def update(self, block: Counts) -> Results:
        return self._results(block, None)

    def _fill(self, block: Counts, n: NDArray[np.int64], others: Floats) -> None:
        """`update`, into given arrays: (rows, pairs), and (columns, rows, pairs) for the rest."""
        results = self._results(block, others if len(block._lags) == 1 else None)
        for into, values in zip([n, *others], results.values(), strict=True):
            if not np.may_share_memory(into, values):
                into[:] = values

    def _results(self, block: Counts, room: Floats | None) -> Results:
        if not isinstance(block, Counts):
            raise SettingsError("Measures takes Counts. Put a Histogram before it.")
        selection = select(self._names, block.group, self._reference)
        tested = block._shifter is not None
        empty = _no_rows(selection, block._pairs, block._lags, tested)
        if not len(block.sample):
            return Results(block.sample, empty)
        if not selection.tallies.difference(block._tallied) <= {"transcript", KENDALL}:
            raise SettingsError(
                "these measures need more than the transcripts counted. "
                "Chain them to the Histogram with | before it starts."
            )
        columns = self._evaluate(selection, block, room)
        if tested:
            batches = (
                (row, self._evaluate(selection, counts))
                for row in range(len(block.sample))
                for counts in block._surrogates(row, "transcript" in selection.tallies)
            )
            columns |= p_values(selection.columns, columns, batches)
        return Results(block.sample, {name: columns[name] for name in empty})

    def join(self, outputs: Sequence[Results]) -> Results:
        return join_rows(outputs)

    def _evaluate(self, selection: Selection, block: Counts, room: Floats | None = None) -> Columns:
        tallied = block._with_transcripts() if "transcript" in selection.tallies else block._tallied
        evidence = Evidence(block.group, tallied, self._reference, self._miller_madow)
        columns: Columns = {"n": evidence.count()}
        with np.errstate(all="ignore"):  # empty windows divide 0 by 0
            for measure, names in selection.measures:
                if room is not None:
                    first = len(columns) - 1
                    evidence.offer(
                        room[first : first + len(names)] if measure.columns else room[first]
                    )
                values = measure.compute(evidence)
                if values.shape[-1] < block._pairs:  # one value for all channels together
                    values = np.repeat(values, block._pairs, axis=-1)
                for index, name in enumerate(names):
                    columns[name] = values[index] if measure.columns else values
        if len(block._lags) == 1:
            return columns
        return at_best_lag(columns, selection.lagged, evidence.plain_bits(), block._lags)


@lru_cache(maxsize=64)
def _no_rows(selection: Selection, pairs: int, lags: tuple[int, ...], tested: bool) -> Columns:
    """Every column, in order."""
    names = list(selection.columns)
    names += ["best_lag"] if len(lags) > 1 else []
    names += map(p_column, selection.columns) if tested else []
    if len(lags) > 1:
        names += (lag_column(name, lag) for name in selection.lagged for lag in lags)
    return {"n": np.empty((0, pairs), dtype=np.int64)} | dict.fromkeys(names, np.empty((0, pairs)))


def _checked_reference(reference: str | Iterable[float]) -> Reference:
    if not isinstance(reference, str):
        weights = tuple(map(float, reference))
        if 0 < sum(weights) < math.inf and min(weights) >= 0:
            return weights
    elif reference in ("uniform", "independent"):
        return "uniform" if reference == "uniform" else "independent"
    raise SettingsError(
        "the reference must be uniform, independent, or a weight of 0 or more for each transcript."
    )
