"""The chain of operators for named channels and pairs."""

import itertools
import json
import math
import zlib
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ordstream.operators import (
    Chain,
    Histogram,
    Measures,
    Operator,
    OrdinalEncoder,
    Results,
    SettingsError,
    SymbolEncoder,
    ThresholdEncoder,
    Transcript,
)
from ordstream.operators.algebra import Group
from ordstream.operators.base import State, nest, unnest
from ordstream.operators.errors import whole_number
from ordstream.operators.symbols import MOST_CHANNELS, real_samples
from ordstream.operators.transcript import check_pair_count
from ordstream.pipeline.shards import MOST_THREADS, Shard, Shards


class Monitor(Operator[ArrayLike, Results]):
    """Measures the coupling of `pairs` of `channels`; by default of all combinations.

    Samples become ordinal patterns, unless they are already elements of `group` or are cut at
    `thresholds`. `threads` share the pairs. The other arguments are those of the operators.

    >>> monitor = Monitor(["a", "b"], window=100, hop=50)
    >>> wave = np.sin(np.arange(200))
    >>> results = monitor.update(np.column_stack([wave, 3 * wave]))
    >>> results.sample.tolist(), results["similarity_distance"][:, 0].tolist()
    ([100, 150, 200], [0.0, 0.0, 0.0])
    """

    def __init__(
        self,
        channels: Sequence[str],
        *,
        pairs: Iterable[tuple[str, str]] | None = None,
        length: int = 3,
        delay: int = 1,
        ties: Literal["random", "first"] = "random",
        seed: int = 0,
        group: Group | None = None,
        thresholds: Sequence[float] | None = None,
        lag: int | Iterable[int] = 0,
        horizon: int = 1,
        window: int | Literal["all"] | None = None,
        hop: int | None = None,
        half_life: float | None = None,
        measures: str | Iterable[str] = (),
        reference: str | Iterable[float] = "uniform",
        miller_madow: bool = False,
        surrogates: int = 0,
        threads: int = 1,
    ) -> None:
        self.channels = _checked_channels(channels)
        self.pairs = _checked_pairs(pairs, self.channels)
        self._encoder = _plain_encoder(group, thresholds) or OrdinalEncoder(
            length, delay, ties=ties, seed=seed, channels=self.channels
        )
        self.group: Group = self._encoder.group
        names = measures.split(",") if isinstance(measures, str) else measures
        tail = Measures(*map(str.strip, names), reference=reference, miller_madow=miller_madow)
        numbers = {name: number for number, name in enumerate(self.channels)}
        numbered = np.array([(numbers[source], numbers[target]) for source, target in self.pairs])
        parts = min(whole_number("threads", threads, 1, MOST_THREADS), len(self.pairs))
        lags = Transcript(lag)._lags
        self._shards = Shards(
            [
                Shard(
                    len(some),
                    Transcript(lags, pairs=some, horizon=horizon),
                    Histogram(window, hop, half_life=half_life, surrogates=surrogates, seed=seed),
                    tail,
                )
                for some in np.array_split(numbered, parts)
            ]
        )
        self.window: int | None = self._shards.parts[0].histogram.window
        self.hop: int = self._shards.parts[0].histogram.hop
        shaping = (length, delay, ties, seed, self.group.size, lags, horizon)
        spans = (self.window, self.hop, half_life and float(half_life))
        described = json.dumps([self.channels, self.pairs, shaping, spans], default=int)
        self._fingerprint = zlib.crc32(described.encode())
        self._chain: Chain[ArrayLike, Results] = self._encoder | self._shards
        self.columns = tuple(self.update(np.empty((0, len(self.channels)))))
        """The keys of every `Results`, in order."""

    def update(self, block: ArrayLike) -> Results:
        """Take (n, channels) samples; return the rows that they complete."""
        return self._chain.update(real_samples(block, len(self.channels)))

    def now(self) -> Results:
        """One row for the latest sample, whether or not one is due or the window is full."""
        return self._shards.now()

    def finish(self) -> Results | None:
        """The last row of `window="all"`, unless it fell on a hop."""
        return self._shards.finish()

    def gap(self, missed: int = 0) -> int:
        return self._chain.gap(whole_number("missed", missed, 0, 2**63 - 1))

    def get_state(self) -> State:
        parts = {"encoder": self._encoder.get_state(), "pairs": self._shards.get_state()}
        return nest(parts) | {"settings": np.array(self._fingerprint)}

    def set_state(self, state: State) -> None:
        if state.get("settings") != self._fingerprint:
            raise SettingsError("the state was saved with other settings. Use the same ones.")
        self._encoder.set_state(unnest(state, "encoder"))
        self._shards.set_state(unnest(state, "pairs"))


def _plain_encoder(
    group: Group | None, thresholds: Sequence[float] | None
) -> SymbolEncoder | ThresholdEncoder | None:
    if thresholds is None:
        return None if group is None else SymbolEncoder(group)
    if group is not None:
        raise SettingsError(
            "thresholds bring their own group. Give a group or thresholds, not both."
        )
    return ThresholdEncoder(thresholds)


def _checked_channels(channels: Sequence[str]) -> tuple[str, ...]:
    if isinstance(channels, str) or not isinstance(channels, Iterable):
        raise SettingsError("channels must be a list of names, such as ['C3', 'C4'].")
    names = tuple(channels)
    whole_number("the number of channels", len(names), 1, MOST_CHANNELS)
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise SettingsError(f"the channel {repeated!r} is named twice. Give each its own name.")
    return names


def _checked_pairs(
    pairs: Iterable[tuple[str, str]] | None, channels: tuple[str, ...]
) -> tuple[tuple[str, str], ...]:
    if pairs is None:
        check_pair_count(math.comb(len(channels), 2))
        return tuple(itertools.combinations(channels, 2))
    listed, known = list(pairs), set(channels)
    check_pair_count(len(listed))
    for pair in listed:
        if isinstance(pair, str) or len(pair) != 2 or not known.issuperset(pair):
            raise SettingsError(
                f"the pair {pair!r} must be two of the channels: {', '.join(map(str, channels))}."
            )
    return tuple((source, target) for source, target in listed)
