"""Live coupling between signals, from ordinal patterns and their transcripts."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ordstream.pipeline.monitor import Monitor

__all__ = ["Monitor"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    # Imported on demand: numba takes longer to load than `ordstream --help` may.
    if name == "Monitor":
        from ordstream.pipeline.monitor import Monitor

        return Monitor
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
