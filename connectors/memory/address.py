"""From any data to an address. It imports no library: whoever holds its data already has."""

import os
import sys
from collections.abc import Mapping
from functools import partial
from typing import Any

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.registry import Held

KINDS = (
    "an array of samples × channels, a dict of channels, a pandas or polars DataFrame, "
    "an MNE Raw or Epochs, or an address such as 'recording.edf'"
)


def is_a(data: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return bool(loaded) and isinstance(data, tuple(getattr(loaded, name) for name in classes))


def addresses_of(data: Any) -> tuple[str, ...]:
    """One address, unless `data` is a list of recordings."""
    several = isinstance(data, list | tuple) and not is_plain_array(data)
    return tuple(map(address_of, data if several else [data]))


def is_plain_array(data: Any) -> bool:
    """It is an array or nested lists, which have no names."""
    if isinstance(data, list | tuple):
        return not data or not (isinstance(data[0], str | os.PathLike) or _is_recording(data[0]))
    return hasattr(data, "__array__") and not is_table(data)


def _is_recording(data: Any) -> bool:
    """A list of single channels is none."""
    from_mne = is_a(data, "mne.io", "BaseRaw") or is_a(data, "mne.epochs", "BaseEpochs")
    return from_mne or isinstance(data, Mapping) or len(getattr(data, "shape", ())) == 2


def address_of(data: Any) -> str:
    if isinstance(data, str | os.PathLike):
        return os.fspath(data)
    if is_a(data, "mne.io", "BaseRaw"):
        from ordstream.connectors.memory.mne_objects import open_raw

        return Held(partial(open_raw, data))
    if is_a(data, "mne.epochs", "BaseEpochs"):
        from ordstream.connectors.memory.mne_objects import EpochsSource

        return Held(partial(EpochsSource, data))
    if is_table(data):
        from ordstream.connectors.memory.frames import open_frame

        return Held(partial(open_frame, data))
    if is_plain_array(data):
        from ordstream.connectors.memory.array import ArraySource

        return Held(partial(ArraySource, data))
    raise ConnectorError(f"cannot read samples from this {type(data).__name__}. Give {KINDS}.")


def is_table(data: Any) -> bool:
    return (
        isinstance(data, Mapping)
        or is_a(data, "pandas", "DataFrame", "Series")
        or is_a(data, "polars", "DataFrame", "LazyFrame", "Series")
        or is_a(data, "pyarrow", "Table")
        or is_a(data, "xarray", "DataArray", "Dataset")
        or bool(getattr(getattr(data, "dtype", None), "names", None))
    )
