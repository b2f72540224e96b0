"""What other packages add through the entry points `ordstream.sources`, `.sinks`, `.measures`."""

from typing import Any

from ordstream.common.errors import OrdstreamError


def installed(group: str, *names: str) -> Any:
    """The object entered under one of `names`, or None. No other entry is imported."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=f"ordstream.{group}"):
        if entry.name in names:
            try:
                return entry.load()
            except Exception as error:
                raise OrdstreamError(
                    f"{entry.name} comes from {entry.value}, which cannot be loaded: {error!r}. "
                    "Mend or remove the package that provides it."
                ) from error
    return None
