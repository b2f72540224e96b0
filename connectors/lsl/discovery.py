"""Finding an LSL stream, and reading what it says about itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.payloads import Layout
from ordstream.connectors.recordings.labels import Selection, described_channels, select
from ordstream.connectors.recordings.recording import LSL_JITTER

TIME_ORIGIN = "ordstream_time_origin"
"""In the description of a replayed stream: its time stamps less this are the source's times."""
JITTER = "ordstream_jitter"
"""There too: the source's jitter, so that the short gaps of an exact recording are found."""


@dataclass(frozen=True)
class Description:
    layout: Layout
    selection: Selection
    time_origin: float | None


def matching(streams: Sequence[Any], properties: Mapping[str, str]) -> list[Any]:
    return [
        info
        for info in streams
        if all(getattr(info, key)() == value for key, value in properties.items())
    ]


def successors(streams: Sequence[Any], lost: Any) -> list[Any]:
    """Those that can be the lost stream come back. Some programs make a new id at each start."""
    alike = matching(streams, {"type": lost.type()})
    return matching(alike, {"source_id": lost.source_id()}) or matching(
        alike, {"hostname": lost.hostname()}
    )


def summary(streams: Sequence[Any]) -> str:
    return listed(
        sorted(
            f"{info.name()!r} (type {info.type()!r}, source_id {info.source_id()!r}, "
            f"hostname {info.hostname()!r})"
            for info in streams
        )
    )


def describe(xml: str, wanted: Sequence[str], address: str) -> Description:
    try:
        info = fromstring(xml)
        origin = float(text) if (text := info.findtext(f"desc/{TIME_ORIGIN}")) else None
        jitter = float(info.findtext(f"desc/{JITTER}", LSL_JITTER))
    except (ParseError, ValueError) as error:
        raise ConnectorError(
            f"the description of {address} cannot be read ({error}). "
            "Check the channel labels in the program that sends it."
        ) from error
    if info.findtext("channel_format") == "string":
        raise ConnectorError(f"{address} carries text, not signals. Name a stream of numbers.")
    selection = select(described_channels(info), wanted, address)
    rate = float(info.findtext("nominal_srate", "0")) or None
    layout = Layout(selection.names, selection.offered, rate, jitter=jitter)
    return Description(layout, selection, origin)
