"""Rejects single messages that their stream cannot take, before they change anything."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.payloads import Block, Origins, Readings, Rejected
from ordstream.operators import SymbolEncoder, Transcript
from ordstream.pipeline.analysis import Steps, is_ours
from ordstream.pipeline.choose_pairs import ChoosePairs
from ordstream.pipeline.stage import Stage
from ordstream.stages.intake.selection import Selection
from ordstream.stages.intake.slices import part

_NO_PAIR = (
    "there is no pair to analyse, as the only channel is {!r}. If each key is one sensor, give "
    "--pair-across keys; if each topic is, kafka://host/a,b; if a field names it, --sensor-column"
)


class Screening(Stage):
    name = "screening"

    def __init__(self, selection: Selection, operators: Steps, aligns: bool) -> None:
        first = next((each for each in operators if not isinstance(each, ChoosePairs)), None)
        self._selection = selection
        self._encoder = first if isinstance(first, SymbolEncoder) else None
        self._aligns = aligns
        paired = any(isinstance(each, Transcript) and each._pairs is None for each in operators)
        chosen = any(isinstance(each, ChoosePairs) for each in operators)
        self._needs_two = paired and not chosen and all(map(is_ours, operators))

    def update(self, item: Block | Readings) -> Iterable[Block | Readings | Rejected]:
        if isinstance(item, Block) and item.origins and not self._aligns:
            if why := self._stray(item.layout.channels):
                found = ({**details, "samples": count} for count, details in item.origins())
                return [Rejected(item.stream, why, details) for details in found]
            known = self._selection.layout
            if known and known.stamped != item.layout.stamped:  # two clocks would make gaps
                item = replace(item, times=None)
        values = item.samples if isinstance(item, Block) else item.values[:, None]
        if item.origins is None or not (self._encoder or values.dtype.str[1:] in ("i8", "u8")):
            return [item]
        if self._encoder:
            group, faulty = self._encoder.group, self._encoder._strangers(values)
            why = f"is not in {group}. Number its elements from 0 to {group.size - 1}"
        else:
            faulty = (values > 2**53) | (values < -(2**53))
            why = "is beyond 2**53, where integers cannot be compared exactly. Subtract an offset"
        if not faulty.any():
            return [item]
        if isinstance(item, Block):
            faulty &= self._selection.takes(item.layout.channels)
        else:
            faulty &= self._selection.takes(item.sensors)[item.sensor, None]
        return _without(item, item.origins, np.where(faulty, values, np.nan), why)

    def _stray(self, channels: tuple[str, ...]) -> str | None:
        """A heartbeat must neither be a missing sample, nor fix the channels if it comes first."""
        if (known := self._selection.layout) is None:
            return _NO_PAIR.format(channels[0]) if self._needs_two and len(channels) < 2 else None
        if channels == known.channels or not set(channels).isdisjoint(known.channels):
            return None
        return (
            f"it has {listed(channels, 4)}, but none of the stream's {listed(known.channels, 4)}. "
            "If sensors report in separate messages, add --align"
        )


def _without(
    item: Block | Readings, origins: Origins, faults: NDArray[Any], why: str
) -> Iterator[Block | Readings | Rejected]:
    start = kept = 0
    for count, details in origins():
        own = faults[start : start + count]
        for value in own[~np.isnan(own)][:1]:
            yield part(item, kept, start)  # even if it is empty, as it may carry a gap
            yield Rejected(item.stream, f"the value {value:g} {why}", details)
            kept = start + count
        start += count
    if kept < start:
        yield part(item, kept)
