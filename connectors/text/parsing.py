"""Rows as a plan reads them, whatever the shape of the table."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias, cast

import numpy as np

from ordstream.connectors.roles.codes import equals_any
from ordstream.connectors.text.long_format import LongRows, melted, parse_long_rows
from ordstream.connectors.text.plan import Plan
from ordstream.connectors.text.rows import Samples, parse_rows
from ordstream.connectors.text.table import NumberedRow

Parsed: TypeAlias = Samples | LongRows


def parse_carefully(plan: Plan, rows: Callable[[], Iterable[NumberedRow]]) -> Parsed:
    parse = parse_long_rows if plan.roles.sensor else parse_rows
    return _joined(plan, [parse(part, rows()) for part in plan.parts or [plan]])


def parse_quickly(plan: Plan, parse: Callable[[Plan], Parsed | None]) -> Parsed | None:
    """None if `parse` declines."""
    parts = [parse(part) for part in plan.parts or [plan]]
    return _joined(plan, cast("list[Parsed]", parts)) if all(parts) else None


def _joined(plan: Plan, parts: Sequence[Parsed]) -> Parsed:
    for part, parsed in zip(plan.parts or [plan], parts, strict=True) if plan.roles.codes else ():
        columns = parsed.values.T if isinstance(parsed, Samples) else [parsed.records["value"]]
        for index, values in zip(part.chosen, columns, strict=True):
            values[equals_any(values, plan.roles.codes.get(index, ()))] = np.nan
    return melted(plan, cast("list[Samples]", parts)) if plan.parts else parts[0]
