"""The operator that turns counts into result columns."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.algebra import Group, SymmetricGroup
from ordstream.operators.base import Operator, Reducer
from ordstream.operators.counting.tallies import TALLIES
from ordstream.operators.errors import SettingsError
from ordstream.operators.histogram import Counts, Histogram
from ordstream.operators.measures.evidence import Evidence, Reference, classes
from ordstream.operators.measures.information import MARGINALS
from ordstream.operators.measures.table import DEFAULT_MEASURES, MEASURES, Measure, look_up
from ordstream.operators.results import Results, join_rows
from ordstream.operators.views import View

Columns = dict[str, NDArray[Any]]

_SAME_WITHIN = 1e-12  # a surrogate this close to the observed value ties with it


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
        self._names = names or DEFAULT_MEASURES
        self._reference = _checked_reference(reference)
        self._miller_madow = miller_madow
        self._measures = self._look_up(ordinal=True)
        self._group: Group | None = None
        self._empties: dict[object, Columns] = {}

    def _look_up(self, ordinal: bool) -> dict[str, Measure]:
        everything = [n for n, m in MEASURES.items() if m.in_all and (ordinal or n != "wsmi")]
        names = (
            name for asked in self._names for name in (everything if asked == "all" else [asked])
        )
        return {column: measure for name in names for column, measure in look_up(name).items()}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_measures": None}  # they hold closures

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        self._measures = self._look_up(self._group is None or _is_ordinal(self._group))

    def _follow(self, earlier: Sequence[Operator[Any, Any]]) -> None:
        for step in earlier:
            if isinstance(group := getattr(step, "group", None), Group):
                self._group, self._measures = group, self._look_up(_is_ordinal(group))
            if isinstance(step, Histogram):
                if self._miller_madow and step._half_life:
                    raise SettingsError(
                        "the Miller-Madow correction needs whole counts. Use a window, "
                        "not a half-life."
                    )
                step._keep(self._tallies())

    def _tallies(self) -> set[str]:
        measures = self._measures.values()
        tallies = {"transcript"}.union(*(measure.tallies for measure in measures))
        if self._reference == "independent" and any(m.uses_reference for m in measures):
            tallies.update(MARGINALS)
        return tallies

    def update(self, block: Counts) -> Results:
        if not isinstance(block, Counts):
            raise SettingsError("Measures takes Counts. Put a Histogram before it.")
        shape = (block.group, block._pairs, block._lags, block._surrogates is None)
        if shape not in self._empties:
            self._check_reference(block.group)
            self._empties[shape] = self._empty(block)
        if not len(block.sample):
            return Results(block.sample, self._empties[shape])
        if not self._tallies().issubset(block._tallied):
            raise SettingsError(
                "these measures need more than the transcripts counted. "
                "Chain them to the Histogram with |."
            )
        columns, each_lag = self._evaluate(block)
        if block._surrogates is not None:
            columns |= self._p_values(block, columns)
        return Results(block.sample, columns | each_lag)

    def join(self, outputs: Sequence[Results]) -> Results:
        return join_rows(outputs)

    def _check_reference(self, group: Group) -> None:
        if isinstance(self._reference, str):
            return
        orders = len(classes(group, "order").values)
        users = [name for name, measure in self._measures.items() if measure.uses_reference]
        by_order = all(name.endswith("_by_order") for name in users)
        if len(self._reference) not in (group.size, by_order and orders):
            raise SettingsError(
                f"the reference has {len(self._reference)} numbers. Give {group.size}, one for "
                f"each element of {group}, or {orders} if it is used over order classes only."
            )

    def _columns(self, group: Group) -> Iterator[tuple[Measure, list[str]]]:
        for name, measure in self._measures.items():
            yield measure, list(measure.columns(group)) if measure.columns else [name]

    def _empty(self, block: Counts) -> Columns:
        whole, real = np.empty((0, block._pairs), dtype=np.int64), np.empty((0, block._pairs))
        named = list(self._columns(block.group))
        plain = [name for _, names in named for name in names]
        columns: Columns = {"n": whole} | dict.fromkeys(plain, real)
        each_lag = []
        if len(block._lags) > 1:
            columns["best_lag"] = real
            lagged = (name for measure, names in named if _lagged(measure) for name in names)
            each_lag = [f"{name}_lag_{lag}" for name in lagged for lag in block._lags]
        p_values = [f"{name}_p" for name in plain] if block._surrogates else []
        return columns | dict.fromkeys(p_values + each_lag, real)

    def _evaluate(self, block: Counts) -> tuple[Columns, Columns]:
        """The plain columns, and those for each lag."""
        evidence = Evidence(block.group, block._tallied, self._reference, self._miller_madow)
        columns: Columns = {"n": np.rint(evidence.total()).astype(np.int64)}
        lagged = ["n"]
        with np.errstate(divide="ignore", invalid="ignore", under="ignore", over="ignore"):
            for measure, names in self._columns(block.group):
                values = measure.compute(evidence)
                if values.shape[-1] < block._pairs:  # one value for all channels together
                    values = np.repeat(values, block._pairs, axis=-1)
                columns.update(zip(names, values if measure.columns else [values], strict=True))
                lagged += names if _lagged(measure) else []
        if len(block._lags) == 1:
            return columns, {}
        return _at_best_lag(columns, lagged, evidence.plain_bits(), block._lags)

    def _p_values(self, block: Counts, observed: Columns) -> Columns:
        """Two-sided: twice the smaller tail, counting the observed value among the surrogates."""
        assert block._surrogates
        names = [name for _, names in self._columns(block.group) for name in names]
        tails = {name: np.ones((3, *observed[name].shape)) for name in names}
        for row, sample in enumerate(block.sample):
            for shifted in block._surrogates(int(sample)):
                values = self._evaluate(shifted)[0]
                for name, (above, below, defined) in tails.items():
                    above[row] += (values[name] >= observed[name][row] - _SAME_WITHIN).sum(axis=0)
                    below[row] += (values[name] <= observed[name][row] + _SAME_WITHIN).sum(axis=0)
                    defined[row] += (~np.isnan(values[name])).sum(axis=0)
        return {
            f"{name}_p": np.where(
                np.isnan(observed[name]), np.nan, np.minimum(2 * np.minimum(above, below) / all_, 1)
            )
            for name, (above, below, all_) in tails.items()
        }


def _at_best_lag(
    columns: Columns, lagged: list[str], bits: NDArray[np.float64], lags: tuple[int, ...]
) -> tuple[Columns, Columns]:
    bits = np.nan_to_num(bits, nan=math.inf).reshape(len(bits), len(lags), -1)
    best = bits.argmin(axis=1)
    each_lag: Columns = {}
    for name in dict.fromkeys(lagged):
        values = columns[name].reshape(bits.shape)
        columns[name] = np.take_along_axis(values, best[:, None], axis=1)[:, 0]
        if name != "n":
            each_lag |= {f"{name}_lag_{lag}": values[:, i].copy() for i, lag in enumerate(lags)}
    columns["best_lag"] = np.where(bits.min(axis=1) < math.inf, np.array(lags)[best], np.nan)
    return columns, each_lag


def _lagged(measure: Measure) -> bool:
    return all(TALLIES[name].view in (View.PAIR, View.TIES) for name in measure.tallies)


def _is_ordinal(group: Group) -> bool:
    return isinstance(group, SymmetricGroup)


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
