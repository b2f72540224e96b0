"""The chain of operators for named channels and pairs."""

import json
import zlib
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from ordstream.operators import (
    Histogram,
    Measures,
    OrdinalEncoder,
    SettingsError,
    StreamInfo,
    SymbolEncoder,
    ThresholdEncoder,
    Transcript,
)
from ordstream.operators.algebra import Group
from ordstream.operators.base import State
from ordstream.operators.errors import whole_number
from ordstream.operators.symbols import MOST_CHANNELS
from ordstream.operators.transcript import check_pair_count
from ordstream.pipeline.analysis import Analysis, Steps


class Monitor(Analysis):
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
        names = _checked_channels(channels)
        numbers = {name: number for number, name in enumerate(names)}
        numbered = (
            None
            if pairs is None
            else [(numbers[a], numbers[b]) for a, b in _checked_pairs(pairs, names)]
        )
        transcript = Transcript(lag, pairs=numbered, horizon=horizon)
        measures = [measures] if isinstance(measures, str) else measures
        steps: Steps = [
            plain_encoder(group, thresholds) or OrdinalEncoder(length, delay, ties=ties, seed=seed),
            transcript,
            Histogram(window, hop, half_life=half_life, surrogates=surrogates, seed=seed),
            Measures(*measures, reference=reference, miller_madow=miller_madow),
        ]
        super().__init__(steps, StreamInfo(names), threads)
        shaping = (length, delay, ties, seed, self.group.size, transcript._lags, horizon)
        spans = (self.window, self.hop, self._histogram._half_life)
        described = json.dumps([self.channels, self.pairs, shaping, spans], default=int)
        self._fingerprint = zlib.crc32(described.encode())

    def _stamp(self, *more: object) -> int:
        """The one that states of version 1 carry."""
        return self._fingerprint

    def set_state(self, state: State) -> None:
        super().set_state({"settings": np.array(-1)} | state)  # even those have one


def plain_encoder(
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
    pairs: Iterable[tuple[str, str]], channels: tuple[str, ...]
) -> list[tuple[str, str]]:
    listed, known = list(pairs), set(channels)
    check_pair_count(len(listed))
    for pair in listed:
        if isinstance(pair, str) or len(pair) != 2 or not known.issuperset(pair):
            raise SettingsError(
                f"the pair {pair!r} must be two of the channels: {', '.join(map(str, channels))}."
            )
    return listed
