"""The one way kernels are compiled."""

import inspect
import zlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

_ready: set[tuple[object, int]] = set()


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk if any folder is writable.

    The cache notices edits to the kernel's own file only, so keep its helpers in that file.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # numba found nowhere to cache
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast("Function", compiled)


def kernel_using(*modules: ModuleType) -> Callable[[Function], Function]:
    """`kernel`, for one with helpers in other files: an edit there renames its cache entry."""
    try:
        edition = zlib.crc32("".join(map(inspect.getsource, modules)).encode())
    except OSError:  # without sources, as in a frozen application, nothing is edited
        edition = 0

    def compile_(function: Function) -> Function:
        function.__qualname__ += f"_{edition:08x}"
        return kernel(function)

    return compile_


def inlined(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return cast("Function", numba.njit(inline="always", error_model="numpy")(function))


def settled(compiled: Any, *arguments: Any) -> Callable[..., Any]:
    """The kernel for arguments of exactly these types, which it then no longer checks."""
    return cast("Callable[..., Any]", compiled.compile(tuple(map(numba.typeof, arguments))))


def for_any_layout(compiled: Any, variant: int, array: Any, *others: Any) -> None:
    """Call a kernel that only reads `array`, compiled once for all strides and for read-only.

    Calls with the same `variant` must have the same types otherwise.
    """
    if (compiled, variant) not in _ready and hasattr(compiled, "overloads"):  # not with JIT off
        with global_compiler_lock:
            general = numba.typeof(array).copy(layout="A", readonly=True)
            compiled.disable_compile(False)
            compiled.compile((general, *map(numba.typeof, others)))
            compiled.disable_compile()
            _ready.add((compiled, variant))
    compiled(array, *others)
