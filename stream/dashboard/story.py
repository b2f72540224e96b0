"""What happened in a stream: its episodes, and its pairs before and during one of them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.files.table import valid_text
from ordstream.dashboard.episodes import Episode
from ordstream.dashboard.history import History
from ordstream.dashboard.series import Floats, Indices
from ordstream.runtime.summary import UNCOUPLED_AT

_MOST_LABELS = 2000


def outline(history: History[Any]) -> dict[str, Any]:
    spans = history.conditions.spans[-_MOST_LABELS:] if history.conditions else []
    settings = history.status.settings if history.status else {}
    watched = settings.get("watch") or "coupling"
    return {
        "episodes": [episode.described() for episode in history.episodes.kept],
        "learning": bool(history.status and "coupling" in watched and not history.status.baseline),
        "total": history.episodes.total,
        "annotations": [(valid_text(span.label[:100]), span.start, span.stop) for span in spans],
        "settings": {valid_text(k): _shown(v) for k, v in settings.items() if v is not None},
    }


def _shown(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_shown, value))
    return value if isinstance(value, int | float) else valid_text(str(value))


def telling_measure(columns: tuple[str, ...], episode: Episode | None = None) -> str:
    wanted = [episode.first["measure"]] if episode else []
    return next((m for m in [*wanted, *UNCOUPLED_AT, *columns] if m in columns and m != "n"), "n")


def strengths(measure: str, values: Floats) -> Floats:
    """How much each pair stands out; −inf where it is undefined."""
    sizes = np.abs(values - UNCOUPLED_AT[measure]) if measure in UNCOUPLED_AT else values
    return np.where(np.isfinite(sizes), sizes, -np.inf)


def comparison(
    history: History[Any], episode: Episode | None, most_rows: int
) -> dict[str, Any] | None:
    """Each pair's mean before and during `episode`; without one, `during` covers all rows.

    A mean is taken over at most `most_rows` rows, evenly spread.
    """
    if history.shape is None:
        return None
    measure = telling_measure(history.shape.columns, episode)
    if (kept := history.column(measure)) is None:
        return None
    sample, time, values, places = kept

    def mean(rows: Indices) -> dict[str, Any] | None:
        if not len(rows):
            return None
        ends = rows[[0, -1]]
        chosen = values[places[rows[:: math.ceil(len(rows) / most_rows)]]]
        defined = np.isfinite(chosen)
        with np.errstate(invalid="ignore", over="ignore"):
            means = chosen.sum(axis=0, where=defined) / defined.sum(axis=0)
        return {"sample": sample[ends], "time": time[ends], "values": means}

    before, during = None, mean(rows_of(episode, sample))
    if episode:
        before = mean(_calm_before(history, episode, sample))
        band = history.status.baseline.get(measure) if history.status else None
        if before is None and band and len(band.level) == values.shape[1]:
            before = {"sample": None, "time": None, "values": band.level}
    return {
        "measure": valid_text(measure),
        "uncoupled": UNCOUPLED_AT.get(measure),
        "before": before,
        "during": during,
    }


def rows_of(episode: Episode | None, sample: Indices) -> Indices:
    """Those of its last state, since a mean over several can be like none of them.

    If that fell between two rows, the later one.
    """
    if episode is None:
        return np.arange(len(sample))
    start = episode.latest["sample"]
    rows = np.flatnonzero(_within(episode, sample) & (sample >= start))
    if len(rows) or start < sample[0]:
        return rows
    return np.array([min(int(sample.searchsorted(start)), len(sample) - 1)])


def _within(episode: Episode, sample: Indices) -> NDArray[np.bool_]:
    end = episode.end and episode.end["sample"]
    return np.asarray((sample >= episode.first["sample"]) & (sample < (end or math.inf)))


def _calm_before(history: History[Any], episode: Episode, sample: Indices) -> Indices:
    """An alert comes late by up to the span that it rests on."""
    window = (history.status and history.status.window) or 0
    calm = sample < episode.first["sample"] - (episode.first["span"] or window)
    earlier = np.flatnonzero(calm)
    for other in history.episodes.kept:
        calm &= ~_within(other, sample)
    return np.flatnonzero(calm) if calm.any() else earlier
