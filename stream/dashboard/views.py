"""The answers that the page is drawn from. static/js/stored.js gives the same from a report."""

import time
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ordstream import __version__
from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.board import Board, LiveHistory
from ordstream.dashboard.scan import excerpt, scanned
from ordstream.dashboard.series import Indices, Recent, Stretch, extremes, thin
from ordstream.dashboard.shape import Shape
from ordstream.dashboard.story import comparison, outline, telling_measure
from ordstream.pipeline.observer import Band, StreamStatus

MOST_LISTED_STREAMS = 200
_MOST_SIGNAL_POINTS = 2000
_MOST_AVERAGED_ROWS = 32
_LAST = 2**63 - 1


@dataclass(frozen=True)
class OverviewQuery:
    stream: str | None = None
    search: str = ""
    measure: str = ""
    at: int = _LAST
    """The matrix is that of the first row from this sample on, or else of the latest."""
    shape: str = ""
    alerts: str = ""
    """The keys of the shape and the alerts that the page has, which are not sent again."""


@dataclass(frozen=True)
class PairQuery:
    stream: str
    shape: str
    pair: int
    columns: str | None = None
    """Their numbers, with commas between; by default all."""
    first: int = 0
    last: int = _LAST
    """The samples of the signals."""


@dataclass(frozen=True)
class StoryQuery:
    stream: str
    episode: int | None = None
    """By default the current one."""


def overview(board: Board, query: OverviewQuery) -> dict[str, Any]:
    now, search = time.monotonic(), query.search.lower()
    with board.lock:
        names = list(board.streams)
        history = board.streams.get(query.stream) if query.stream is not None else None
        usual = next(reversed(board.alarmed), names[0] if names else "")
        history = history or board.streams.get(usual)
        alerts = board.alerts.described() if query.alerts != board.alerts.key else None
        shape = history.shape if history else None
        matrix = _matrix(history, query) if history else None
    found = (name for name in names if search in name.lower())
    answer = {
        "run": _run(board, history, now),
        "streams": {"count": len(names), "names": list(islice(found, MOST_LISTED_STREAMS))},
        "stream": history.described() if history else None,
        "matrix": matrix,
    }
    if alerts:
        answer["alerts"] = alerts
    if shape is None or shape.key != query.shape:
        answer["shape"] = shape.described() if shape else None
    if history:
        history.watched = now
    return answer


def _run(board: Board, history: LiveHistory | None, now: float) -> dict[str, Any]:
    state = "waiting" if history is None else "stalled" if history.stalled(now) else "live"
    return {
        "state": "finished" if board.finished else state,
        "unready": board.unready(),
        "silence": now - (history.fed if history else board.fed),
        "health": dict(board.health),
        "samples_per_second": board.per_second("samples"),
        "rows_per_second": board.per_second("rows"),
    }


def _matrix(history: LiveHistory, query: OverviewQuery) -> dict[str, Any] | None:
    shape, rows = history.shape, history.rows
    if shape is None or not rows:
        return None
    measure = query.measure if query.measure in shape.columns else telling_measure(shape.columns)
    places = rows.places()
    samples = rows.sample[places]
    place = places[min(int(np.searchsorted(samples, query.at)), len(places) - 1)]
    band = _bands(history.status, shape).get(measure)
    return {
        "measure": valid_text(measure),
        "sample": rows.sample[place],
        "time": rows.time[place],
        "first": samples[0],
        "last": samples[-1],
        "values": rows.values[shape.columns.index(measure), place].copy(),
        "band": band and {"level": band.level, "low": band.low, "high": band.high},
    }


def story(board: Board, query: StoryQuery) -> dict[str, Any] | None:
    with board.lock:
        if (history := board.streams.get(query.stream)) is None:
            return None
        episode = history.episodes.numbered(query.episode) or history.episodes.current
        return outline(history) | {
            "shape": history.shape and history.shape.key,
            "episode": episode and episode.first["number"],
            "comparison": comparison(history, episode, _MOST_AVERAGED_ROWS),
            "can_dismiss": board.dismissals is not None and not board.finished,
            "command": board.command,
            "version": __version__,
        }


def scan_view(board: Board, query: PairQuery) -> dict[str, Any] | None:
    with board.lock:
        history = board.streams.get(query.stream)
        known = history and history.shape and history.shape.key == query.shape
        kept = excerpt(history, query.pair) if history and known else None
    return kept and scanned(kept)


def pair_view(board: Board, query: PairQuery) -> dict[str, Any] | None:
    """None if the stream has gone or changed its shape since the page last asked."""
    with board.lock:
        history = board.streams.get(query.stream)
        if history is None or history.shape is None or history.shape.key != query.shape:
            return None
        shape, rows, status = history.shape, history.rows, history.status
        if not rows or not 0 <= query.pair < len(shape.pairs):
            return None
        wanted = None if query.columns is None else set(query.columns.split(","))
        columns = [i for i in range(len(shape.columns)) if wanted is None or str(i) in wanted]
        past = rows.copy(rows.places(), columns, [query.pair])
        signals = _signals(history, shape.pairs[query.pair], query)
    names = [valid_text(shape.columns[column]) for column in columns]
    return {
        "sample": past.sample,
        "time": past.time,
        "columns": {name: values[:, 0] for name, values in zip(names, past.columns, strict=True)},
        "bands": {
            measure: {part: getattr(band, part)[query.pair] for part in ("level", "low", "high")}
            for measure, band in _bands(status, shape).items()
        },
        "histogram": _histogram(status, shape, query.pair),
        "signals": _drawable(signals) if signals else None,
    }


def _bands(status: StreamStatus | None, shape: Shape) -> dict[str, Band]:
    bands = status.baseline.items() if status else ()
    return {measure: band for measure, band in bands if len(band.level) == len(shape.pairs)}


def _histogram(status: StreamStatus | None, shape: Shape, pair: int) -> dict[str, Any] | None:
    if not (status and status.transcripts and len(status.transcript_counts) == len(shape.pairs)):
        return None
    labels = list(map(valid_text, status.transcripts))
    return {"labels": labels, "counts": status.transcript_counts[pair], "sample": status.samples}


def _signals(history: LiveHistory, pair: tuple[str, str], query: PairQuery) -> Stretch | None:
    if not history.signals or not all(name in history.channels for name in pair):
        return None
    lanes = [history.channels.index(name) for name in pair]
    return history.signals.copy(_between(history.signals, query.first, query.last), [0], lanes)


def _between(ring: Recent, first: int, last: int) -> Indices:
    """Samples are numbered without holes, so their places follow from the newest."""
    newest = int(ring.sample[ring.newest])
    first, last = max(first, newest - len(ring) + 1), min(last, newest)
    if first > last:
        return np.empty(0, np.int64)
    return (np.arange(first, last + 1) - newest + ring.newest) % len(ring.sample)


def _drawable(signals: Stretch) -> dict[str, Any]:
    stride = 1 << ((len(signals) - 1) // _MOST_SIGNAL_POINTS).bit_length()
    if stride > 1:
        signals, _ = thin(signals, (signals.sample - 1) // stride, extremes)
    lanes = [column.T for column in signals.columns]
    return {"sample": signals.sample, "time": signals.time, "stride": stride, "values": lanes}
