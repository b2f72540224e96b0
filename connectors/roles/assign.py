"""Deciding what each column is, from its name, its values and the user's options.

>>> rows = [(t // 2, "ab"[t % 2], t, 7 * t % 5, 3 * t % 7) for t in range(8)]
>>> roles = assign_roles(["time", "device", "RecNo", "x", "y"], rows, RoleOptions(), "a table")
>>> [str(column.role) for column in roles.columns]
['time', 'stream id', 'counter', 'signal', 'signal']

It reads nothing and logs nothing. One row is enough, though names then decide nearly alone.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ordstream.connectors.roles import codes
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding
from ordstream.connectors.roles.decision import ColumnRole, Role, Roles, Shape
from ordstream.connectors.roles.long_columns import find_long_columns
from ordstream.connectors.roles.matching import known_channels
from ordstream.connectors.roles.options import RoleOptions
from ordstream.connectors.roles.own_times import find_own_times
from ordstream.connectors.roles.quality import OPC_GOOD
from ordstream.connectors.roles.signals import give_verdicts, judge_columns
from ordstream.connectors.roles.sparse import find_sparse
from ordstream.connectors.roles.streams import find_ids, give_streams, of_first_stream
from ordstream.connectors.roles.time_columns import find_time
from ordstream.connectors.values.cells import Cell, cell_text

Rows: TypeAlias = Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Evidence:
    """What a reader may know beyond the names and the first rows."""

    following: Rows = ()
    """The rows that come next, without a break."""
    scattered: Rows = ()
    """Rows from all over the rest, in their order."""
    units: Sequence[str] = ()
    decimal: str | None = None
    opaque: Collection[int] = ()
    """Columns whose stated type is neither number, time nor text."""
    channels: Sequence[str] = ()
    """The channels that the user chose, as typed."""


def assign_roles(
    labels: Sequence[str],
    rows: Rows,
    options: RoleOptions,
    where: str,
    evidence: Evidence = Evidence(),
) -> Roles:
    """Raises ConnectorError, starting with `where`, if only an option can settle a role."""
    table = Deciding(_columns(labels, rows, options, evidence), options, where)
    table.give((table.columns[i] for i in evidence.opaque), Role.OPAQUE, "its stated type")
    excluded = table.exclude(known_channels(options.exclude, (), table.labels()), table.labels())
    marked = table.give_named("labels", Role.LABEL, most=1)
    streams = table.give_named("stream_column", Role.STREAM)
    sensors = table.give_named("sensor_column", Role.SENSOR)
    time = find_time(table)
    ids = find_ids(table, time, [*streams, *sensors])
    own_times = {} if ids or streams else find_own_times(table, time)

    # An excluded signal keeps its number, so it is judged with the others.
    verdicts = judge_columns(table, [*table.free, *excluded], time, [*streams, *ids])
    numbers = {c for c, verdict in verdicts.items() if verdict.role is Role.SIGNAL} - ids.keys()
    long = None if own_times else find_long_columns(table, time, sensors, ids, numbers)
    streams, sole_ids = give_streams(table, streams, ids)
    numbers = set() if long else numbers.difference(sole_ids)
    signals = [column for column in table.columns if column in numbers]
    final = table.labels([c for c in table.columns if c in numbers or _skips_number(c, table)])
    offered = [final[column.index] for column in signals]
    table.exclude(known_channels(options.exclude, offered), final)
    give_verdicts(table, verdicts, final, evidence.channels)

    chosen = set(known_channels(evidence.channels, offered) or offered)
    read = [c for c in signals if final[c.index] in chosen and table.given[c][0] is Role.SIGNAL]
    shape = Shape.LONG if long else Shape.OWN_TIMES if own_times else Shape.WIDE
    if shape is Shape.WIDE and find_sparse(table, of_first_stream(read, streams), bool(time)):
        shape = Shape.SPARSE
    return Roles(
        columns=tuple(ColumnRole(final[c.index], *table.given[c]) for c in table.columns),
        shape=shape,
        time=_indices(time),
        own_times={signal.index: clock.index for signal, clock in own_times.items()},
        stream=_indices(streams),
        sole_ids=_indices(sole_ids),
        sensor=_indices(long.sensor if long else []),
        value=long.value.index if long else None,
        quality=long.quality.index if long and long.quality else None,
        opc_codes=bool(long and long.quality and OPC_GOOD in long.quality.sampled.texts),
        labels=marked[0].index if marked else None,
        numbered=_indices(signals),
        codes=codes.find_codes(table, [long.value] if long else read, final),
        notes=tuple(table.notes),
        warnings=tuple(table.warnings),
    )


def _columns(
    labels: Sequence[str], rows: Rows, options: RoleOptions, evidence: Evidence
) -> list[Column]:
    _, words = codes.missing_values(options)

    def cells(some: Rows, index: int) -> list[Cell]:
        found = [row[index] if index < len(row) else "" for row in some]
        return ["" if cell_text(cell) in words else cell for cell in found] if words else found

    return [
        Column(
            index,
            name,
            evidence.units[index].strip() if index < len(evidence.units) else "",
            *(cells(rows, index), cells(evidence.following, index)),
            *(cells(evidence.scattered, index), evidence.decimal),
        )
        for index, name in enumerate(labels)
    ]


def _skips_number(column: Column, table: Deciding) -> bool:
    """Unnamed signals are known by their numbers, so a clock or counter among them skips one."""
    guessed = not column.name and column.numeric and column not in table.told
    return guessed and any(other.filled for other in table.columns[: column.index])


def _indices(columns: Sequence[Column]) -> tuple[int, ...]:
    return tuple(column.index for column in columns)
