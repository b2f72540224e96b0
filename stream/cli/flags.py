"""Turns the option dataclasses into flags, and the flags' values back into `Settings`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import click

from ordstream.settings import Settings

_SHOWN_AS = {
    "SPAN": ("window", "hop", "half_life", "baseline"),
    "DURATION": ("max_gap", "idle", "stall", "align", "tolerance", "lateness", "failover"),
    "SINK": ("to", "alerts", "dead_letters"),
    "A,B,…": ("channels", "measures", "thresholds"),
    "A:B": ("pair", "bipolar"),
    "HZ": ("rate", "notch"),
    "DIR": ("checkpoint", "state_dir"),
}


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


class Flag(click.Option):
    def __init__(self, setting: Setting) -> None:
        kind = setting.kind
        switch = kind is bool
        super().__init__(
            ["--" + setting.name.replace("_", "-")],
            type=click.Choice(get_args(kind)) if get_origin(kind) is Literal else kind,
            is_flag=switch or None,
            multiple=setting.repeatable,
            default=setting.default,
            show_default=not switch and bool(setting.default),
            envvar=setting.variable,
            help=setting.help,
            metavar=next(
                (shown for shown, names in _SHOWN_AS.items() if setting.name in names), None
            ),
        )
        self.heading = setting.heading


def flags(*names: str) -> list[click.Parameter]:
    """The flags of the named groups, and the named single flags."""
    return [
        Flag(setting)
        for setting in all_settings().values()
        if not setting.secret and (setting.group in names or setting.name in names)
    ]


def settings_from(values: Mapping[str, Any]) -> Settings:
    groups: dict[str, dict[str, Any]] = {group.name: {} for group in fields(Settings)}
    for name, setting in all_settings().items():
        if values.get(name) is not None:
            groups[setting.group][name] = values[name]
    defaults = Settings()
    return Settings(**{name: type(getattr(defaults, name))(**groups[name]) for name in groups})


class Command(click.Command):
    """Lists its options under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "heading", "Options"), []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)
