"""Turns the option dataclasses into flags."""

from typing import Literal, get_args, get_origin

import click

from ordstream.settings.table import Setting, all_settings, names_in

MOST_USED = (
    "channels",
    "rate",
    "window",
    "delay",
    "lag",
    "band",
    "measures",
    "baseline",
    "to",
    "dashboard",
)
_SHOWN_AS = {
    "SPAN": ("window", "hop", "half_life", "baseline", "delay", "lag", "first"),
    "DURATION": ("max_gap", "idle", "stall", "align", "tolerance", "lateness", "failover"),
    "FILE": ("summary",),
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
    """Lists the options that most people need, and then the others under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Most used": [], "Options": []}
        places = {name: place for place, name in enumerate(MOST_USED)}
        for each in sorted(
            self.get_params(ctx), key=lambda p: places.get(p.name or "", len(places))
        ):
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx)):
                heading = (
                    "Most used" if each.name in places else getattr(each, "heading", "Options")
                )
                sections.setdefault(heading, []).append(record)
        for heading, records in (section for section in sections.items() if section[1]):
            with formatter.section(heading):
                formatter.write_dl(records, col_max=24)
