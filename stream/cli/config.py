"""Config files: TOML whose keys are the flags' names."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

from ordstream.connectors.errors import ConnectorError
from ordstream.settings.table import Setting, all_settings, converted
from ordstream.settings.user_text import user_text

VERSION = 1
_LARGEST_FILE = 2**20
_SOURCE = Setting("source", "", "", str, True, (), "", False)


def read_config(path: Path) -> dict[str, Any]:
    """Values by setting name, with the sources under `source`."""
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
        raise ConnectorError(f"--config {path} is not a file of up to 1 MiB. Check the path.")
    try:
        table = tomllib.loads(user_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConnectorError(
            f'{path} is not valid TOML: {error}. Write one key a line, as in window = "10s".'
        ) from None
    if str(table.pop("version", VERSION)) != str(VERSION):
        raise ConnectorError(f"{path} is not of config version {VERSION}. Upgrade ordstream.")
    known = all_settings() | {"source": _SOURCE}
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if isinstance(value, dict):
            raise ConnectorError(f"{path}: there are no tables. Remove the line [{key}].")
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            advice = f"Did you mean {close[0]}?" if close else "The keys are the flags' names."
            raise ConnectorError(f"{path}: there is no setting {key!r}. {advice}")
        if name in values:
            raise ConnectorError(f"{path}: {name} is set twice. Keep one.")
        values[name] = converted(value, known[name], f"{path}: {key}", ConnectorError)
    return values
