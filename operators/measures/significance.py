"""p-values from surrogates."""

from collections.abc import Iterable, Sequence

import numpy as np

from ordstream.operators.results import Columns

_SAME_WITHIN = 1e-12  # a surrogate this close to the observed value ties with it


def p_column(column: str) -> str:
    return f"{column}_p"


def p_values(
    names: Sequence[str], observed: Columns, surrogates: Iterable[tuple[int, Columns]]
) -> Columns:
    """Two-sided: twice the smaller tail, counting the observed value among the surrogates.

    `surrogates` come in batches, each with the number of the row that it belongs to.
    """
    tails = {name: np.ones((3, *observed[name].shape)) for name in names}
    for row, values in surrogates:
        for name, (above, below, defined) in tails.items():
            above[row] += (values[name] >= observed[name][row] - _SAME_WITHIN).sum(axis=0)
            below[row] += (values[name] <= observed[name][row] + _SAME_WITHIN).sum(axis=0)
            defined[row] += (~np.isnan(values[name])).sum(axis=0)
    found = {}
    for name, (above, below, defined) in tails.items():
        p = np.minimum(2 * np.minimum(above, below) / defined, 1)
        found[p_column(name)] = np.where(np.isnan(observed[name]), np.nan, p)
    return found
