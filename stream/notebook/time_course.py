"""A measure over time, with its alerts and annotations."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import dates, pyplot
from numpy.typing import NDArray

from ordstream.connectors.payloads import Event, pair_name
from ordstream.notebook.display import strength
from ordstream.notebook.selection import Selection, known_mean
from ordstream.notebook.track import Track

_MOST_LINES, _MOST_LABELS = 6, 8
_MARKS = {"change": "-", "threshold": "-.", "recovered": ":"}


def plain(text: str, most: int = 40) -> str:
    """Short, and not taken for a formula."""
    return (text if len(text) <= most else f"{text[: most - 1]}…").replace("$", r"\$")


def draw_course(
    axis: Any, selections: Sequence[Selection], events: Sequence[Event], zone: Any
) -> None:
    first, *others = tracks = selections[0].tracks
    dated = all(track.times.dtype.kind == "M" for track in tracks)
    legend: dict[str, Any] = {}
    if others and all(len(track.times) == 1 for track in tracks):
        _draw_streams(axis, selections, legend)
    else:
        (_draw_stream_means if others else _draw_pairs)(axis, selections, dated, legend)
        axis.set_xlabel("time" if dated else "sample" if first.rows.times is None else "time (s)")
        axis.margins(x=0)
        if dated:
            untyped: Any = dates
            axis.xaxis.set_major_locator(locator := untyped.AutoDateLocator(tz=zone))
            axis.xaxis.set_major_formatter(untyped.ConciseDateFormatter(locator, tz=zone))
        if not others:
            _draw_annotations(axis, first, dated, legend)
        for track in tracks:
            _draw_events(axis, track, events, dated, legend)
    axis.set_ylabel(selections[0].measure)
    place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    axis.legend(legend.values(), map(plain, legend), fontsize="small", **place)


def _draw_pairs(
    axis: Any, selections: Sequence[Selection], dated: bool, legend: dict[str, Any]
) -> None:
    """Of many pairs, the range of all and those furthest from chance."""
    track, measure = selections[0].tracks[0], selections[0].measure
    entries = np.concatenate([each.entries(track) for each in selections])
    times, values = _broken(
        _axis_times(track.times, dated), track.rows.columns[measure][:, entries]
    )
    shown = np.arange(len(entries))
    if len(entries) > _MOST_LINES:
        low, high = np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)
        area = axis.fill_between(times, low, high, color="0.5", alpha=0.25, linewidth=0)
        legend[f"range of all {len(entries):,}"] = area
        legend["their mean"] = _line(axis, times, known_mean(values, axis=1), color="0.35")
        shown = np.argsort(-strength(measure, values).clip(0).mean(axis=0), kind="stable")[:3]
    for column in shown:
        legend[pair_name(track.rows, entries[column])] = _line(axis, times, values[:, column])


def _draw_stream_means(
    axis: Any, selections: Sequence[Selection], dated: bool, legend: dict[str, Any]
) -> None:
    colours: dict[str, str] = {}
    for name, track, means in _stream_means(selections):
        colour = colours.setdefault(name, f"C{len(colours)}")
        line = _line(axis, *_broken(_axis_times(track.times, dated), means), color=colour)
        if len(legend) < _MOST_LABELS:
            legend[name] = line
    axis.set_title("mean of the pairs", loc="right", fontsize="small")


def _draw_streams(axis: Any, selections: Sequence[Selection], legend: dict[str, Any]) -> None:
    """Streams of one row each, such as epochs, have no time course but their order."""
    points: dict[str, list[tuple[int, float]]] = {}
    for number, (name, _, means) in enumerate(_stream_means(selections)):
        points.setdefault(name, []).append((number % len(selections[0].tracks), means[0]))
    for name, own in points.items():
        (dots,) = axis.plot(*zip(*own, strict=True), "o", markersize=4)
        if len(legend) < _MOST_LABELS:
            legend[name] = dots
    axis.set_xlabel("epoch or stream")
    axis.set_title("mean of the pairs", loc="right", fontsize="small")


def _stream_means(selections: Sequence[Selection]) -> Iterator[tuple[str, Track, NDArray[Any]]]:
    """An epoch goes by its event."""
    for each in selections:
        for track in each.tracks:
            epoch = track.pooled_as != track.rows.stream
            names = sorted(track.labels) if epoch else [track.rows.stream]
            name = ", ".join([*names, *(f"{k} {v}" for k, v in each.variant.items())])
            values = track.rows.columns[each.measure][:, each.entries(track)]
            yield name, track, known_mean(values, axis=1)


def _draw_annotations(axis: Any, track: Track, dated: bool, legend: dict[str, Any]) -> None:
    """As a strip along the top, which leaves the lines clear."""
    stretches: dict[str, list[Any]] = {}
    for span in track.conditions.spans:
        timed = track.rows.times is not None
        ends = (span.start_time, span.end_time) if timed else (span.start, span.stop)
        start, end = _axis_times(np.array(ends), dated)
        stretches.setdefault(span.label, []).append((start, end - start))
    if stretches:
        low, high = axis.get_ylim()
        axis.set_ylim(low, high + 0.07 * (high - low))
    for number, label in enumerate(sorted(stretches)):
        colour, place = pyplot.get_cmap("Set2")(number % 8), axis.get_xaxis_transform()
        bars = axis.broken_barh(stretches[label], (0.94, 0.06), color=colour, transform=place)
        if number < _MOST_LABELS:
            legend[label] = bars


def _draw_events(
    axis: Any, track: Track, events: Sequence[Event], dated: bool, legend: dict[str, Any]
) -> None:
    for kind, style in _MARKS.items():
        own = [e for e in events if e["kind"] == kind and e["stream"] == track.rows.stream]
        if own:
            key = "sample" if track.rows.times is None else "time"
            moments = [e[key].rstrip("Z") if isinstance(e[key], str) else e[key] for e in own]
            places = _axis_times(np.array(moments, track.times.dtype), dated)
            look = {"colors": "black", "linestyles": style, "linewidth": 1.2}
            legend[kind] = axis.vlines(places, 0, 1, transform=axis.get_xaxis_transform(), **look)


def _axis_times(times: NDArray[Any], dated: bool) -> NDArray[np.float64]:
    """Dates among streams that have none count as seconds since 1970."""
    if times.dtype.kind != "M":
        return times.astype(float)
    return np.asarray((times - np.datetime64(0, "s")) / np.timedelta64(1, "D" if dated else "s"))


def _broken(times: NDArray[Any], values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """No line is drawn across a gap."""
    steps = np.diff(times)
    gaps = 1 + np.flatnonzero((steps < 0) | (steps > 3 * np.median(steps if len(steps) else 0)))
    return np.insert(times, gaps, np.nan), np.insert(values.astype(float), gaps, np.nan, axis=0)


def _line(axis: Any, times: NDArray[Any], values: NDArray[Any], **style: Any) -> Any:
    return axis.plot(times, values, linewidth=1.1, marker="." * (len(times) < 30), **style)[0]
