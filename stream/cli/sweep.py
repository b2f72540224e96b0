"""The paper's experiment: two Hénon maps at each coupling from 0 to 1.2."""

import csv
import logging
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.henon import HenonSettings, HenonSource
from ordstream.operators.errors import whole_number
from ordstream.pipeline.monitor import Monitor

Table: TypeAlias = dict[str, NDArray[Any]]

COUPLINGS = tuple(step / 20 for step in range(25))
_MOST_SAMPLES = 10**8
_DIRECTED = (
    "transfer_entropy,transcript_mi,transfer_entropy_reverse,transcript_mi_reverse,directionality"
)
_PAIRED = (
    "entropy,js_distance,js_independence,complexity,similarity_distance,cayley_distance,"
    "order_classes,order_class_entropy,source_entropy,target_entropy,mutual_information,"
    "coupling_complexity,transcript_histogram"
)
_SUMMARY = ("similarity_distance", "js_distance", "entropy", "complexity", "transfer_entropy")


def run_sweep(
    folder: Path, *, samples: int = 10_000, transient: int = 1000, figures: bool = True
) -> str:
    """Write sweep.csv and the four figures into `folder`; return a summary."""
    whole_number("--samples", samples, 100, _MOST_SAMPLES)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        table = sweep_table(partial(_papers_orbit, samples=samples, transient=transient))
        written = [_write_table(table, folder / "sweep.csv")]
        written += _draw(table, folder) if figures else []
    except OSError as error:
        raise ConnectorError(
            f"cannot write {error.filename or folder}: {error.strerror}. "
            "Give --to a folder that you can write in."
        ) from error
    return f"{_summary(table)}\n\nWrote {', '.join(path.name for path in written)} in {folder}"


def sweep_table(orbit: Callable[[float], Iterable[ArrayLike]]) -> Table:
    """A row for each coupling, over all the blocks of samples that `orbit` gives for it."""
    rows = [{"coupling": c} | _measure(orbit(c)) for c in COUPLINGS]
    return {column: np.array([row[column] for row in rows]) for column in rows[0]}


def _papers_orbit(coupling: float, samples: int, transient: int) -> Iterable[ArrayLike]:
    source = HenonSource(HenonSettings((coupling,), samples=samples, transient=transient))
    return (block.samples for block in source.blocks())


def _measure(blocks: Iterable[ArrayLike]) -> dict[str, Any]:
    monitor = partial(Monitor, ["x", "y"], window="all", hop=_MOST_SAMPLES)
    monitors = {
        "": monitor(measures=f"{_PAIRED},{_DIRECTED}"),
        "_delay_5": monitor(measures=_DIRECTED, delay=5),
    }
    for block in blocks:
        for each in monitors.values():
            each.update(block)
    return {
        column + suffix: values[0, 0]
        for suffix, each in monitors.items()
        for column, values in each.now().items()
    }


def _write_table(table: Table, path: Path) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table)
        writer.writerows(zip(*(values.tolist() for values in table.values()), strict=True))
    return path


def _draw(table: Table, folder: Path) -> list[Path]:
    try:
        from ordstream.cli.sweep_figures import draw_figures
    except ConnectorError as error:
        logging.getLogger(__name__).warning("only the table was written: %s", error)
        return []
    return draw_figures(table, folder)


def _summary(table: Table) -> str:
    lines = ["  ".join(["coupling", *_SUMMARY])]
    for row, coupling in enumerate(COUPLINGS):
        cells = (f"{table[column][row]:{len(column)}.3f}" for column in _SUMMARY)
        lines.append("  ".join([f"{coupling:8.2f}", *cells]))
    return "\n".join(lines)
