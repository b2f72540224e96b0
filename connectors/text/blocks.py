"""Parsed samples of a wide or sparse table as what a source yields."""

from collections.abc import Iterator

import numpy as np

from ordstream.connectors.interfaces import Position
from ordstream.connectors.payloads import Block, Readings, Times
from ordstream.connectors.readings import readings_of
from ordstream.connectors.roles.decision import Shape
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import Samples

_DAY = 86400.0


def blocks_of(
    plan: Plan, stream: str, samples: Samples, after_loss: bool, state: Position
) -> Iterator[Block | Readings]:
    """`state` is the source's position, which holds what carries over from piece to piece."""
    layout, empty = plan.layout, state.get("empty_rows", 0)
    broken = state.pop("broken", False) or after_loss
    if not len(samples.values):
        state |= {"empty_rows": empty + samples.trailing_empty, "broken": broken}
        return
    state["empty_rows"] = samples.trailing_empty
    if empty:
        yield Block(stream, layout, np.full((empty, len(layout.channels)), np.nan))
    whole = Block(stream, layout, samples.values, samples.times, 0 if broken else None)
    for block in plan.tagging.applied(whole, samples.tags):
        if block.times is not None and plan.has_clock_times:
            past_midnight(
                block.times, state, f"clock {block.stream}" if plan.roles.stream else "clock"
            )
        if plan.roles.shape is not Shape.SPARSE:
            yield block
        elif len((readings := readings_of(block, complete=True)).values):
            yield readings


def past_midnight(times: Times, state: Position, key: str) -> None:
    """Times of day go on from 86,400 s, as a clock that falls by most of a day has wrapped."""
    known = np.flatnonzero(~np.isnan(times))
    if len(known):
        last, days = state.get(key, (times[known[0]], 0))
        days = days + np.cumsum(np.diff(times[known], prepend=last) < -_DAY / 2)
        state[key] = [float(times[known[-1]]), int(days[-1])]
        times[known] += days * _DAY
