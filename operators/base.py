"""The verbs that all operators share, and the chain that `|` builds from them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.errors import SettingsError

State: TypeAlias = dict[str, NDArray[Any]]
"""Plain arrays by name: numbers, booleans, date-times or text, never objects."""

In = TypeVar("In")
Out = TypeVar("Out")
Next = TypeVar("Next")


class Operator(ABC, Generic[In, Out]):
    """One incremental step. Its output never depends on how the input was cut into blocks."""

    _block_limit: int | None = None
    """The most samples it should get at once, known after the first update."""

    @abstractmethod
    def update(self, block: In) -> Out:
        """Take the next block, which may be empty, and return what it completes."""

    def gap(self, missed: int = 0) -> int:
        """Note a break before the next block, in which `missed` samples were lost (0: unknown).

        Returns the number that the next operator has missed.
        """
        return missed

    def finish(self) -> Out | None:
        """What the end of the input completes, if anything."""
        return None

    def get_state(self) -> State:
        """A copy of all that an operator with the same settings needs to go on from here."""
        return {}

    def set_state(self, state: State) -> None:
        """Go on from what `get_state` returned."""

    def __or__(self, following: Operator[Out, Next]) -> Chain[In, Next]:
        return Chain(self, following)

    def _follow(self, earlier: Sequence[Operator[Any, Any]]) -> None:
        """Learn which operators come before this one in a chain."""


class Reducer(Operator[In, Out]):
    """An operator whose outputs are small and can be joined, so a chain may feed it in pieces."""

    @abstractmethod
    def join(self, outputs: Sequence[Out]) -> Out: ...


class Chain(Operator[In, Out]):
    """Operators in a row, each fed by the one before.

    A long block goes through in pieces, so the arrays between the steps stay small.
    """

    def __init__(self, *steps: Operator[Any, Any]) -> None:
        self.steps: tuple[Operator[Any, Any], ...] = tuple(
            inner for step in steps for inner in (step.steps if isinstance(step, Chain) else [step])
        )
        self._piece: int | None = None
        self._reduced_after = 0
        for index, step in enumerate(self.steps):
            step._follow(self.steps[:index])
            if isinstance(step, Reducer):
                self._reduced_after = index + 1

    def update(self, block: In) -> Out:
        flowing: Any = block
        head, rest = self.steps[: self._reduced_after], self.steps[self._reduced_after :]
        if head and isinstance(reducer := head[-1], Reducer) and hasattr(flowing, "shape"):
            outputs = [_flow(head, piece) for piece in self._pieces(head, flowing)]
            flowing = outputs[0] if len(outputs) == 1 else reducer.join(outputs)
        else:
            rest = self.steps
        return _flow(rest, flowing)  # type: ignore[no-any-return]

    def _pieces(self, steps: Sequence[Operator[Any, Any]], block: Any) -> list[Any]:
        if not block.shape:
            return [block]
        if self._piece is None:
            _flow(steps, block[:0])
            self._piece = min(step._block_limit or 2**62 for step in steps)
        length = block.shape[0]
        if length <= self._piece:
            return [block]
        return [block[start : start + self._piece] for start in range(0, length, self._piece)]

    def finish(self) -> Out | None:
        for index, step in enumerate(self.steps):
            if (last := step.finish()) is not None:
                return _flow(self.steps[index + 1 :], last)  # type: ignore[no-any-return]
        return None

    def gap(self, missed: int = 0) -> int:
        for step in self.steps:
            missed = step.gap(missed)
        return missed

    def get_state(self) -> State:
        return nest({str(index): step.get_state() for index, step in enumerate(self.steps)})

    def set_state(self, state: State) -> None:
        for index, step in enumerate(self.steps):
            step.set_state(unnest(state, str(index)))


def _flow(steps: Sequence[Operator[Any, Any]], flowing: Any) -> Any:
    for step in steps:
        flowing = step.update(flowing)
    return flowing


def restored(state: State, key: str, dtype: type, *shape: int | None) -> NDArray[Any]:
    """A copy of one array of a state, checked against the shape that the settings imply."""
    found = np.shape(state.get(key, ()))
    fits = len(found) == len(shape) and all(
        n in (None, m) for n, m in zip(shape, found, strict=True)
    )
    if key not in state or not fits:
        raise SettingsError(
            f"the state's {key!r} does not fit these settings. Use the settings it was saved with."
        )
    return np.array(state[key], dtype=dtype, order="C")


def nest(parts: dict[str, State]) -> State:
    """Join the states of several parts into one."""
    return {f"{part}/{key}": array for part, state in parts.items() for key, array in state.items()}


def unnest(state: State, part: str) -> State:
    """Take one part's state out of what `nest` made."""
    prefix = f"{part}/"
    return {key[len(prefix) :]: array for key, array in state.items() if key.startswith(prefix)}
