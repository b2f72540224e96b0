"""Several lags in one run."""

import math
from collections.abc import Sequence

import numpy as np

from ordstream.operators.measures.sums import Floats
from ordstream.operators.results import Columns


def lag_column(column: str, lag: int) -> str:
    return f"{column}_lag_{lag}"


def at_best_lag(
    columns: Columns, lagged: Sequence[str], bits: Floats, lags: tuple[int, ...]
) -> Columns:
    """From a lane for each lag and pair: the best lag's values, `best_lag`, and each lag's."""
    bits = np.nan_to_num(bits, nan=math.inf).reshape(len(bits), len(lags), -1)
    best = bits.argmin(axis=1)
    chosen = dict(columns)
    chosen["best_lag"] = np.where(bits.min(axis=1) < math.inf, np.array(lags)[best], np.nan)
    for name in ["n", *lagged]:
        values = columns[name].reshape(bits.shape)
        chosen[name] = np.take_along_axis(values, best[:, None], axis=1)[:, 0]
        if name != "n":
            chosen |= {lag_column(name, lag): values[:, i].copy() for i, lag in enumerate(lags)}
    return chosen
