"""The latest alerts, in the form in which the page lists them."""

import secrets
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeAlias

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import Event
from ordstream.dashboard.shape import Shape

Alert: TypeAlias = dict[str, Any]

KINDS = ("change", "recovered", "threshold", "flat", "gap", "stall", "other")
_KEPT_OF_EACH_KIND = 100
_MOST_NAMED = 100
_LONGEST_TEXT = 600
_MOST_CAUSES = 4
_TEXTS = ("source", "target", "measure", "rule", "ends", "text", "variant")
_NUMBERS = ("sample", "value", "baseline", "span", "delay")


class AlertLog:
    """Each kind has its own room, so that a flood of gaps cannot push out a change."""

    def __init__(self) -> None:
        self.totals = dict.fromkeys(KINDS, 0)
        self._kept: dict[str, deque[Alert]] = {
            kind: deque(maxlen=_KEPT_OF_EACH_KIND) for kind in KINDS
        }
        self._run = secrets.token_hex(6)

    @property
    def key(self) -> str:
        """Changes with every alert, and from run to run."""
        return f"{self._run}-{sum(self.totals.values())}"

    def add(self, event: Event, stream: str, shape: Shape | None) -> Alert:
        """Events can come from a topic that anyone writes to, so no field's type is trusted."""
        kind = event["kind"] if event.get("kind") in KINDS else "other"
        self.totals[kind] += 1
        time = event.get("time")
        self._kept[kind].append(
            {
                "number": sum(self.totals.values()),
                "kind": kind,
                "stream": stream,
                "time": _text(time) or _number(time),
                **{name: _text(event.get(name)) for name in _TEXTS},
                **{name: _number(event.get(name)) for name in _NUMBERS},
                **_involved(event, shape),
                "causes": [_text(name) for name in _listed(event.get("channels"))[:_MOST_CAUSES]],
                "variant_number": shape and shape.variant_number(_text(event.get("variant"))),
            }
        )
        return self._kept[kind][-1]

    def described(self) -> dict[str, Any]:
        kept = sorted(chain.from_iterable(self._kept.values()), key=lambda each: -each["number"])
        return {"key": self.key, "total": sum(self.totals.values()), "latest": kept}


def _text(value: object) -> str | None:
    return valid_text(value[:_LONGEST_TEXT]) if isinstance(value, str) else None


def _number(value: object) -> float | None:
    return float(value) if isinstance(value, int | float) and abs(value) < 1e300 else None


def _involved(event: Event, shape: Shape | None) -> dict[str, Any]:
    """The numbers of the pairs and channels that the event lists, and how many it stands for."""
    channels = [str(name) for name in _listed(event.get("channels"))]
    pairs = [tuple(map(str, _listed(pair))) for pair in _listed(event.get("pairs"))]
    count = _number(event.get("count")) or len(pairs or channels)
    if shape is None or not (pairs or channels):
        return {"count": count, "shape": None, "pairs": [], "channels": []}
    return {
        "count": count,
        "shape": shape.key,
        "pairs": [shape.pair_numbers[pair] for pair in pairs if pair in shape.pair_numbers],
        "channels": [shape.channels[name] for name in channels if name in shape.channels],
    }


def _listed(value: object) -> Sequence[object]:
    return value[:_MOST_NAMED] if isinstance(value, list | tuple) else ()
