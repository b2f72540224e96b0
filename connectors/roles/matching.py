"""Matching what a user typed against names, where no match is no fault."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from ordstream.connectors.channels import find_channel
from ordstream.connectors.errors import ConnectorError


def known_channels(
    wanted: Iterable[str], signals: Sequence[str], others: Sequence[str] = ()
) -> list[str]:
    """The channels that `wanted` names or numbers. Each entry can be a list with commas."""
    found = []
    for entry in wanted:
        for name in [entry] if entry in (*signals, *others) else entry.split(","):
            with suppress(ConnectorError):
                found.append(find_channel(name, signals, others))
    return found
