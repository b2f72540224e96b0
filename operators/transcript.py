"""Pairs up the channels' symbols, without yet working out a transcript for each pair."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.base import Operator, State, restored
from ordstream.operators.errors import SettingsError, check_memory, whole_number
from ordstream.operators.spans import AUTO, NEEDS_PIPELINE, has_duration, lags_in, span_items
from ordstream.operators.stream_info import StreamInfo
from ordstream.operators.symbols import MISSING, Symbols
from ordstream.operators.views import Continued, Pairing, Transcripts

LONGEST_LAG = 1_000_000
MOST_LAGS = 1001
MOST_PAIRS = 1_000_000


@dataclass
class _History:
    codes: NDArray[Any]
    tied: NDArray[np.bool_]


class Transcript(Operator[Symbols, Transcripts]):
    """The transcript s[t+lag]·r[t]⁻¹ from each source r to its target s.

    It belongs to the later of the two samples. `pairs` are (source, target) column numbers or,
    in a pipeline, names; by default all combinations. A channel paired with itself gives
    self-transcripts. `lag` may be several lags and, in a pipeline, "7s", "-5..5" or "auto".
    `horizon` is how far transfer entropy looks ahead.

    >>> from ordstream.operators import OrdinalEncoder
    >>> chain = OrdinalEncoder(length=2) | Transcript()
    >>> chain.update([[0, 0], [1, 1], [2, 0]]).codes[:, 0].tolist()
    [-1, 0, 1]
    """

    def __init__(
        self,
        lag: int | str | Iterable[int | str] = 0,
        *,
        pairs: Sequence[tuple[int | str, int | str]] | NDArray[np.int64] | None = None,
        horizon: int = 1,
    ) -> None:
        given = lag if isinstance(lag, Iterable) and not isinstance(lag, str) else [lag]
        lags: Sequence[int | str] = list(itertools.islice(given, MOST_LAGS + 1))
        text = ",".join(span_items(lags, "--lag", MOST_LAGS + 1))
        self._unsettled = text if text == AUTO or has_duration(text) else None
        self._horizon = whole_number("horizon", horizon, 1, LONGEST_LAG)
        self._offsets: tuple[int, ...] = ()  # each pair's own lag, where a scan chose them
        if self._unsettled:
            lags = [0]
        elif any(isinstance(each, str) for each in lags):
            lags = lags_in(text, None, MOST_LAGS + 1)
        self._set_lags(lags)
        self._pairs = pairs
        self._share = slice(None)  # of the pairs, where threads divide them
        self._pairing: Pairing | None = None
        self._history: _History | None = None
        self._unchecked = False  # a restored history has yet to be held against the group

    def _set_lags(self, lags: Sequence[object]) -> None:
        checked = [whole_number("lag", each, -LONGEST_LAG, LONGEST_LAG) for each in lags]
        whole_number("the number of lags", len(checked), 1, MOST_LAGS)
        self._lags = tuple(dict.fromkeys(checked))

    @property
    def _reach(self) -> int:
        return max(self._horizon, max(map(abs, self._lags)) + max(map(abs, self._offsets or [0])))

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        if self._unsettled and self._unsettled != AUTO:
            self._set_lags(lags_in(self._unsettled, stream.rate, MOST_LAGS + 1))
            self._unsettled = None
        if (pairs := stream.pairs if self._pairs is None else self._pairs) is not None:
            column = cache(lambda side: stream.column(side) if isinstance(side, str) else side)
            if any(isinstance(pair, str | int) or len(pair) != 2 for pair in pairs):
                raise SettingsError("each pair must be two channels, as in [('C3', 'C4')].")
            self._pairs = [(column(source), column(target)) for source, target in pairs]
        self._pairing = self._history = None
        names, numbered = stream.channels, self._numbered(len(stream.channels)).tolist()
        if numbered == np.column_stack(np.triu_indices(len(names), 1)).tolist():
            self._pairs = None
        return replace(stream, pairs=tuple((names[a], names[b]) for a, b in numbered))

    def _settings(self) -> dict[str, Any]:
        pairs = None if self._pairs is None else [f"{a}:{b}" for a, b in self._pairs]
        lag = self._unsettled or list(self._lags)
        own = {"lag_of_each_pair": list(self._offsets)} if self._offsets else {}
        return {"lag": lag, "horizon": self._horizon, "pair": pairs} | own

    def _numbered(self, channels: int) -> NDArray[np.int64]:
        check_pair_count(math.comb(channels, 2) if self._pairs is None else len(self._pairs))
        every = self._pairs is None
        pairs = np.column_stack(np.triu_indices(channels, 1)) if every else np.array(self._pairs)
        numbers = pairs.dtype.kind in "iu" and pairs.shape[1:] == (2,)
        if not numbers or pairs.min() < 0 or pairs.max() >= channels:
            raise SettingsError(f"each pair must be two column numbers from 0 to {channels - 1}.")
        return pairs

    def _start(self, channels: int) -> Pairing:
        if self._unsettled:
            raise SettingsError(NEEDS_PIPELINE)
        pairs = self._numbered(channels)
        check_memory(10 * channels * self._reach, "Use a shorter lag or horizon.")
        self._pairing = Pairing(
            channels, pairs, self._lags, self._horizon, self._offsets, self._share
        )
        return self._pairing

    def update(self, block: Symbols) -> Transcripts:
        if not isinstance(block, Symbols):
            raise SettingsError("Transcript takes Symbols. Put an encoder before it.")
        channels = block.shape[1]
        pairing = self._pairing or self._start(channels)
        if channels != pairing.channels:
            raise SettingsError(f"the stream has {pairing.channels} channels, not {channels}.")
        if (history := self._history) is None:
            shape = (channels, self._reach)
            history = _History(np.full(shape, MISSING, np.int32), np.zeros(shape, bool))
        if self._unchecked and history.codes.max() >= block.group.size:
            raise SettingsError(f"the state is not of {block.group}. Use its own settings.")
        self._unchecked = False
        tied = np.broadcast_to(False, block.shape) if block.tied is None else block.tied
        codes = block._narrow.T
        symbols = Continued(history.codes.astype(codes.dtype, copy=False), codes)
        ties = Continued(history.tied, tied.T)
        self._history = _History(symbols.next_history(), ties.next_history())
        return Transcripts(block.group, pairing, symbols, ties)

    def gap(self, missed: int = 0) -> int:
        self._history = None
        return missed

    def get_state(self) -> State:
        if (history := self._history) is None:
            return self._stamped({})
        return self._stamped({"codes": history.codes.astype(np.int32), "tied": history.tied.copy()})

    def set_state(self, state: State) -> None:
        state, self._history = self._unstamped(state), None
        if state:
            channels = self._pairing.channels if self._pairing else None
            codes = np.maximum(restored(state, "codes", np.int32, channels, self._reach), MISSING)
            self._history = _History(codes, restored(state, "tied", np.bool_, *codes.shape))
            self._pairing = self._pairing or self._start(len(codes))
            self._unchecked = True


def check_pair_count(count: int) -> None:
    if count == 0:
        raise SettingsError(
            "there is no pair to analyse. Give two channels, or pair one with itself and set a lag."
        )
    if count > MOST_PAIRS:
        raise SettingsError(
            f"{count:,} pairs are more than the limit of {MOST_PAIRS:,}. Choose fewer channels."
        )
