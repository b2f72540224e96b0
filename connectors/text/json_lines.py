"""JSON Lines files, which are text with another way of finding and splitting rows."""

from ordstream.connectors.interfaces import Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text.source import TextSource


def open_json_lines(address: str, options: ConnectorOptions) -> Source:
    return TextSource(address, options, json_lines=True)
