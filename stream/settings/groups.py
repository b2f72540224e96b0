"""The group that `--group` names."""

import csv
import re
from contextlib import suppress
from pathlib import Path

from ordstream.connectors.channels import listed
from ordstream.operators import SettingsError
from ordstream.operators.algebra import CyclicGroup, Group, KleinGroup, ProductGroup, TableGroup
from ordstream.operators.algebra.symmetric import shared_symmetric_group
from ordstream.settings.user_text import user_text

_FACTOR = re.compile(r"(sym|z)_?\(?(\d{1,6})\)?|klein")
_LARGEST_FILE = 32 * 2**20


def group_file(text: str | None) -> Path | None:
    """The file with the multiplication table, if `text` is not a group's name."""
    return None if text is None or _factors(text) else Path(text)


def named_group(text: str) -> Group:
    factors = [_factor(match) for match in _factors(text)]
    if not factors:
        return _read_table(Path(text))
    return factors[0] if len(factors) == 1 else ProductGroup(*factors)


def _factors(text: str) -> list[re.Match[str]]:
    matches = [_FACTOR.fullmatch(name.strip()) for name in re.split("[x×]", text.lower())]
    return [match for match in matches if match] if all(matches) else []


def _factor(match: re.Match[str]) -> Group:
    if match[1] is None:
        return KleinGroup()
    return CyclicGroup(int(match[2])) if match[1] == "z" else shared_symmetric_group(int(match[2]))


def _read_table(path: Path) -> Group:
    """A square of element numbers, or of labels with a header row and column."""
    if not path.is_file() or path.stat().st_size > _LARGEST_FILE:
        raise SettingsError(
            f"--group {path} is neither a group nor a file of up to 32 MiB. "
            "Give sym3, z4, klein, a product such as z2xz3, or a CSV multiplication table."
        )
    lines = _cells(path)
    first, *rest = [cells for _, cells in lines] or [[""]]
    columns = labels = [str(number) for number in range(len(lines))]
    # The identity's row and column look like a header too, but then the corner is an element.
    if rest and not any(first[0] in row for row in rest):
        columns, labels = first[1:], [row[0] for row in rest]
        if sorted(columns) != sorted(labels):
            raise SettingsError(
                f"{path}, line {lines[0][0]}: the header must name the same elements as the first "
                "column. For a table without a header, number the elements from 0."
            )
        lines = [(line, cells[1:]) for line, cells in lines[1:]]
    numbers = {label: number for number, label in enumerate(labels)}
    for line, cells in lines:
        if len(cells) != len(labels) or not numbers.keys() >= set(cells):
            raise SettingsError(
                f"{path}, line {line}: each row must hold the {len(labels)} elements "
                f"{listed(labels, 12)}, but this one has {listed(cells, 12)}. Correct it."
            )
    order = list(map(columns.index, labels))
    try:
        return TableGroup([[numbers[cells[i]] for i in order] for _, cells in lines], labels)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from error


def _cells(path: Path) -> list[tuple[int, list[str]]]:
    """The rows with their line numbers, less titles, comments and empty columns."""
    lines = user_text(path).splitlines()
    delimiter = next((mark for mark in "\t;," if sum(mark in line for line in lines) > 1), " ")
    found = []
    for number, line in enumerate(lines, start=1):
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        cells = [_plain(cell.strip()) for cell in cells]
        if sum(map(bool, cells)) > 1 and not line.lstrip().startswith("#"):
            found.append((number, cells))
    used = {index for _, cells in found for index, cell in enumerate(cells) if cell}
    return [(line, [cell for i, cell in enumerate(cells) if i in used]) for line, cells in found]


def _plain(cell: str) -> str:
    """Programs often save 2 as 2.0 or 2e+00."""
    with suppress(ValueError):
        if float(cell).is_integer():
            return str(int(float(cell)))
    return cell
