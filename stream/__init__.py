"""Live coupling between signals, from ordinal patterns and their transcripts."""

from typing import TYPE_CHECKING

from ordstream.common.errors import OrdstreamError
from ordstream.common.lazy import lazy_names

if TYPE_CHECKING:
    from ordstream.connectors.registry import register_sink, register_source
    from ordstream.notebook.entropy import permutation_entropy
    from ordstream.notebook.measuring import coupling
    from ordstream.notebook.scanning import scan
    from ordstream.operators.measures.table import register_measure
    from ordstream.pipeline.monitor import Monitor
    from ordstream.pipeline.pipeline import Alerts, Pipeline, read, write

__all__ = [
    "Alerts",
    "Monitor",
    "OrdstreamError",
    "Pipeline",
    "coupling",
    "permutation_entropy",
    "read",
    "register_measure",
    "register_sink",
    "register_source",
    "scan",
    "write",
]
__version__ = "0.2.0"
__getattr__ = lazy_names(
    __name__,
    {
        "connectors.registry": ["register_sink", "register_source"],
        "operators.measures.table": ["register_measure"],
        "pipeline.monitor": ["Monitor"],
        "pipeline.pipeline": ["Alerts", "Pipeline", "read", "write"],
        "notebook.entropy": ["permutation_entropy"],
        "notebook.measuring": ["coupling"],
        "notebook.scanning": ["scan"],
    },
)
