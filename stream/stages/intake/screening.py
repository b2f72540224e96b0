"""Rejects single messages whose values the encoder would refuse, before they change anything."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.payloads import Block, Origins, Readings, Rejected
from ordstream.operators import SymbolEncoder
from ordstream.pipeline.analysis import Steps
from ordstream.pipeline.choose_pairs import ChoosePairs
from ordstream.pipeline.stage import Stage
from ordstream.stages.intake.selection import Selection
from ordstream.stages.intake.slices import part


class Screening(Stage):
    name = "screening"

    def __init__(self, selection: Selection, operators: Steps) -> None:
        first = next((each for each in operators if not isinstance(each, ChoosePairs)), None)
        self._selection = selection
        self._encoder = first if isinstance(first, SymbolEncoder) else None

    def update(self, item: Block | Readings) -> Iterable[Block | Readings | Rejected]:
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
