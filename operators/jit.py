"""The one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk if any folder is writable.

    The cache notices edits to the kernel's own file only, so keep its helpers in that file.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # numba found nowhere to cache
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast("Function", compiled)


def inlined(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return cast("Function", numba.njit(inline="always", error_model="numpy")(function))
