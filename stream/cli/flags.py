"""Turns the option dataclasses into flags."""

from typing import Literal, get_args, get_origin

import click

from ordstream.settings.table import Setting, all_settings, names_in

_SHOWN_AS = {
    "SPAN": ("window", "hop", "half_life", "baseline", "delay", "lag", "first"),
    "DURATION": ("max_gap", "idle", "stall", "align", "tolerance", "lateness", "failover"),
    "SINK": ("to", "alerts", "dead_letters"),
    "A,B,…": ("channels", "measures", "thresholds"),
    "A:B": ("pair", "bipolar"),
    "HZ": ("rate", "notch"),
    "DIR": ("checkpoint", "state_dir"),
}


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


def flags(*groups: str) -> list[click.Parameter]:
    settings = (all_settings()[name] for name in names_in(*groups))
    return [Flag(setting) for setting in settings if not setting.secret]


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
