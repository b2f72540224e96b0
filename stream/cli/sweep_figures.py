"""The paper's four result figures, from the table of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.errors import import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Figures made without pyplot need no display and leave its global state alone.
_figures = import_extra("matplotlib.figure", "plot", "drawing the figures")

Columns: TypeAlias = Mapping[str, NDArray[Any]]

# Okabe and Ito's colours, which stay apart under colour blindness; markers differ too.
_CURVES = (("#0072B2", "o"), ("#D55E00", "s"), ("#333333", "^"))
_REGIMES = (("weak", 0.5, 0.6, "#E69F00", "s"), ("strong", 0.9, 1.2, "#009E73", "D"))
_HALF_STEP = 0.025
_LABEL_OFFSETS = {
    0.0: (19, -1),
    0.15: (-19, -2),
    0.3: (20, 0),
    0.35: (20, 0),
    0.4: (20, 3),
    0.45: (6, 11),
    0.5: (-7, 11),
    0.55: (-20, 3),
    0.6: (20, 3),
    0.65: (0, -12),
    0.7: (-16, 8),
    0.75: (-16, 8),
    0.8: (-16, 8),
    0.85: (20, -2),
    1.0: (0, -12),
}
"""Points by coupling; those in between lie too close together to be named."""


def draw_figures(table: Columns, folder: Path) -> list[Path]:
    drawings = {
        "entropy_complexity": (_entropy_complexity, 7),
        "information": (_information, 10),
        "order_classes": (_order_classes, 10),
        "distances": (_distances, 7),
    }
    for name, (draw, inches) in drawings.items():
        figure = _figures.Figure(figsize=(inches, 4.4), layout="constrained")
        draw(figure, table)
        for axes in figure.axes:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(axis="y", color="0.9")
            axes.set_axisbelow(True)
        figure.savefig(folder / f"{name}.png", dpi=120)
    return [folder / f"{name}.png" for name in drawings]


def _entropy_complexity(figure: Figure, table: Columns) -> None:
    axes, couplings = figure.subplots(), table["coupling"]
    x, y = table["entropy"], table["complexity"]
    axes.plot(x, y, color="0.8", linewidth=0.8)
    others = np.ones(len(couplings), dtype=bool)
    for name, first, last, colour, marker in _REGIMES:
        inside = (couplings >= first) & (couplings <= last)
        others &= ~inside
        label = f"{name} synchronisation, C = {first:.2f} to {last:.2f}"
        axes.plot(x[inside], y[inside], marker, color=colour, mec="white", ms=7, label=label)
    axes.plot(x[others], y[others], "o", color="0.35", mec="white", label="other couplings")
    for coupling, point in zip(couplings.tolist(), zip(x, y, strict=True), strict=True):
        if offset := _LABEL_OFFSETS.get(coupling):
            text = f"{coupling:.2f}"
            axes.annotate(text, point, offset, textcoords="offset points", ha="center", va="center")
    axes.set(xlabel="normalised transcript entropy", ylabel="statistical complexity")
    axes.set(title="Entropy-complexity plane, labelled by coupling C", xlim=(0.1, 1.08))
    axes.set_ylim(0, 1.12 * y.max())
    axes.legend(loc="lower left", edgecolor="white", framealpha=1)


def _information(figure: Figure, table: Columns) -> None:
    panels = figure.subplots(1, 2, sharey=True)
    for axes, delay, suffix in zip(panels, (1, 5), ("", "_delay_5"), strict=True):
        curves = {
            f"transfer_entropy{suffix}": "transfer entropy",
            f"transcript_mi{suffix}": "transcript mutual information",
        }
        _against_coupling(axes, table, f"From driver to responder, delay {delay}", curves)
    panels[0].set(ylabel="bits", ylim=(0, 1.08 * panels[0].get_ylim()[1]))
    _legend_below(figure, panels[0])


def _order_classes(figure: Figure, table: Columns) -> None:
    shares, entropy = figure.subplots(1, 2)
    curves = {
        "order_class_1": "order 1: 123",
        "order_class_2": "order 2: 132, 213, 321",
        "order_class_3": "order 3: 231, 312",
    }
    _against_coupling(shares, table, "Order classes of the transcripts", curves)
    shares.set(ylabel="probability", ylim=(-0.03, 1.05))
    _legend_below(figure, shares)
    _against_coupling(entropy, table, "Their entropy", {"order_class_entropy": ""})
    entropy.lines[0].set(color="#8E5A9E", marker="D")
    entropy.set(ylabel="bits", ylim=(0, 1.7))


def _distances(figure: Figure, table: Columns) -> None:
    axes = figure.subplots()
    curves = {
        "similarity_distance": "similarity distance",
        "js_distance": "Jensen-Shannon distance from uniform",
    }
    _against_coupling(axes, table, "Algebraic and entropic distance", curves)
    axes.set(ylabel="distance", ylim=(0, 1.05))
    _legend_below(figure, axes)


def _against_coupling(axes: Axes, table: Columns, title: str, curves: dict[str, str]) -> None:
    for name, first, last, colour, _ in _REGIMES:
        axes.axvspan(first - _HALF_STEP, last + _HALF_STEP, color=colour, alpha=0.13, linewidth=0)
        place = axes.get_xaxis_transform()
        axes.text((first + last) / 2, 0.99, name, transform=place, ha="center", va="top", size=9)
    for (column, label), (colour, marker) in zip(curves.items(), _CURVES, strict=False):
        axes.plot(table["coupling"], table[column], marker=marker, color=colour, ms=4, label=label)
    axes.set(title=title, xlabel="coupling C", xlim=(-_HALF_STEP, 1.2 + _HALF_STEP))


def _legend_below(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)
