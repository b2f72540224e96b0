"""Matching what a user typed against names, where no match is no fault."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from ordstream.connectors.channels import find_channel
from ordstream.connectors.errors import ConnectorError


def known_channels(
    wanted: Iterable[str], signals: Sequence[str], others: Sequence[str] = ()
) -> list[str]:
    """The channels that `wanted` names or numbers."""
    found = []
    for name in entries(wanted, [*signals, *others]):
        with suppress(ConnectorError):
            found.append(find_channel(name, signals, others))
    return found


def entries(wanted: Iterable[str], names: Sequence[str]) -> list[str]:
    """Lists are split at their commas, unless the comma belongs to one of `names`."""
    lists = ([text] if text in names else text.split(",") for text in wanted)
    return [name.strip() for some in lists for name in some if name.strip()]
