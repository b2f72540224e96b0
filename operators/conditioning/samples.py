"""The arrays that conditioning operators take and return."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ordstream.operators.errors import SettingsError

Samples: TypeAlias = NDArray[Any]


def float_copy(block: Samples) -> NDArray[np.float64]:
    """A copy to work on in place, each channel contiguous."""
    if isinstance(block, np.ma.MaskedArray):
        return float_copy(np.where(np.ma.getmaskarray(block), np.nan, float_copy(block.data)))
    block = np.asarray(block)
    if block.ndim != 2 or block.dtype.kind not in "biuf":
        raise SettingsError(
            "samples must be real numbers of shape (n, channels), "
            f"not {block.dtype} of shape {block.shape}."
        )
    return np.array(block, dtype=np.float64, order="F")
