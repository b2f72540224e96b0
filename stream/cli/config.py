"""Config files: TOML whose keys are the flags' names."""

import difflib
import tomllib
from pathlib import Path
from typing import Any, get_args

from ordstream.cli.flags import Setting, all_settings
from ordstream.connectors.errors import ConnectorError
from ordstream.settings.user_text import user_text

VERSION = 1
_LARGEST_FILE = 2**20
_SOURCE = Setting("source", "", "", str, True, (), "", False)
_EXPECTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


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
        values[name] = _converted(value, known[name], f"{path}: {key}")
    return values


def _converted(value: Any, setting: Setting, place: str) -> Any:
    items = value if isinstance(value, list) else [value]
    if setting.kind is str and all(type(item) in (str, int, float) for item in items):
        texts = tuple(map(str, items))
        return texts if setting.repeatable else ",".join(texts)
    exact = type(value) is setting.kind or (setting.kind is float and type(value) is int)
    if exact or value in get_args(setting.kind):
        return value
    # The value is not shown, as it may be a secret.
    expected = _EXPECTED.get(setting.kind) or " or ".join(get_args(setting.kind))
    raise ConnectorError(f"{place} must be {expected}.")
