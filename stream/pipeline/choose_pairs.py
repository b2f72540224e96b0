"""The operator behind `--channels` and `--pair`."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ordstream.common.errors import OrdstreamError
from ordstream.operators import Operator, SettingsError, StreamInfo
from ordstream.operators.transcript import check_pair_count


class ChoosePairs(Operator[NDArray[Any], NDArray[Any]]):
    """All pairs of `channels`, and `pairs`. It hands on only the channels that these need."""

    def __init__(self, channels: Sequence[str], pairs: Sequence[str]) -> None:
        for text in pairs:
            if ":" not in text.strip(" :"):
                raise SettingsError(f"--pair {text!r} is not two channels. Give source:target.")
        self._channels, self._pairs = channels, pairs
        self._columns: list[int] = []

    def prepare(self, stream: StreamInfo) -> StreamInfo:
        among = dict.fromkeys(stream.channels[stream.column(name)] for name in self._channels)
        check_pair_count(math.comb(len(among), 2) + len(self._pairs) or 1)
        named = (find_pair(text, stream) for text in self._pairs)
        pairs = tuple(dict.fromkeys([*itertools.combinations(among, 2), *named]))
        channels = tuple(dict.fromkeys(name for pair in pairs for name in pair) or among)
        self._columns = list(map(stream.channels.index, channels))
        return replace(stream, channels=channels, pairs=pairs or None)

    def update(self, block: NDArray[Any]) -> NDArray[Any]:
        return block if self._columns == list(range(block.shape[1])) else block[:, self._columns]

    def _settings(self) -> dict[str, Any]:
        """Once it is prepared, the analysis tells what was chosen."""
        return {} if self._columns else {"pair": [*self._channels, *self._pairs]}


def find_pair(text: str, stream: StreamInfo) -> tuple[str, str]:
    """The names in source:target. They may hold colons themselves."""
    colons = [index for index, character in enumerate(text) if character == ":"]
    while True:
        colon = colons.pop()
        try:
            source, target = (stream.column(n.strip()) for n in (text[:colon], text[colon + 1 :]))
        except OrdstreamError:
            if not colons:
                raise
        else:
            return stream.channels[source], stream.channels[target]
