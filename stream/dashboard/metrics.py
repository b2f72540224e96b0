"""The board in Prometheus' terms."""

import time
from collections.abc import Iterator

import numpy as np
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.board import Board
from ordstream.dashboard.series import Floats
from ordstream.dashboard.shape import Shape

MOST_SERIES = 2000
"""Of each metric that has names of streams or channels as labels."""

_TOTALS = {
    "samples": ("samples", "Samples analysed."),
    "rows": ("rows", "Result rows produced."),
    "messages": ("messages", "Messages read from topics."),
    "failed": ("failed_streams", "Times that a stream ended in an error."),
    "rejected": ("rejected_messages", "Messages that could not be used."),
    "lost_messages": ("lost_messages", "Messages that the source lost."),
    "reconnects": ("reconnects", "Times that the source connected again."),
    "gaps": ("gaps", "Gaps in the input."),
    "duplicates": ("duplicate_samples", "Samples that came more than once."),
    "late": ("late_samples", "Samples that came too late."),
    "dropped": ("dropped_samples", "Samples that were left out."),
}
_WHERE_KNOWN = {
    "connected": ("connected", "1 while the source is known to answer."),
    "leaderless_partitions": ("leaderless_partitions", "Partitions that cannot be read now."),
    "lag_seconds": ("lag_seconds", "How far the run is behind its source, or may be."),
    "lag_messages": ("lag_messages", "Messages that wait at the source."),
    "checkpoint_age": ("checkpoint_age_seconds", "Since all work was last saved."),
    "rejected_share": ("rejected_share", "Of the messages of the last five minutes."),
}


def exposition(board: Board) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_BoardCollector(board))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _BoardCollector(Collector):
    def __init__(self, board: Board) -> None:
        self._board = board

    def collect(self) -> Iterator[Metric]:
        yield from _run_metrics(self._board)
        yield from _measure_metrics(self._board)


def _run_metrics(board: Board) -> Iterator[Metric]:
    figures, now = {**board.counters, **board.health}, time.monotonic()
    for key, (name, text) in _TOTALS.items():
        yield CounterMetricFamily(f"ordstream_{name}", text, figures.get(key, 0))
    for key, (name, text) in _WHERE_KNOWN.items():
        if key in figures:
            yield GaugeMetricFamily(f"ordstream_{name}", text, figures[key])
    yield GaugeMetricFamily("ordstream_ready", "1 while /readyz answers 200.", not board.unready())
    alerts = CounterMetricFamily("ordstream_alerts", "Alerts raised.", labels=["kind"])
    for kind, count in board.alerts.totals.items():
        alerts.add_metric([kind], count)
    yield alerts
    with board.lock:
        streams = list(board.streams.values())
    stalled = 0 if board.finished else sum(history.stalled(now) for history in streams)
    followed = figures.get("streams", len(streams))
    yield GaugeMetricFamily("ordstream_streams", "Streams being followed.", followed)
    yield GaugeMetricFamily("ordstream_stalled_streams", "Streams that fell silent.", stalled)
    yield GaugeMetricFamily("ordstream_silence_seconds", "Since any data came.", now - board.fed)


def _measure_metrics(board: Board) -> Iterator[Metric]:
    by_pair = GaugeMetricFamily("ordstream_measure", "The latest value for a pair.")
    means = GaugeMetricFamily("ordstream_measure_mean", "The latest mean over the pairs.")
    latest, total = _latest(board)
    # Room goes by place and not by value, so that a series does not come and go between scrapes.
    room = MOST_SERIES
    for stream, shape, measure, values in latest:
        listed = len(values) <= room
        room -= len(values) * listed
        for variant, some in _variants(shape).items():
            labels, own = {"stream": stream, "measure": measure, **dict(variant)}, values[some]
            if len(defined := own[np.isfinite(own)]) and len(means.samples) < MOST_SERIES:
                means.add_sample(means.name, labels, defined.mean())
            pairs = dict(zip(shape.pairs[some], own.tolist(), strict=True)) if listed else {}
            for pair, value in pairs.items():
                ends = dict(zip(("source", "target"), map(valid_text, pair), strict=True))
                by_pair.add_sample(by_pair.name, labels | ends, value)
    yield from (by_pair, means)
    omitted = total - (MOST_SERIES - room)
    yield GaugeMetricFamily("ordstream_omitted_series", "Pairs' values beyond the limit.", omitted)


def _variants(shape: Shape) -> dict[tuple[tuple[str, str], ...], slice]:
    """Where the pairs are measured in several ways, the labels and the entries of each."""
    size = len(shape.pairs) // len(shape.variants)
    names = [name for name in ("band", "delay") if name in shape.labels and size < len(shape.pairs)]
    variants = {}
    for start in range(0, len(shape.pairs), size or 1):
        labels = tuple((name, valid_text(str(shape.labels[name][start]))) for name in names)
        variants[labels] = slice(start, start + size)
    return variants


def _latest(board: Board) -> tuple[list[tuple[str, Shape, str, Floats]], int]:
    """The newest values of the first streams' measures, and how many values there are in all."""
    with board.lock:
        streams = list(board.streams.values())
    latest: list[tuple[str, Shape, str, Floats]] = []
    total = 0
    for history in streams:
        with board.lock:
            shape, rows = history.shape, history.rows
            if shape is None or not rows:
                continue
            measures = [(index, name) for index, name in enumerate(shape.columns) if name != "n"]
            total += len(shape.pairs) * len(measures)
            for index, name in measures[: MOST_SERIES - len(latest)]:
                values = rows.values[index, rows.newest].copy()
                latest.append((history.name, shape, valid_text(name), values))
    return latest, total
