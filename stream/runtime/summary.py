"""What a run says on stderr: its events if nothing else takes them, and a summary at its end."""

import logging
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.interfaces import Sink
from ordstream.connectors.payloads import Event, Rows, pair_name
from ordstream.runtime.outputs import Outputs
from ordstream.runtime.runner import Runner
from ordstream.settings.alerts import AlertOptions

_MOST_STREAMS = _MOST_PAIRS = 3
_MOST_EPISODES = 5
UNCOUPLED_AT = {
    "similarity_distance": 0.5,
    "wsmi": 0.0,
    "mutual_information": 0.0,
    "js_independence": 0.0,
    "js_distance": 0.0,
    "entropy": 1.0,
}
"""The first of these that the rows have ranks the pairs."""
_FAINT = 0.05
_SWINGING = 0.15
"""A standard deviation of the distance; white noise stays under it even in a window of 10."""
_OPENING = ("change", "threshold")
_ALSO_COUNTED = ("flat", "stall")

logger = logging.getLogger(__name__)


class SpokenEvents(Sink[Event]):
    def write(self, payload: Event) -> None:
        logger.warning(
            "%s: %s", payload["stream"], payload["text"], extra={"kind": payload["kind"]}
        )


class StrongestPairs(Sink[Rows]):
    """Of the first few streams."""

    def __init__(self) -> None:
        self._streams: dict[str, tuple[Rows, str, NDArray[np.float64]]] = {}

    def write(self, payload: Rows) -> None:
        if payload.stream not in self._streams:
            measure = next((name for name in UNCOUPLED_AT if name in payload.columns), None)
            if measure is None or len(self._streams) == _MOST_STREAMS:
                return
            self._streams[payload.stream] = payload, measure, np.zeros((3, len(payload.pairs)))
        _, measure, sums = self._streams[payload.stream]
        values = payload.columns[measure]
        if np.isnan(total := values.sum(axis=0)).any():
            sums[1] -= np.isnan(values).sum(axis=0)
            total = (values := np.nan_to_num(values)).sum(axis=0)
        sums[0] += total
        sums[1] += len(values)
        sums[2] += np.einsum("ij,ij->j", values, values)

    def tell(self) -> None:
        for stream, (rows, measure, (total, count, squares)) in self._streams.items():
            means = total / count.clip(min=1)
            sizes = np.where(count > 0, np.abs(means - UNCOUPLED_AT[measure]), -1)
            best = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(count), _MOST_PAIRS)]
            named = (f"{pair_name(rows, n)} {means[n]:.2f}" for n in best)
            scale = ""
            if measure == "similarity_distance":
                scale = _distance_in_words(rows, sizes, squares / count.clip(min=1) - means**2)
            if len(best):
                text = "%s: strongest pairs, by their mean %s: %s.%s"
                logger.info(text, stream, measure, ", ".join(named), scale)


def _distance_in_words(
    rows: Rows, sizes: NDArray[np.float64], variances: NDArray[np.float64]
) -> str:
    if sizes.max() >= _FAINT:
        return " 0 is moving together, and 1 opposed."
    if variances.max() > _SWINGING**2:
        return (
            f" But {pair_name(rows, int(variances.argmax()))} swings far from its mean, so "
            "it may be coupled at times; `--to report.html` shows when."
        )
    return (
        " Near 0.5 there is no steady coupling at this delay and lag; "
        "`ordstream scan` searches others."
    )


class Episodes(Sink[Event]):
    def __init__(self) -> None:
        self._open: dict[tuple[object, ...], int] = {}
        self._first: list[tuple[Event, Event | None]] = []
        self._counts: Counter[str] = Counter()

    def write(self, payload: Event) -> None:
        kind = payload.get("ends", payload["kind"])
        key = (kind, *map(payload.get, ("stream", "rule", "variant")))
        if kind not in _OPENING:
            self._counts[payload["kind"]] += 1
        elif payload["kind"] == "recovered":
            if (number := self._open.pop(key, _MOST_EPISODES)) < _MOST_EPISODES:
                self._first[number] = self._first[number][0], payload
        elif key not in self._open:
            self._open[key] = self._counts["episodes"]
            self._counts["episodes"] += 1
            self._first += [(payload, None)][: _MOST_EPISODES - len(self._first)]

    def tell(self, since: str) -> None:
        from ordstream.stages.alerts.sentences import when

        count = self._counts["episodes"]
        told = f"{count:,} episode{'s' * (count > 1)}" if count else "no episodes"
        others = (f"; {kind} events: {n:,}" for kind in _ALSO_COUNTED if (n := self._counts[kind]))
        first = f" The first {_MOST_EPISODES}:" if count > _MOST_EPISODES else ""
        logger.info("%s%s%s.%s", told, since, "".join(others), first)
        for start, end in self._first:
            over = f"It ended {when(end)}." if end else "It has not ended."
            logger.info(
                "%s: %s %s", start["stream"], start["text"], over, extra={"kind": "episode"}
            )


class Summary:
    """Listens only if its notes would be shown. `aloud` speaks each event as it comes."""

    def __init__(self, outputs: Outputs, alerts: AlertOptions, *, aloud: bool) -> None:
        self._pairs, self._episodes = StrongestPairs(), Episodes() if alerts.wanted else None
        self._since = " since resuming" if outputs.totals["samples"] else ""
        if aloud and not alerts.alerts:
            outputs.show("events", SpokenEvents())
        if logger.isEnabledFor(logging.INFO):
            outputs.show("rows", self._pairs)
            if self._episodes:
                outputs.show("events", self._episodes)

    def tell(self) -> None:
        self._pairs.tell()
        if self._episodes:
            self._episodes.tell(self._since)


def tell_counts(runner: Runner, counters: Counter[str]) -> None:
    totals = runner.outputs.totals
    words = {"gaps": "gaps", "duplicates": "repeated samples", "late": "late samples"}
    figures = {word: counters[name] for name, word in words.items()}
    figures["rejected messages"] = totals["rejected"]
    if notable := [f"{word}: {count:,}" for word, count in figures.items() if count]:
        logger.info("samples: %s; %s.", f"{totals['samples']:,}", "; ".join(notable))
    elif not totals["samples"]:
        logger.warning("the input had no samples.")
    streams = len(runner.host)
    if runner.source.keyed and not totals["rows"] and streams >= max(10, totals["samples"] / 2):
        logger.warning(
            "nearly every message has a key of its own, and so is a stream of its own. Name the "
            "device's field with --stream-column, or give --pair-across partitions."
        )
