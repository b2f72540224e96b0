"""The verbs that all operators share, and the chain that `|` builds from them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeAlias, TypeVar

from numpy.typing import NDArray

State: TypeAlias = dict[str, NDArray[Any]]
"""Plain arrays by name: numbers, booleans, date-times or text, never objects."""

In = TypeVar("In")
Out = TypeVar("Out")
Next = TypeVar("Next")


class Operator(ABC, Generic[In, Out]):
    """One incremental step. Its output never depends on how the input was cut into blocks."""

    @abstractmethod
    def update(self, block: In) -> Out:
        """Take the next block, which may be empty, and return what it completes."""

    def gap(self, missed: int = 0) -> int:
        """Note a break before the next block, in which `missed` samples were lost (0: unknown).

        Returns the number that the next operator has missed.
        """
        return missed

    def get_state(self) -> State:
        """A copy of all that an operator with the same settings needs to go on from here."""
        return {}

    def set_state(self, state: State) -> None:  # noqa: B027 - stateless operators need none
        """Go on from what `get_state` returned."""

    def __or__(self, following: Operator[Out, Next]) -> Chain[In, Next]:
        return Chain(self, following)


class Chain(Operator[In, Out]):
    """Operators in a row, each fed by the one before."""

    def __init__(self, *steps: Operator[Any, Any]) -> None:
        self.steps: tuple[Operator[Any, Any], ...] = tuple(
            inner for step in steps for inner in (step.steps if isinstance(step, Chain) else [step])
        )

    def update(self, block: In) -> Out:
        flowing: Any = block
        for step in self.steps:
            flowing = step.update(flowing)
        return flowing  # type: ignore[no-any-return]

    def gap(self, missed: int = 0) -> int:
        for step in self.steps:
            missed = step.gap(missed)
        return missed

    def get_state(self) -> State:
        return nest({str(index): step.get_state() for index, step in enumerate(self.steps)})

    def set_state(self, state: State) -> None:
        for index, step in enumerate(self.steps):
            step.set_state(unnest(state, str(index)))


def nest(parts: dict[str, State]) -> State:
    """Join the states of several parts into one."""
    return {f"{part}/{key}": array for part, state in parts.items() for key, array in state.items()}


def unnest(state: State, part: str) -> State:
    """Take one part's state out of what `nest` made."""
    prefix = f"{part}/"
    return {key[len(prefix) :]: array for key, array in state.items() if key.startswith(prefix)}
