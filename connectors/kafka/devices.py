"""Noticing that the messages of one stream come from several devices."""

import math
from functools import lru_cache
from typing import NamedTuple

from ordstream.connectors.kafka.memory import Memory, prefix_of
from ordstream.connectors.kafka.pieces import LONGEST_LABEL, Part
from ordstream.connectors.roles import names

_MOST_VALUES = 8
_ENOUGH_OVERLAP, _ENOUGH_TURNS = 8, 16


class _History(NamedTuple):
    """Of one field. Nothing changes while the field keeps its value, or never repeats one."""

    value: str | None
    """None for any that came when `began` was full."""
    since: float
    began: dict[str, float]
    """For each value, when it last came after another."""
    overlap: int = 0
    """Rises when a value comes back at a time that another has had already."""
    turns: int = 0
    """How many messages in a row brought back an earlier value."""


def mixed_devices(part: Part, memory: Memory) -> str | None:
    """Why this part cannot join its stream, if it cannot. That then holds for all that follow."""
    key = prefix_of(part.stream) + part.piece.shape.layout.channels[0]
    stored = memory.get(key) or {}
    if type(stored) is str:
        return stored
    for field, label in part.labels:
        before, value = stored.get(field), str(label)[-LONGEST_LABEL:]
        if before and before[0] == value and not before[4]:
            continue
        history = _next(before and _History(*before), value, part.seconds())
        if _is_evident(field, history):
            memory.set(key, reason := _advice(field, list(history.began)))
            return reason
        if list(history) != before and (before or len(stored) < 4 * _MOST_VALUES):
            memory.set(key, stored := stored | {field: list(history)})
    return None


def _next(before: _History | None, value: str, time: float) -> _History:
    time = time if math.isfinite(time) else 0.0
    if before is None:
        return _History(value, time, {value: time})
    if value == before.value:
        return before._replace(turns=0)
    if value not in before.began:
        if len(before.began) < _MOST_VALUES:
            return before._replace(value=value, since=time, began=before.began | {value: time})
        return before._replace(value=None)
    # A clock that is too coarse to tell one device's samples apart is no evidence.
    step = -_ENOUGH_OVERLAP if time <= before.began[value] else 2 if time <= before.since else -1
    began = before.began | {value: time}
    return _History(value, time, began, max(0, before.overlap + step), before.turns + 1)


def _is_evident(field: str, history: _History) -> bool:
    return history.overlap >= _ENOUGH_OVERLAP or history.turns >= _turns_needed(field)


@lru_cache(maxsize=256)
def _turns_needed(field: str) -> float:
    if names.names_device(field):
        return 1
    return _ENOUGH_TURNS if names.hints_device(field) else math.inf


def _advice(field: str, values: list[str]) -> str:
    return (
        f"messages whose {field} is {values[0]!r} and {values[1]!r} take turns in one stream. If "
        f"it names devices, give --stream-column {field}; if sensors, --sensor-column {field}; if "
        "they are one series, --stream-column none"
    )
