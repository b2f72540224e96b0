"""Putting the columns of a DataFrame in the order of the channels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ordstream.connectors.channels import listed
from ordstream.operators import SettingsError


def by_name(block: Any, channels: Sequence[str]) -> Any:
    """A table whose names are not the channels' is read by position, unless they say otherwise."""
    arrow = hasattr(type(block), "column_names")  # a frame could have a column of that name
    columns = list(block.column_names if arrow else getattr(block, "columns", ()))
    place = {name: number for number, name in enumerate(columns)}
    if not (missing := [name for name in channels if name not in place]):
        if twice := [n for n in channels if len(place) < len(columns) and columns.count(n) > 1]:
            raise SettingsError(f"two columns are named {twice[0]!r}. Keep one.")
        return np.array([np.asarray(block[name]) for name in channels]).T
    named = (name for name in channels if isinstance(name, str))
    if moved := [name for name in named if name in place and place[name] != channels.index(name)]:
        raise SettingsError(
            f"the columns have {moved[0]!r} in another place than the channels, but lack "
            f"{listed(list(map(repr, missing)), 8)}. Rename them, or give an array."
        )
    return block
