"""The streams as a report's file holds them. static/js/stored.js reads them."""

import base64
import math
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.episodes import Episode
from ordstream.dashboard.fleet import STATES, state_of, summary
from ordstream.dashboard.history import MOST_ROWS
from ordstream.dashboard.scan import excerpt, scanned
from ordstream.dashboard.series import Thinned
from ordstream.dashboard.story import comparison, outline, rows_of, strengths, telling_measure
from ordstream.dashboard.whole import WholeHistory

_MOST_TRANSCRIPT_COUNTS = _MOST_MEANS = 500_000
_SCANNED_PAIRS, _SCANNED_STREAMS = 3, 4


class _Told(NamedTuple):
    """An episode, or the whole of a stream that has none."""

    episode: Episode | None
    compared: dict[str, Any] | None
    strength: float = 0.0
    leading: Sequence[int] = ()


def stored_streams(histories: Sequence[WholeHistory]) -> dict[str, Any]:
    told = {history: _strongest_first(history, len(histories)) for history in histories}
    ranked = sorted(histories, key=lambda each: (not each.episodes.total, -told[each][0].strength))
    fleet = [summary(history, state_of(history)) for history in ranked]
    room = _MOST_TRANSCRIPT_COUNTS // len(histories)
    return {
        "opens_on": ranked[0].name,
        "fleet": sorted(fleet, key=lambda each: STATES.index(each["state"])),
        "streams": [
            _stored(each, room) | _story(each, told[each], scan=each in ranked[:_SCANNED_STREAMS])
            for each in histories
        ],
    }


def _strongest_first(history: WholeHistory, streams: int) -> list[_Told]:
    episodes: Sequence[Episode | None] = history.episodes.kept or [None]
    told = sorted((_told(history, each) for each in episodes), key=lambda each: -each.strength)
    pairs = len(history.shape.pairs) if history.shape else 1
    return told[: max(_MOST_MEANS // (2 * pairs * streams), 1)]


def _told(history: WholeHistory, episode: Episode | None) -> _Told:
    """An episode's strength is its largest move, weighted by the square root of its length."""
    compared = comparison(history, episode, MOST_ROWS)
    if not (compared and (during := compared["during"]) and history.shape):
        return _Told(episode, compared)
    sizes, strength = strengths(compared["measure"], during["values"]), 0.0
    if before := compared["before"]:
        sizes = np.nan_to_num(np.abs(during["values"] - before["values"]))
        strength = float(sizes.max()) * math.sqrt(np.ptp(during["sample"]) + 1)
    count = len(sizes) // len(history.shape.variants)
    variant = episode.first["variant_number"] if episode else None
    start = count * (int(sizes.argmax()) // count if variant is None else variant)
    leading = start + np.argsort(-sizes[start : start + count], kind="stable")[:_SCANNED_PAIRS]
    return _Told(episode, compared, strength, leading.tolist())


def _story(history: WholeHistory, told: Sequence[_Told], *, scan: bool) -> dict[str, Any]:
    def number(episode: Episode | None) -> int | None:
        return episode.first["number"] if episode else None

    def packed(compared: dict[str, Any]) -> dict[str, Any]:
        sides = {name: compared[name] for name in ("before", "during") if compared[name]}
        return compared | {k: v | {"values": _packed(v["values"])} for k, v in sides.items()}

    count = len(history.shape.pairs) // len(history.shape.variants) if history.shape else 1
    excerpts = {n % count: excerpt(history, n) for n in told[0].leading if scan}
    variant = told[0].leading[0] // count if told[0].leading else 0
    return {
        "story": outline(history) | {"episode": number(told[0].episode), "variant": variant},
        "comparisons": [
            {
                "episode": number(each.episode),
                "typical": _typical(history, each),
                **packed(each.compared),
            }
            for each in told
            if each.compared
        ],
        "scans": {pair: scanned(kept) for pair, kept in excerpts.items() if kept},
        "measure": history.shape and valid_text(telling_measure(history.shape.columns)),
    }


def _typical(history: WholeHistory, told: _Told) -> int | None:
    """The moment of the episode at which its leading pair has made its median move."""
    if not (told.leading and told.compared and told.compared["before"] and history.shape):
        return None
    kept = history.column(telling_measure(history.shape.columns, told.episode))
    assert kept
    rows, pair = rows_of(told.episode, kept.sample), told.leading[0]
    moves = np.abs(kept.values[rows, pair] - told.compared["before"]["values"][pair])
    return int(kept.sample[rows[np.nan_to_num(moves).argsort()[len(rows) // 2]]])


def _stored(history: WholeHistory, room: int) -> dict[str, Any]:
    status = history.status
    histogram = None
    if status and status.transcripts and status.transcript_counts.size <= room:
        labels, counts = list(map(valid_text, status.transcripts)), status.transcript_counts
        histogram = {"labels": labels, "counts": _packed(counts), "sample": status.samples}
    return {
        "stream": history.described(),
        "shape": history.shape.described() if history.shape else None,
        "rows": _series(history.rows),
        "signals": _series(history.signals, signals=True),
        "signal_channels": list(map(valid_text, history.channels)),
        "bands": {
            measure: _packed([band.level, band.low, band.high])
            for measure, band in (status.baseline.items() if status else ())
        },
        "histogram": histogram,
    }


def _series(series: Thinned | None, signals: bool = False) -> dict[str, Any] | None:
    if series is None or (whole := series.whole()) is None:
        return None
    # Until samples are merged, their lowest and highest values are the same.
    columns = whole.columns[:1] if signals and series.stride == 1 else whole.columns
    return {
        "stride": series.stride,
        "sample": _packed(whole.sample, "<f8"),
        "time": _packed(whole.time, "<f8"),
        "columns": [_packed(column.T) for column in columns],
    }


def _packed(values: ArrayLike, dtype: str = "<f4") -> str:
    with np.errstate(over="ignore"):
        raw = np.asarray(values).astype(dtype).tobytes()
    return base64.b64encode(zlib.compress(raw, 3)).decode()
