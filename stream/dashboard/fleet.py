"""All streams at a glance, those in alarm first."""

import time
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

from ordstream.connectors.files.table import valid_text
from ordstream.connectors.payloads import labelled
from ordstream.dashboard.board import Board, LiveHistory
from ordstream.dashboard.history import History
from ordstream.dashboard.story import strengths, telling_measure

STATES = ("alarm", "stalled", "recovered", "calm")
_MOST_LISTED = 200


@dataclass(frozen=True)
class FleetQuery:
    search: str = ""
    skip: int = 0
    count: int = 12


def state_of(history: History[Any], *, stalled: bool = False) -> str:
    if history.episodes.open:
        return "alarm"
    return "stalled" if stalled else "recovered" if history.episodes.total else "calm"


def fleet(board: Board, query: FleetQuery) -> dict[str, Any]:
    now, search = time.monotonic(), query.search.lower()
    with board.lock:
        histories = [*map(board.streams.__getitem__, reversed(board.alarmed))]
        histories += (each for name, each in board.streams.items() if name not in board.alarmed)
    groups: dict[str, list[LiveHistory]] = {state: [] for state in STATES}
    for history in histories:
        if search in history.name.lower():
            stalled = not board.finished and history.stalled(now)
            groups[state_of(history, stalled=stalled)].append(history)
    ranked = chain.from_iterable(((each, state) for each in groups[state]) for state in STATES)
    skip = min(max(query.skip, 0), len(histories))
    listed = list(islice(ranked, skip, skip + min(max(query.count, 0), _MOST_LISTED)))
    with board.lock:
        streams = [summary(history, state) for history, state in listed]
    return {"counts": {state: len(groups[state]) for state in STATES}, "streams": streams}


def summary(history: History[Any], state: str) -> dict[str, Any]:
    """Its latest episode in words, and the pair that stands out in its latest row."""
    episode, shape, leading = history.episodes.current, history.shape, None
    if shape and (kept := history.column(measure := telling_measure(shape.columns))):
        values = kept.values[kept.places[-1]]
        pair = int(strengths(measure, values).argmax())
        name = " – ".join(shape.pairs[pair]) + labelled(shape.labels, pair)
        leading = {"pair": valid_text(name), "value": float(values[pair])}
    text = episode and episode.latest["text"]
    return {"name": history.name, "state": state, "text": text, "leading": leading}
