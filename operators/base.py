"""The verbs that all operators share, and the chain that `|` builds from them."""

from __future__ import annotations

import json
import zlib
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any, Generic, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.errors import SettingsError
from ordstream.operators.stream_info import StreamInfo

State: TypeAlias = dict[str, NDArray[Any]]
"""Plain arrays by name: numbers, booleans, date-times or text, never objects."""

In = TypeVar("In")
Out = TypeVar("Out")
Next = TypeVar("Next")


class Operator(ABC, Generic[In, Out]):
    """One incremental step. Its output never depends on how the input was cut into blocks."""

    _block_limit: int | None = None
    """The most samples it should get at once, known after the first update."""

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        """Learn the stream's channels and rate, and return those that the next operator gets.

        A pipeline calls it once, on that stream's own copy, before any other verb.
        """
        return stream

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
        return Chain(self, following) if isinstance(following, Operator) else NotImplemented

    def _follow(self, earlier: Sequence[Operator[Any, Any]]) -> None:
        """Learn which operators come before this one in a chain."""

    def _settings(self) -> dict[str, Any]:
        """JSON values, by the command line's names, that are equal if the effect is.

        Leave out, or give as None, what is off. Then a setting that a later release adds does not
        make earlier states foreign. A user's operator is known by its attributes before it runs.
        """
        return {type(self).__name__: {name: _known_by(value) for name, value in vars(self).items()}}

    def _stamp(self, *more: object) -> int:
        chosen = {name: value for name, value in self._settings().items() if value is not None}
        return zlib.crc32(json.dumps([chosen, *more], sort_keys=True).encode())

    def _stamped(self, state: State) -> State:
        return state | {"settings": np.array(self._stamp())}

    def _unstamped(self, state: State) -> State:
        """Refuse the state of other settings. Those of version 1 have no stamp."""
        if "settings" in state and state["settings"] != self._stamp():
            raise SettingsError(
                f"the state was saved with other settings than this {type(self).__name__} has. "
                "Use the same ones."
            )
        return {key: array for key, array in state.items() if key != "settings"}


def _known_by(value: object, depth: int = 3) -> Any:
    """Text is only digested, as it may be a secret."""
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, int | float):
        return repr(float(value) if type(value) is int and abs(value) < 2**53 else value)
    if isinstance(value, str | bytes):
        return f"#{zlib.crc32(ascii(value).encode()):08x}"
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return _known_by(value.tobytes())
    if isinstance(value, Operator):
        return value._settings()
    if depth and isinstance(value, list | tuple | deque | dict):
        items = value.items() if isinstance(value, dict) else value
        return _known_by(str([_known_by(item, depth - 1) for item in items]))
    return getattr(value, "__name__", type(value).__name__)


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
        reduced_after = 0
        for index, step in enumerate(self.steps):
            step._follow(self.steps[:index])
            if isinstance(step, Reducer):
                reduced_after = index + 1
        self._head, self._rest = self.steps[:reduced_after], self.steps[reduced_after:]

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        for step in self.steps:
            stream = step.prepare(stream)
        return stream

    def update(self, block: In) -> Out:
        shape = getattr(block, "shape", None)
        if (
            not self._head
            or not shape
            or shape[0] <= (piece := self._piece or self._find_piece(block))
        ):
            return _flow(self.steps, block)  # type: ignore[no-any-return]
        whole: Any = block
        outputs = [_flow(self._head, whole[n : n + piece]) for n in range(0, shape[0], piece)]
        joined = cast("Reducer[Any, Any]", self._head[-1]).join(outputs)
        return _flow(self._rest, joined)  # type: ignore[no-any-return]

    def _find_piece(self, block: Any) -> int:
        _flow(self._head, block[:0])
        self._piece = min(step._block_limit or 2**62 for step in self._head)
        return self._piece

    def finish(self) -> Out | None:
        last: Any = None
        for step in self.steps:
            last = _joined(None if last is None else step.update(last), step.finish())
        return last  # type: ignore[no-any-return]

    def gap(self, missed: int = 0) -> int:
        for step in self.steps:
            missed = step.gap(missed)
        return missed

    def get_state(self) -> State:
        return nest({str(index): step.get_state() for index, step in enumerate(self.steps)})

    def set_state(self, state: State) -> None:
        if {key.partition("/")[0] for key in state} - set(map(str, range(len(self.steps)))):
            raise SettingsError("the state is that of another chain. Use the same operators.")
        for index, step in enumerate(self.steps):
            step.set_state(unnest(state, str(index)))

    def _settings(self) -> dict[str, Any]:
        return merged(step._settings() for step in self.steps)


def merged(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The settings of several steps. A name that comes again with another value gains a '."""
    settings: dict[str, Any] = {}
    for name, value in (item for part in parts for item in part.items() if item[1] is not None):
        while settings.setdefault(name, value) != value:
            name += "'"
    return settings


def _joined(first: Any, second: Any) -> Any:
    if first is None or second is None:
        return second if first is None else first
    if hasattr(first, "_followed_by"):
        return first._followed_by(second)
    return first + second if isinstance(first, list) else np.concatenate([first, second])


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
