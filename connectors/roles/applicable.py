"""No option about columns is ignored without a word."""

import logging
from collections.abc import Sequence
from dataclasses import fields

from ordstream.connectors.channels import find_channel
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Source
from ordstream.connectors.roles.codes import missing_values
from ordstream.connectors.roles.matching import entries
from ordstream.connectors.roles.options import RoleOptions, declined

_FOR_EVERY_SOURCE = ("exclude", "missing")
_REFUSED = ("stream_column", "labels")
"""The others only bring a warning, as the first release let them pass."""

logger = logging.getLogger(__name__)


def check_applicable(options: RoleOptions, source: Source) -> None:
    if source.has_columns or source.keyed:
        return
    if words := sorted(word for word in missing_values(options)[1] if not declined(word)):
        raise ConnectorError(
            f"this source holds numbers only. Give --missing a number, not {words[0]!r}."
        )
    for option in fields(options):
        if option.name not in _FOR_EVERY_SOURCE and getattr(options, option.name) != option.default:
            flag = f"--{option.name.replace('_', '-')}"
            if option.name in _REFUSED:
                raise ConnectorError(
                    f"{flag} needs a table, and this source is none. Leave it out."
                )
            logger.warning("%s has no effect, as this source is no table.", flag)


def check_exclusions(
    options: RoleOptions, source: Source, channels: Sequence[str], complete: bool
) -> None:
    """Where more channels can come, a name that matches none so far may yet be right."""
    others = [*source.skipped, *(source.roles.names if source.roles else ())]
    for name in entries(options.exclude, [*channels, *others]):
        try:
            find_channel(name, channels, others)
        except ConnectorError as error:
            if complete and not source.keyed:
                raise ConnectorError(f"--exclude: {error}") from None
            logger.warning("--exclude %r matches no channel so far.", name)
