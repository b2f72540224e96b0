"""One stream's own copy of the operators that lead from samples to results."""

import logging
import zlib
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.operators import (
    Chain,
    Histogram,
    Measures,
    Operator,
    Results,
    SettingsError,
    StreamInfo,
    Transcript,
)
from ordstream.operators.algebra import Group
from ordstream.operators.base import State, merged, nest, unnest
from ordstream.operators.errors import whole_number
from ordstream.operators.gathering import Gathering, can_gather
from ordstream.operators.symbols import real_samples
from ordstream.pipeline.named_columns import by_name
from ordstream.pipeline.shards import MOST_THREADS, Shards

Steps: TypeAlias = Sequence[Operator[Any, Any]]

_ORDER = "The order is: an encoder | Transcript | Histogram | Measures, with your own anywhere."


def place_of(kind: type, steps: Steps) -> int:
    places = [index for index, step in enumerate(steps) if isinstance(step, kind)]
    if len(places) != 1:
        raise SettingsError(f"a pipeline needs one {kind.__name__}, not {len(places)}. {_ORDER}")
    return places[0]


class Analysis(Operator[ArrayLike, Results]):
    """`templates` are left as they are. `threads` share the pairs."""

    def __init__(self, templates: Steps, stream: StreamInfo, threads: int = 1) -> None:
        self._templates, self._stream = templates, stream
        steps = self._steps = deepcopy(list(templates))
        for step in steps:
            stream = step.prepare(stream)
        self._fresh = [(step, step._settings()) for step in steps if not is_ours(step)]
        first, counting = place_of(Transcript, steps), place_of(Histogram, steps)
        if not 0 < first < counting < len(steps) - 1:
            raise SettingsError(f"the operators do not lead from samples to results. {_ORDER}")
        stop = next((n for n, s in enumerate(steps, 1) if isinstance(s, Measures)), len(steps))
        self.channels: tuple[str, ...] = self._stream.channels
        self.pairs: tuple[tuple[str, str], ...] = stream.pairs or ()
        threads = min(whole_number("threads", threads, 1, MOST_THREADS), len(self.pairs))
        self._shards = Shards(steps[first:stop], len(self.pairs), threads)
        self._parts: dict[str, Operator[Any, Any]] = {
            "encoder": steps[0] if first == 1 else Chain(*steps[:first]),
            "pairs": self._shards if threads > 1 else self._shards.parts[0].chain,
            "after": Chain(*steps[stop:]),
        }
        self._chain: Chain[ArrayLike, Results] = Chain(*self._parts.values())
        if not isinstance(empty := self._chain.update(np.empty((0, len(self.channels)))), Results):
            raise SettingsError(f"the last operator returns no Results. {_ORDER}")
        self.columns = tuple(empty)
        """The keys of every `Results`, in order."""
        histogram = self._histogram = self._shards.parts[0].histogram
        self.group: Group = histogram._group
        self.window: int | None = histogram.window
        self.hop: int = histogram.hop
        self._gathering = (
            Gathering(self._chain, histogram, len(self.channels)) if can_gather(steps) else None
        )

    def update(self, block: ArrayLike) -> Results:
        """Take (n, channels) samples; return the rows that they complete.

        A DataFrame's columns are matched by name, if they have the channels' names.
        """
        if type(block) is not np.ndarray:
            block = by_name(block, self.channels)
        return (self._gathering or self._chain).update(real_samples(block, len(self.channels)))

    def now(self) -> Results:
        """One row for the latest sample, whether or not one is due or the window is full."""
        self._catch_up()
        return self._shards.now()

    def finish(self) -> Results | None:
        """The last row of `window="all"`, unless it fell on a hop."""
        self._catch_up()
        return self._chain.finish()

    def gap(self, missed: int = 0) -> int:
        self._catch_up()
        return self._chain.gap(whole_number("missed", missed, 0, 2**63 - 1))

    def get_state(self) -> State:
        self._catch_up()
        for step, fresh in self._fresh:
            warn_if_unsaved(step, fresh)
        return self._stamped(nest({name: part.get_state() for name, part in self._parts.items()}))

    def set_state(self, state: State) -> None:
        self._catch_up()
        state = self._unstamped(state)
        for name, part in self._parts.items():
            part.set_state(unnest(state, name))

    def _catch_up(self) -> None:
        if self._gathering:
            self._gathering.flush()

    def _settings(self) -> dict[str, Any]:
        return settings_of(self._steps, self._templates)

    def _stamp(self, *more: object) -> int:
        """Each operator answers for its own settings."""
        return zlib.crc32(ascii(self.channels).encode())

    def _transcript_counts(self) -> NDArray[Any]:
        self._catch_up()
        return self._shards.transcript_counts()


def is_ours(operator: object) -> bool:
    return type(operator).__module__.startswith("ordstream.")


def warn_if_unsaved(operator: Operator[Any, Any], fresh: dict[str, Any]) -> None:
    """`fresh` is what its `_settings` were before it ran."""
    unsaved = type(operator).get_state is Operator.get_state
    if unsaved and not is_ours(operator) and operator._settings() != fresh:
        logging.getLogger(__name__).warning(
            "%s changes as it runs but has no get_state and set_state, so its results will "
            "differ after a restart. Give it both.",
            type(operator).__name__,
        )


def settings_of(copies: Steps, templates: Steps) -> dict[str, Any]:
    """The attributes of a user's operator change as it runs, so its template is asked."""
    both = zip(copies, templates, strict=True)
    return merged((copy if is_ours(copy) else template)._settings() for copy, template in both)
