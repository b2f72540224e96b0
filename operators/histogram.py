"""Counts transcripts over a window, and says when a row is due."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ordstream.operators.algebra import Group
from ordstream.operators.base import Operator, State, nest, restored, unnest
from ordstream.operators.counting.counter import Counter, Indices
from ordstream.operators.counting.preparing import keep_freed_memory, tallies_to_count
from ordstream.operators.counting.sliding import Sliding
from ordstream.operators.counting.surrogates import Shifter
from ordstream.operators.counting.tallies import TALLIES
from ordstream.operators.counting.unbounded import Cumulative, Forgetting
from ordstream.operators.counting.window import Tallied, Window
from ordstream.operators.counts import Counts, Past
from ordstream.operators.errors import SettingsError, check_memory, whole_number
from ordstream.operators.spans import NEEDS_RATE, check_span, span_samples
from ordstream.operators.stream_info import StreamInfo
from ordstream.operators.views import Transcripts, View

DEFAULT_WINDOW = 1000
LONGEST_WINDOW = 2**31 - 1
MOST_SURROGATES = 9999
_CELLS_AT_ONCE = 2**20


class Histogram(Operator[Transcripts, Counts]):
    """Counts over the last `window` samples, with a row after `window`, `window + hop`, … samples.

    `window="all"` accumulates and `half_life` forgets exponentially; both give a row every `hop`.
    `surrogates` makes `Measures` add p-values from that many time shifts, drawn from `seed`.
    In a pipeline, the three spans may be durations such as "10s".

    >>> from ordstream.operators import OrdinalEncoder, Transcript
    >>> chain = OrdinalEncoder(length=2) | Transcript() | Histogram(window=3, hop=1)
    >>> chain.update([[0, 0], [1, 1], [2, 0], [3, 1]]).transcripts[:, 0].tolist()
    [[1, 1], [2, 1]]
    """

    def __init__(
        self,
        window: int | str | None = None,
        hop: int | str | None = None,
        *,
        half_life: float | str | None = None,
        surrogates: int = 0,
        seed: int = 0,
    ) -> None:
        self._surrogates = whole_number("surrogates", surrogates, 0, MOST_SURROGATES)
        self._seed = whole_number("seed", seed, 0, 2**63 - 1)
        self._spans: dict[str, Any] = {"window": window, "hop": hop, "half_life": half_life}
        self._durations = {
            name: span
            for name, span in self._texts().items()
            if check_span(span, _flag(name)) is not None
        }
        self._set_spans(None)
        self._needs: list[Callable[[Group], frozenset[str]]] = []
        self._siblings = 1  # how many like it serve the stream, and share the memory limit
        self._sample = 0
        self._windows: dict[View, Window] = {}
        self._shifter: Shifter | None = None
        self._waiting_state: State = {}

    def _texts(self) -> dict[str, str]:
        spans = self._spans.items()
        return {k: v for k, v in spans if isinstance(v, str) and (k, v) != ("window", "all")}

    def _set_spans(self, stream: StreamInfo | None) -> None:
        """Until the stream is known, a duration counts as long enough for any other setting."""
        window, hop, half_life = (
            self._spans
            | {
                name: span_samples(text, stream.rate if stream else None, _flag(name))
                if stream or name not in self._durations
                else MOST_SURROGATES + 1
                for name, text in self._texts().items()
            }
        ).values()
        self._half_life = _checked_half_life(half_life, window)
        self.window: int | None = None
        if half_life is None and window != "all":
            chosen = DEFAULT_WINDOW if window is None else window
            self.window = whole_number("window", chosen, 1, LONGEST_WINDOW)
        usual_hop = max(int(self.window or half_life or DEFAULT_WINDOW) // 10, 1)
        self.hop = whole_number("hop", usual_hop if hop is None else hop, 1, 2**53)
        if (count := self._surrogates) and count >= (self.window or 0):
            raise SettingsError(
                f"{count} surrogates need a sliding window of more than {count} samples."
            )

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        self._set_spans(stream)
        self._durations, self._sample, self._windows, self._waiting_state = {}, 0, {}, {}
        return stream

    def _settings(self) -> dict[str, Any]:
        follows = self._durations and self._spans["hop"] is None
        return {
            "window": self.window or (None if self._half_life else "all"),
            "hop": None if follows else self.hop,
            "half_life": self._half_life,
            "surrogates": self._surrogates or None,
            "seed": self._seed if self._surrogates else None,
            **self._durations,
        }

    def _serve(self, tallies: Callable[[Group], frozenset[str]]) -> None:
        """Count, once the group is known, these tallies too."""
        self._needs.append(tallies)

    def _start(self, block: Transcripts) -> None:
        if self._durations:
            raise SettingsError(NEEDS_RATE)
        self._group, self._pairing = block.group, block._pairing
        needed = set[str]().union(*(needs(self._group) for needs in self._needs))
        tallies = tallies_to_count(needed, self._group, self._pairing, self.window, self.hop)
        windows = {}
        for view in View:
            if names := sorted(name for name in tallies if TALLIES[name].view is view):
                lanes = self._pairing.lanes(view, self._group)
                windows[view] = self._window_for(
                    [Counter(n, self._group, lanes, self.hop, self.window) for n in names]
                )
        self._sliding = {v: w for v, w in windows.items() if isinstance(w, Sliding)}
        if self._surrogates and self.window:
            self._shifter = Shifter(
                {view: each.counters for view, each in windows.items()},
                self.window,
                self._surrogates,
                self._seed,
            )
        memory = sum(part.memory() for part in [*windows.values(), self._shifter] if part)
        shorter = "a shorter window" if self.window else "a sliding window"
        remedy = f"Use {shorter}, a smaller length, or fewer pairs or measures."
        check_memory(memory * self._siblings, remedy)
        rows = _CELLS_AT_ONCE // sum(window.row_cells for window in windows.values())
        samples = 2**24 // sum(window.lanes.tracks for window in windows.values())
        self._block_limit = max(min(max(rows, 1) * self.hop, samples), 1)
        self._windows = windows
        keep_freed_memory()
        self.set_state(self._waiting_state)

    def _window_for(self, counters: list[Counter]) -> Window:
        if self.window:
            return Sliding(counters, self.window, self.hop)
        return Forgetting(counters, self._half_life) if self._half_life else Cumulative(counters)

    def update(self, block: Transcripts) -> Counts:
        if not isinstance(block, Transcripts):
            raise SettingsError("Histogram takes Transcripts. Put a Transcript before it.")
        if not self._windows:
            self._start(block)
        if block._pairing is not self._pairing or block.group.size != self._group.size:
            raise SettingsError("a Histogram serves one Transcript. Make another for this one.")
        ends = self._rows_within(count := len(block))
        self._sample += count
        tallied: Tallied = {}
        for view, window in self._windows.items():
            tallied |= window.update(block._tracks(view), ends)
        return self._counts(ends, tallied)

    def _rows_within(self, count: int) -> Indices:
        """The `sample` of each row that so many more samples complete."""
        return np.arange(self._sample + self._until_row(), self._sample + count + 1, self.hop)

    def _until_row(self) -> int:
        """How many more samples complete the next row."""
        waiting = (self.window or self.hop) - self._sample
        return waiting if waiting > 0 else (waiting - 1) % self.hop + 1

    def now(self) -> Counts:
        """One row for the latest sample, whether or not one is due or the window is full."""
        if not self._windows:
            raise SettingsError("the Histogram has had no block yet. Call update first.")
        tallied: Tallied = {}
        for window in self._windows.values():
            tallied |= window.now()
        return self._counts(np.array([self._sample]), tallied)

    def finish(self) -> Counts | None:
        accumulates = self._windows and not self.window and not self._half_life
        return self.now() if accumulates and self._sample % self.hop else None

    def _counts(self, ends: Indices, tallied: Tallied) -> Counts:
        past = None
        if self._sliding and self.window and len(ends):
            held = {view: each.recent.held for view, each in self._sliding.items()}
            past = Past(held, self.window, self._sliding[View.PAIR].lanes)
        lags, pairs = self._pairing.lags, len(self._pairing.pairs)
        return Counts(self._group, ends, lags, pairs, tallied, past, self._shifter)

    def gap(self, missed: int = 0) -> int:
        if self._waiting_state and not self._windows:
            self._waiting_state["gaps"] = np.append(self._waiting_state.get("gaps", []), missed)
        for window in self._windows.values():
            window.gap(missed)
        return missed

    def get_state(self) -> State:
        if not self._windows:
            return self._stamped(self._waiting_state)
        parts = {view.value: window.get_state() for view, window in self._windows.items()}
        return self._stamped(nest(parts) | {"sample": np.array(self._sample)})

    def set_state(self, state: State) -> None:
        """The shapes are only known with the first block, so until then the state waits."""
        state = self._unstamped(state)
        self._sample = int(restored(state, "sample", np.int64)) if state else 0
        self._waiting_state = {} if self._windows else {k: np.array(v) for k, v in state.items()}
        for view, window in self._windows.items():
            if state:
                window.set_state(unnest(state, view.value), self._sample)
            else:
                window.restart(0)
            for missed in state.get("gaps", ()):
                window.gap(int(missed))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _checked_half_life(half_life: float | None, window: object) -> float | None:
    if half_life is None:
        return None
    if window is not None:
        raise SettingsError("a half-life replaces the window. Give one or the other.")
    if not isinstance(half_life, Real) or not 1 <= half_life < math.inf:
        raise SettingsError(f"the half-life must be at least 1 sample, not {half_life!r}.")
    return float(half_life)
