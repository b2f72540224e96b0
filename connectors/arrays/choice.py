"""Which of a file's variables are the columns of one table."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeAlias

from ordstream.connectors.arrays.facts import Facts
from ordstream.connectors.arrays.variable import Name, Variable, dotted
from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError

Columns: TypeAlias = list[Variable]
_RIVAL = 1 / 20
"""A table with this share of the largest one's values is no mere list of events or positions."""


def why_no_column(variable: Variable) -> str | None:
    if sum(size > 1 for size in variable.shape) > 2:
        return f"of shape {variable.shape}; save one trial, or join the trials"
    if variable.numeric or (variable.dtype.kind in "MmOSU" and variable.width == 1):
        return None
    return f"of type {variable.dtype}"


def choose_columns(
    variables: Sequence[Variable],
    facts: Facts,
    wanted: Sequence[str],
    comes_along: Callable[[str], bool],
    path: Path,
) -> Columns:
    """Those named, with the times and labels that `comes_along`, or else the evident table."""
    tables = sorted(_tables(variables, facts), key=_values, reverse=True)
    if not tables:
        return []
    choices = f"It has {listed([_summary(table) for table in tables], 12)}"
    if not wanted:
        rivals = [
            t for t in tables[1:] if _width(t) > 1 and _values(t) >= _RIVAL * _values(tables[0])
        ]
        if rivals:
            raise ConnectorError(
                f"{path} has several sets of signals. Name one with --variable, or several that "
                f"were sampled together. {choices}."
            )
        return tables[0]
    named: dict[Variable, None] = {}
    for text in wanted:
        if not (found := _find(text, variables)):
            raise ConnectorError(f"{path} has no signals called {text!r}. {choices}.")
        # A group stands for its largest table.
        longest = max(found, key=lambda each: each.length * each.width).length
        named |= dict.fromkeys(each for each in found if each.length == longest)
    rates = {rate.hertz for each in named if (rate := facts.rate(each))}
    if len({each.length for each in named}) > 1 or len(rates) > 1:
        raise ConnectorError(
            f"{listed(wanted)} of {path} differ in length or rate, so they cannot be paired. "
            f"{choices}."
        )
    beside = (each for table in tables if not named.keys().isdisjoint(table) for each in table)
    return list({v: None for v in beside if v.width == 1 and comes_along(v.name[-1])} | named)


def column_names(columns: Columns, facts: Facts) -> list[str]:
    """Empty for the channels of a sole matrix that nothing names, as in a table with no header."""
    uses, names = Counter(each.name[-1] for each in columns), []
    for each in columns:
        own = each.name[-1] if uses[each.name[-1]] == 1 else dotted(each.name)
        sole = sum(other.width > 1 for other in columns) == 1 if each.width > 1 else False
        if each.width == 1:
            names.append(own)
        elif given := facts.channel_names(each):
            names += given if sole else [f"{own}.{name}" for name in given]
        else:
            names += ["" if sole else f"{own}{number}" for number in range(1, each.width + 1)]
    return names


def _tables(variables: Sequence[Variable], facts: Facts) -> list[Columns]:
    """A matrix, or the vectors of a group. A vector that is alone joins all of its length."""
    groups: defaultdict[tuple[Name, int], Columns] = defaultdict(list)
    for each in variables:
        groups[each.name[:-1], each.length].append(each)
    tables: list[Columns] = []
    loose: defaultdict[int, Columns] = defaultdict(list)
    for (_, length), group in groups.items():
        vectors = [each for each in group if each.width == 1]
        if len(vectors) < len(group):
            tables += [[*vectors, matrix] for matrix in group if matrix.width > 1]
        elif len(vectors) > 1:
            tables.append(vectors)
        else:
            loose[length] += vectors
    lengths = {table[0].length for table in tables}
    tables = [loose.get(table[0].length, []) + table for table in tables]
    tables += [vectors for length, vectors in loose.items() if length not in lengths]
    return [part for table in tables for part in _by_rate(table, facts) if _width(part)]


def _by_rate(table: Columns, facts: Facts) -> list[Columns]:
    rates = [rate and rate.hertz for rate in map(facts.rate, table)]
    return [
        [each for each, own in zip(table, rates, strict=True) if own in (rate, None)]
        for rate in dict.fromkeys(filter(None, rates))
    ] or [table]


def _find(text: str, variables: Sequence[Variable]) -> Columns:
    """The variable or group of this path, written with dots or slashes, or of this last name."""
    path = text.strip("/").replace("/", ".").casefold()
    found = [v for v in variables if f"{dotted(v.name).casefold()}.".startswith(f"{path}.")]
    ending = [v for v in variables if v.name[-1].casefold() == path]
    return found or (ending if len(ending) == 1 else [])


def _width(table: Columns) -> int:
    return sum(each.width for each in table if each.numeric)


def _values(table: Columns) -> int:
    return _width(table) * table[0].length


def _summary(table: Columns) -> str:
    shown = [each for each in table if each.width > 1] or table
    names = " + ".join(dotted(each.name) for each in shown[:4]) + " + …" * (len(shown) > 4)
    return f"{names} ({table[0].length:,} × {sum(each.width for each in shown)})"
