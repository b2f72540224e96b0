"""Recognising a table whose signals report in different rows, as after an outer join."""

from collections.abc import Sequence

import numpy as np

from ordstream.connectors.roles.column import Column

_MOST_SIGNALS = 256
_FEWEST_FOR_RUNS = 16


def is_sparse(signals: Sequence[Column]) -> bool:
    """The signals report during the same time, yet row by row no two would give patterns."""
    if len(signals) < 2:
        return False
    filled = ~np.isnan([column.opening.array for column in signals[:_MOST_SIGNALS]])
    filled = filled[filled.sum(axis=1) > 1]
    counts = filled.sum(axis=1)
    if len(filled) < 2 or (counts == filled.shape[1]).sum() > 1:
        return False
    firsts, lasts = filled.argmax(axis=1), filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    pairs = ~np.eye(len(filled), dtype=bool) & (firsts[:, None] < lasts) & (firsts < lasts[:, None])
    fewer = np.minimum.outer(counts, counts)
    runs = (filled[:, 2:] & filled[:, 1:-1] & filled[:, :-2]).astype(np.float32)
    shared = filled.astype(np.float32) @ filled.T
    apart = (shared < 0.1 * fewer) | ((runs @ runs.T < 0.02 * fewer) & (fewer >= _FEWEST_FOR_RUNS))
    return bool(pairs.any() and apart[pairs].all())
