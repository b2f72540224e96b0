"""p-values from surrogates."""

from collections.abc import Iterable, Sequence

import numpy as np

from ordstream.operators.jit import kernel
from ordstream.operators.measures.sums import Floats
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
    rows, pairs = observed["n"].shape
    tails = {name: np.ones((rows, 3, pairs)) for name in names}
    for row, values in surrogates:
        for name, counts in tails.items():
            _add_tails(np.ascontiguousarray(values[name]), observed[name][row].copy(), counts[row])
    found = {}
    for name, counts in tails.items():
        above, below, defined = counts.transpose(1, 0, 2)
        p = np.minimum(2 * np.minimum(above, below) / defined, 1)
        found[p_column(name)] = np.where(np.isnan(observed[name]), np.nan, p)
    return found


@kernel
def _add_tails(values: Floats, observed: Floats, counts: Floats) -> None:
    """For each pair, count the surrogates that are as high, that are as low, and that exist."""
    for surrogate in range(len(values)):
        for pair in range(len(observed)):
            value = values[surrogate, pair]
            counts[0, pair] += value >= observed[pair] - _SAME_WITHIN
            counts[1, pair] += value <= observed[pair] + _SAME_WITHIN
            counts[2, pair] += value == value
