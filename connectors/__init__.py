"""Sources and sinks. Internal: users reach them through the command line."""

from typing import TYPE_CHECKING

from ordstream.common.lazy import lazy_names

if TYPE_CHECKING:
    from ordstream.connectors.errors import ConnectorError
    from ordstream.connectors.interfaces import Sink, Source
    from ordstream.connectors.payloads import Block, Layout, Rows

__all__ = ["Block", "ConnectorError", "Layout", "Rows", "Sink", "Source"]
__getattr__ = lazy_names(
    __name__,
    {
        "errors": ["ConnectorError"],
        "interfaces": ["Sink", "Source"],
        "payloads": ["Block", "Layout", "Rows"],
    },
)
