"""The one error that operators raise for something the user can mend."""

from numbers import Integral

from ordstream.common.errors import OrdstreamError


class SettingsError(OrdstreamError, ValueError):
    """Settings or input that cannot work. The message gives the cause and the remedy."""


def whole_number(name: str, value: object, least: int, most: int) -> int:
    """Return `value` if it is an integer from `least` to `most`."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        raise SettingsError(
            f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}."
        )
    return int(value)


MEMORY_LIMIT = 2 * 2**30
"""Bytes that one stream's operators may need."""


def check_memory(needed: int, remedy: str) -> None:
    """Refuse, before anything is allocated, settings that need too many bytes."""
    if needed > MEMORY_LIMIT:
        raise SettingsError(
            f"these settings need about {needed / 2**30:,.1f} GiB of memory for one stream, "
            f"and the limit is {MEMORY_LIMIT // 2**30} GiB. {remedy}"
        )
