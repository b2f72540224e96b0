"""What one cell of a table holds."""

import math
import re
import unicodedata
from collections.abc import Iterable
from enum import Enum
from typing import TypeAlias

from ordstream.connectors.values import dates

Cell: TypeAlias = str | float
"""Text, or a number where the format has types. An absent value is the empty text."""

_MISSING_WORDS = "na n/a n.a. #n/a #na <na> nan -nan nat null none nil missing unknown unavailable"
_MISSING_MARKS = r"- -- --- – — ? . \N -nan(ind) 1.#qnan -1.#ind"
MISSING = frozenset(["", *_MISSING_WORDS.split(), *_MISSING_MARKS.lower().split()])
FLAGS = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_LONGEST_VALUE = 400
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?"),
}
_TO_PLAIN = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    TIME = "time"
    TEXT = "text"


VALUES = (Kind.NUMBER, Kind.TIME)


def kind_of(cell: Cell) -> Kind:
    """What the cell is, under either decimal mark."""
    if is_missing(cell):
        return Kind.MISSING
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell) or _readings(cell):
        return Kind.NUMBER
    text = cell.strip()
    if len(text) < _LONGEST_VALUE and (
        dates.split_moment(text) or dates.clock_seconds(text) is not None
    ):
        return Kind.TIME
    return Kind.TEXT


def is_missing(cell: Cell) -> bool:
    return cell.strip().lower() in MISSING if isinstance(cell, str) else cell != cell


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def parse_number(cell: Cell, decimal: str | None = None) -> float:
    """The number in a cell, NaN if it is missing; ValueError, saying why, if it holds neither.

    With no `decimal` mark known, a comma is one only where it cannot group thousands.
    """
    if not isinstance(cell, str):
        return cell
    if decimal != "comma" and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    if is_missing(cell):
        return math.nan
    readings = _readings(cell)
    if decimal in readings:
        return readings[decimal]
    if not readings:
        raise ValueError("is not a number")
    if decimal is not None:
        raise ValueError(f"is not a number with a decimal {decimal}, as the others are (--decimal)")
    if len(set(readings.values())) > 1:
        raise ValueError("could hold decimals or thousands (--decimal comma or point settles it)")
    return next(iter(readings.values()))


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that some of `cells` must have, and `either` if a comma could group thousands."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            readings = _readings(cell)
            if len(readings) == 1:
                marks.update(readings)
            elif readings and "," in cell:
                marks.add("either")
    return marks


def cell_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")


def shown(cell: Cell) -> str:
    """A cell for a message: quoted, short, and without control characters."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def _readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number."""
    if "_" in text or len(text) > _LONGEST_VALUE:
        return {}
    if not text.isascii():
        # Only signs, points and spaces are folded: NFKC would turn 10² into 102.
        text = "".join(" " if unicodedata.category(c) == "Zs" else c for c in text)
        text = text.replace("−", "-").replace("－", "-").replace("．", ".")
    text = text.strip()
    readings = {}
    for mark, other in (("point", ","), ("comma", ".")):
        if _GROUPED[mark].fullmatch(text):
            readings[mark] = float(text.translate(_TO_PLAIN[mark]))
        elif other not in text:
            try:
                readings[mark] = float(text.replace(",", "."))
            except ValueError:
                continue
    return readings
