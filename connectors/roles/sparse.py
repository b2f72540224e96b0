"""Recognising a table whose signals report in different rows, as after an outer join."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ordstream.connectors.channels import listed
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding

_MOST_SIGNALS = 256
_FEWEST_FOR_RUNS = 16


def find_sparse(table: Deciding, signals: Sequence[Column], timed: bool) -> bool:
    """Whether to align them. If not, signals that would give nothing bring a warning."""
    signals = signals[:_MOST_SIGNALS]
    if len(signals) < 2:
        return False
    filled = ~np.isnan([column.opening.array for column in signals])
    if timed and _is_sparse(filled):
        table.notes.append("the signals report in different rows, and are put on one time grid.")
        return True
    counts, sampled = filled.sum(axis=1), ~np.isnan([column.sampled.array for column in signals])
    thin = (counts >= _FEWEST_FOR_RUNS) & (_runs(filled).sum(axis=1) < 0.02 * counts)
    if thin.any():
        remedy = "--align puts all on one time grid" if timed else "a time column would align them"
        named = listed([signals[index].called for index in np.flatnonzero(thin).tolist()], 4)
        table.warnings.append(f"{named}: never three values in a row, so no patterns; {remedy}.")
    elif (sampled.sum(axis=1) >= _FEWEST_FOR_RUNS).sum() > 1 and sampled.sum(axis=0).max() < 2:
        table.warnings.append("no row holds two values, so none pair up. Sort the rows by time.")
    return False


def _runs(filled: NDArray[np.bool_]) -> NDArray[np.float32]:
    return (filled[:, 2:] & filled[:, 1:-1] & filled[:, :-2]).astype(np.float32)


def _is_sparse(filled: NDArray[np.bool_]) -> bool:
    """The signals report during the same time, yet row by row no two would give patterns."""
    filled = filled[filled.sum(axis=1) > 1]
    counts = filled.sum(axis=1)
    if len(filled) < 2 or (counts == filled.shape[1]).sum() > 1:
        return False
    firsts, lasts = filled.argmax(axis=1), filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    pairs = ~np.eye(len(filled), dtype=bool) & (firsts[:, None] < lasts) & (firsts < lasts[:, None])
    fewer = np.minimum.outer(counts, counts)
    runs = _runs(filled)
    shared = filled.astype(np.float32) @ filled.T
    apart = (shared < 0.1 * fewer) | ((runs @ runs.T < 0.02 * fewer) & (fewer >= _FEWEST_FOR_RUNS))
    return bool(pairs.any() and apart[pairs].all())
