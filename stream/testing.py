"""The checks that every operator of ordstream passes, for your own too."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators import (
    Chain,
    Histogram,
    Measures,
    Operator,
    OrdinalEncoder,
    StreamInfo,
    Transcript,
)
from ordstream.operators.base import State
from ordstream.pipeline.state_format import pack_state, unpack_state

__all__ = ["check_operator"]

Template: TypeAlias = Operator[Any, Any] | Callable[[], Operator[Any, Any]]

_BEFORE = (OrdinalEncoder(), Transcript(), Histogram(40, 10), Measures())
_LONG_GAP = 10**6


def check_operator(
    operator: Template,
    samples: ArrayLike | None = None,
    *,
    other: Template | None = None,
    rate: float = 100.0,
) -> None:
    """Raise an AssertionError that says why, if a pipeline could not rely on `operator`.

    It must give the same bits however (n, channels) `samples` are cut, empty blocks included,
    and wherever its state is stored and restored. It must notice gaps if it remembers anything.
    `other`, the same operator with other settings, must refuse its state with a ValueError.
    One that takes symbols, transcripts, counts or results is given them.

    >>> class Rectify(Operator):
    ...     def update(self, block):
    ...         return abs(block)
    >>> check_operator(Rectify())
    """
    values = (
        np.random.default_rng(0).normal(size=(400, 3)) if samples is None else np.array(samples)
    )
    trial = _Trial(operator, values, rate)
    count = len(values)
    cuts = [1, 2, 3, *np.random.default_rng(1).integers(0, count, 12).tolist()]
    whole, gaps = trial.run(), {count // 3: 0, count // 2: 7, 3 * count // 4: _LONG_GAP}
    _require(trial.run(), whole, "two copies give different results")
    _require(trial.run(cuts), whole, "its results depend on how the input is cut into blocks")
    _require(trial.run(cuts, empty=True), whole, "an empty block changes its results")
    _require(trial.run(cuts, spoil=True), whole, "it keeps its input, which may be overwritten")
    broken = trial.run(gaps=gaps)
    _require(trial.run(cuts, gaps), broken, "after a gap, its results depend on the blocks")
    _require(trial.run(cuts, gaps, restart=True), broken, "get_state or set_state loses something")
    if type(trial.template).gap is Operator.gap:
        half, changed = count // 2, values.copy()
        changed[:half] = values[half : 2 * half]
        one, two = (
            trial.run(gaps={half: _LONG_GAP}, values=v, since=half) for v in (values, changed)
        )
        _require(one, two, "it carries values over a gap. If that is meant, give it a gap method")
    if other is not None:
        _check_refusal(trial, _Trial(other, values, rate))


def _check_refusal(trial: "_Trial", foreign: "_Trial") -> None:
    (chain := trial.fresh()).update(trial.values.copy())
    try:
        (taker := foreign.fresh()).set_state(chain.get_state())
        taker.update(trial.values.copy())
    except ValueError:
        return
    raise AssertionError("the operator fails: it accepts a state that other settings made.")


class _Trial:
    def __init__(self, operator: Template, values: NDArray[Any], rate: float) -> None:
        self.template = operator if isinstance(operator, Operator) else operator()
        self.values = values
        self._stream = StreamInfo(tuple(f"ch{n + 1}" for n in range(values.shape[1])), rate)
        errors = []
        for count in range(len(_BEFORE) + 1):
            self._steps = [*_BEFORE[:count], self.template]
            try:
                self.fresh().update(values.copy())
                return
            except Exception as error:
                errors.append(error)
        raise errors[0]

    def fresh(self) -> Chain[Any, Any]:
        chain = Chain[Any, Any](*deepcopy(self._steps))
        chain.prepare(self._stream)
        return chain

    def run(
        self,
        cuts: Iterable[int] = (),
        gaps: Mapping[int, int] = {},
        *,
        empty: bool = False,
        spoil: bool = False,
        restart: bool = False,
        values: NDArray[Any] | None = None,
        since: int = 0,
    ) -> State:
        chain, found = self.fresh(), defaultdict[str, list[NDArray[Any]]](list)
        values = self.values if values is None else values

        def keep(output: Any) -> None:
            for name, array in _arrays(output).items():
                found[name] += [np.array(array)] if len(array) and start >= since else []

        for start, stop in pairwise(sorted({0, len(values), *cuts, *gaps})):
            if start in gaps and not isinstance(chain.gap(gaps[start]), int | np.integer):
                raise AssertionError("the operator fails: gap must return the samples missed.")
            if restart:
                state = chain.get_state()
                chain.update(values[start:stop][::-1].copy())  # a state must be a copy
                (chain := self.fresh()).set_state(unpack_state(pack_state(state)))
            for block in [values[:0].copy()] * empty + [values[start:stop].copy()]:
                try:
                    keep(chain.update(block))
                except Exception as error:
                    why = f"a block of {len(block)} samples raises {error!r}"
                    raise AssertionError(f"the operator fails: {why}.") from error
                if spoil:
                    block[:] = 0
        if (last := chain.finish()) is not None:
            keep(last)
        return {name: np.concatenate(parts) for name, parts in found.items() if parts}


def _arrays(output: Any) -> dict[str, Any]:
    """Each has one entry for each sample or row."""
    known = {
        n: getattr(output, n) for n in ("sample", "codes", "transcripts") if hasattr(output, n)
    }
    return known | dict(output) if isinstance(output, Mapping) else known or {"samples": output}


def _require(got: State, expected: State, fault: str) -> None:
    same = got.keys() == expected.keys() and all(
        np.array_equal(got[name], expected[name], equal_nan=got[name].dtype.kind in "fM")
        for name in got
    )
    if not same:
        raise AssertionError(f"the operator fails: {fault}.")
