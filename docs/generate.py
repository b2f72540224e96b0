"""Renews the manual's tables of options and measures from the code: `make docs`."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import get_args

from ordstream.cli import main
from ordstream.operators.measures.descriptions import DESCRIPTIONS
from ordstream.operators.measures.table import MEASURES
from ordstream.settings.table import Setting, all_settings

DOCS = Path(__file__).parent
_TABLE = re.compile(r"(<!-- generated -->\n).*?(<!-- end -->)", re.DOTALL)


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    yield f"| {' | '.join(header)} |"
    yield "|---" * len(header) + "|"
    for row in rows:
        yield f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in row)} |"


def _option(setting: Setting) -> tuple[str, str]:
    name = setting.variable if setting.secret else "--" + setting.name.replace("_", "-")
    choices = " " + "|".join(get_args(setting.kind)) if get_args(setting.kind) else ""
    default = f" Default: {setting.default}." if setting.default else ""
    return f"`{name}{choices}`", setting.help + default


def options() -> Iterator[str]:
    commands = ((f"`{name}`", each.get_short_help_str(200)) for name, each in main.commands.items())
    yield from _table(["command", "does"], commands)
    for heading, settings in groupby(all_settings().values(), lambda setting: setting.heading):
        yield f"\n## {heading.partition(' (')[0]}\n"
        yield from _table(["option", "meaning"], map(_option, settings))


def measures() -> Iterator[str]:
    rows = (
        [", ".join(f"`{name}`" + "†" * (not MEASURES[name].in_all) for name in names), *words]
        for names, words in DESCRIPTIONS.items()
    )
    return _table(["measure", "formula", "good for", "window"], rows)


def pages() -> Iterator[tuple[Path, str]]:
    for path, lines in ((DOCS / "options.md", options()), (DOCS / "measures.md", measures())):
        before, opening, closing, after = _TABLE.split(path.read_text(encoding="utf-8"))
        yield path, "".join([before, opening, *(f"{line}\n" for line in lines), closing, after])


if __name__ == "__main__":
    for page, text in pages():
        page.write_text(text, encoding="utf-8")
