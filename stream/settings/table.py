"""Every option by name: for flags, config files and Python keywords alike."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from datetime import timedelta
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from ordstream.settings import Settings

_EXPECTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Setting:
    name: str
    group: str
    heading: str
    kind: Any
    """bool, int, float, str, or a Literal."""
    repeatable: bool
    default: Any
    help: str
    secret: bool
    """It has no flag, since other users of the machine can read command lines."""

    @property
    def variable(self) -> str | None:
        """Credentials can come from the environment."""
        readable = self.secret or self.group == "kafka"
        return f"ORDSTREAM_{self.name.upper()}" if readable else None


@cache
def all_settings() -> dict[str, Setting]:
    return {setting.name: setting for setting in _declared()}


def _declared() -> Iterator[Setting]:
    for group in fields(Settings):
        options: Any = group.type
        for option in fields(options):
            kind, text, *marks = get_args(option.type)
            repeatable = get_origin(kind) is tuple
            if repeatable or get_origin(kind) in (Union, UnionType):
                kind = next(member for member in get_args(kind) if member is not NoneType)
            yield Setting(
                option.name,
                group.name,
                options.__doc__,
                kind,
                repeatable,
                option.default,
                text,
                "secret" in marks,
            )


def names_in(*groups: str) -> list[str]:
    """The options of the named groups, and the named single options."""
    return [name for name, each in all_settings().items() if name in groups or each.group in groups]


def settings_from(options: Mapping[str, Any]) -> Settings:
    """Credentials that were not given come from the environment."""
    groups: dict[str, dict[str, Any]] = {group.name: {} for group in fields(Settings)}
    for name, setting in all_settings().items():
        if options.get(name) is not None:
            groups[setting.group][name] = options[name]
        elif text := os.environ.get(setting.variable or ""):
            switch = text.strip().lower() in ("1", "true", "t", "yes", "y", "on")
            groups[setting.group][name] = switch if setting.kind is bool else text
    defaults = Settings()
    return Settings(**{name: type(getattr(defaults, name))(**groups[name]) for name in groups})


def checked_keywords(place: str, keywords: Mapping[str, Any], *groups: str) -> dict[str, Any]:
    """Python values as the options of these groups take them. None means not given."""
    from ordstream.operators.errors import SettingsError

    known = names_in(*groups)
    for name in keywords.keys() - set(known):
        close = difflib.get_close_matches(name, known, n=1)
        advice = f"Did you mean {close[0]}?" if close else f"It takes: {', '.join(known)}."
        raise SettingsError(f"{place} has no option {name!r}. {advice}")
    return {
        name: converted(value, all_settings()[name], f"{place}: {name}", SettingsError)
        for name, value in keywords.items()
        if value is not None
    }


def converted(value: Any, setting: Setting, place: str, error: type[Exception]) -> Any:
    if setting.kind is str:
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        texts = [_text(item) for item in (value if several else [value])]
        if None not in texts:
            return tuple(texts) if setting.repeatable else ",".join(map(str, texts))
    elif setting.kind is bool or isinstance(value, bool):
        if type(value) is setting.kind:
            return value
    elif isinstance(value, {int: Integral, float: Real}.get(setting.kind, ())):
        return setting.kind(value)
    elif isinstance(value, str) and value in get_args(setting.kind):
        return value
    # The value is not shown, as it may be a secret.
    raise error(
        f"{place} must be {_EXPECTED.get(setting.kind) or ' or '.join(get_args(setting.kind))}."
    )


def _text(item: Any) -> str | None:
    if isinstance(item, timedelta):
        return f"{item.total_seconds():f}s"
    if isinstance(item, tuple | list) and len(item) == 2 and all(map(_text, item)):
        return "{}:{}".format(*item)
    if isinstance(item, os.PathLike):
        return str(os.fspath(item))
    return str(item) if isinstance(item, str | Real) and not isinstance(item, bool) else None
