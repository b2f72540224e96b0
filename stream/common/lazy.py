"""Public names that are imported when first used: numpy alone would slow down `--help`."""

import importlib
from collections.abc import Callable
from typing import Any


def lazy_names(package: str, modules: dict[str, list[str]]) -> Callable[[str], Any]:
    """A `__getattr__` for `package`, given the names in each of its modules."""

    def find(name: str) -> Any:
        for module in (module for module, names in modules.items() if name in names):
            return getattr(importlib.import_module(f"{package}.{module}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
