"""The picture of a result: matrices and the time course."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from numpy.typing import NDArray

from ordstream.connectors.payloads import Event
from ordstream.notebook.display import SCALES
from ordstream.notebook.selection import Selection
from ordstream.notebook.time_course import draw_course, plain

_MOST_PANELS, _ACROSS = 12, 4
_MOST_TICKS, _MOST_WRITTEN = 22, 6
_CENTRES = {"similarity_distance": 0.5, "directionality": 0.0, "best_lag": 0.0}


def draw(
    selections: Sequence[Selection],
    conditions: Mapping[str, Sequence[Any]],
    events: Sequence[Event],
    zone: Any,
) -> Any:
    """`conditions` has, by title, the rows of each stream that a matrix averages."""
    panels = [(each, title) for each in selections for title in conditions]
    if len(panels) > _MOST_PANELS:
        warnings.warn(
            f"only {_MOST_PANELS} of {len(panels):,} matrices are drawn. "
            "Choose with condition=, band= or delay=.",
            stacklevel=3,
        )
    matrices = {
        ", ".join([title, *(f"{k} {v}" for k, v in each.variant.items())]): each.matrix(
            conditions[title]
        )
        for each, title in panels[:_MOST_PANELS]
    }
    across = min(len(conditions) if len(conditions) > 1 else len(matrices), _ACROSS)
    down, measure = math.ceil(len(matrices) / across), selections[0].measure
    figure: Any
    if len(matrices) == 1:
        figure = pyplot.figure(figsize=(13, 3.8), layout="constrained")
        above, below = figure.subfigures(1, 2, width_ratios=[1, 1.9])
    else:
        height = down * (3.8 if across < 4 else 2.9)
        figure = pyplot.figure(figsize=(12, height + 3.2), layout="constrained")
        above, below = figure.subfigures(2, 1, height_ratios=[height, 3.2])
    axes = [above.add_subplot(down, across, place + 1) for place in range(len(matrices))]
    colours = _colours(measure, np.array(list(matrices.values())))
    for axis, (title, matrix) in zip(axes, matrices.items(), strict=True):
        image = _draw_matrix(axis, matrix, selections[0].channels, colours)
        axis.set_title(plain(title), fontsize="medium")
    for axis in axes[::across]:
        axis.set_ylabel("source")
    above.colorbar(image, ax=axes, label=measure, shrink=0.8 / down**0.5, pad=0.02)
    course = below.add_subplot()
    draw_course(course, selections, events, zone)
    course.set_title(SCALES.get(measure, ""), loc="left", fontsize="small")
    return figure


def _colours(measure: str, values: NDArray[Any]) -> dict[str, Any]:
    """One scale for all matrices, so that they can be compared."""
    known = values[np.isfinite(values)]
    if (centre := _CENTRES.get(measure)) is not None:
        reach = np.abs(known - centre).max(initial=0.05 if centre else 1e-3)
        name, low, high = "RdBu", centre - reach, centre + reach
    else:
        known = known if known.size else np.array([0.0, 1.0])
        name, low, high = "viridis", known.min(), known.max()
    return {"cmap": pyplot.get_cmap(name).with_extremes(bad="0.85"), "vmin": low, "vmax": high}


def _draw_matrix(
    axis: Any, matrix: NDArray[Any], channels: Sequence[str], colours: dict[str, Any]
) -> Any:
    image = axis.imshow(matrix, interpolation="nearest", **colours)
    ticks = range(0, len(channels), math.ceil(len(channels) / _MOST_TICKS))
    names = [plain(channels[tick], 18) for tick in ticks]
    size = "small" if len(ticks) <= 12 else 6
    axis.set_xticks(ticks, names, rotation=90 * (sum(map(len, names)) > 20), fontsize=size)
    axis.set_yticks(ticks, names, fontsize=size)
    axis.set_xlabel("target")
    if len(channels) <= _MOST_WRITTEN:
        for row, column in np.argwhere(~np.isnan(matrix)):
            dark = np.dot(image.to_rgba(value := matrix[row, column])[:3], (0.3, 0.6, 0.1)) < 0.5
            style = {"color": "white" if dark else "black", "fontsize": "small"}
            axis.text(column, row, f"{value:.2f}", ha="center", va="center", **style)
    return image
