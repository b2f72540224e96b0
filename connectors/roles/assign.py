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

from ordstream.connectors.channels import listed
from ordstream.connectors.roles import codes, names
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding
from ordstream.connectors.roles.decision import ColumnRole, Role, Roles, Shape
from ordstream.connectors.roles.long_columns import LongColumns, find_long_columns, is_influx
from ordstream.connectors.roles.matching import known_channels
from ordstream.connectors.roles.options import RoleOptions, declined
from ordstream.connectors.roles.quality import OPC_GOOD
from ordstream.connectors.roles.signals import Verdict, judge_columns
from ordstream.connectors.roles.sparse import is_sparse
from ordstream.connectors.roles.streams import can_be_id, find_ids
from ordstream.connectors.roles.time_columns import find_own_times, find_time
from ordstream.connectors.values.cells import Cell, cell_text

Rows: TypeAlias = Sequence[Sequence[Cell]]
_ANNOUNCED = (Role.COUNTER, Role.LABEL, Role.QUALITY, Role.DETAIL, Role.OTHER_TIME, Role.STREAM)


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
    columns = table.columns
    table.give((columns[index] for index in evidence.opaque), Role.OPAQUE, "its stated type")
    left_out = set(known_channels(options.exclude, (), table.labels()))
    barred = [c for c, label in zip(columns, table.labels(), strict=True) if label in left_out]
    table.give(barred, Role.EXCLUDED, "named by --exclude")
    marked = table.give_named(options.labels, "--labels", Role.LABEL) if options.labels else []
    if len(marked) > 1:
        raise table.refusal(f"--labels {options.labels!r} names several columns. Give one.")
    streams = []
    if options.stream_column and not declined(options.stream_column):
        streams = table.give_named(options.stream_column, "--stream-column", Role.STREAM)
    time = find_time(table)
    told = options.stream_column or options.sensor_column or is_influx(table)
    ids = {} if told else find_ids(table, time)
    own_times = {} if ids or streams else find_own_times(table, time)

    for column in barred:  # An excluded signal keeps its number.
        del table.given[column]
    verdicts = judge_columns(table, time, [*streams, *ids])
    table.give(barred, Role.EXCLUDED, "named by --exclude")
    signals = [c for c, found in verdicts.items() if found.role is Role.SIGNAL and c not in ids]
    read = [column for column in signals if column not in barred]
    long = None if own_times else find_long_columns(table, time, ids, read)
    if not long:
        streams += _give_streams(table, ids)
    sole_ids = [] if options.stream_column else _give_sole_ids(table)
    signals = [] if long else [column for column in signals if column not in sole_ids]
    final = table.labels([c for c in columns if c in signals or _keeps_number(c, table, long)])
    offered = [final[column.index] for column in signals]
    left_out = set(known_channels(options.exclude, offered))
    table.give(
        (c for c in signals if final[c.index] in left_out), Role.EXCLUDED, "named by --exclude"
    )
    _give_the_rest(table, verdicts, final, evidence.channels)

    chosen = set(known_channels(evidence.channels, offered) or offered) - left_out
    read = [column for column in signals if final[column.index] in chosen]
    shape = Shape.LONG if long else Shape.OWN_TIMES if own_times else Shape.WIDE
    if shape is Shape.WIDE and time and not streams and is_sparse(read):
        shape = Shape.SPARSE
        table.notes.append("the signals report in different rows, and are put on one time grid.")
    return Roles(
        columns=tuple(ColumnRole(final[c.index], *table.given[c]) for c in columns),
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
        codes=_find_codes(table, long, read, final),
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


def _keeps_number(column: Column, table: Deciding, long: LongColumns | None) -> bool:
    """Unnamed signals are known by their numbers, so a clock or counter among them skips one."""
    if long or column.name or not column.numeric:
        return bool(long and column is long.value)
    told = "--" in table.given.get(column, ("", ""))[1]
    return not told and any(other.filled for other in table.columns[: column.index])


def _give_streams(table: Deciding, ids: dict[Column, str]) -> list[Column]:
    for column, reason in ids.items():
        table.give([column], Role.STREAM, reason)
        table.notes.append(
            f"each value of {column.called} is a stream of its own. --stream-column none reads "
            "all rows as one."
        )
    return list(ids)


def _give_sole_ids(table: Deciding) -> list[Column]:
    devices = [c for c in table.free if names.names_device(c.name) and can_be_id(c)]
    sole = [column for column in devices if not column.sampled.varies]
    return table.give(sole, Role.STREAM, "its name; it holds one id only")


def _give_the_rest(
    table: Deciding, verdicts: dict[Column, Verdict], labels: Sequence[str], wanted: Sequence[str]
) -> None:
    warned = set()
    for column in table.free:
        role, reason, warning = verdicts[column]
        table.give([column], role, reason)
        if warning and labels[column.index] not in wanted:
            table.warnings.append(warning)
            warned.add(column)
    aside = [
        f"{labels[column.index]} ({role})"
        for column, (role, reason) in table.given.items()
        if role in _ANNOUNCED and column.numeric and column not in warned and "--" not in reason
    ]
    if aside and not wanted:
        table.notes.append(f"not taken for signals: {listed(aside, 8)}.")


def _find_codes(
    table: Deciding, long: LongColumns | None, signals: Sequence[Column], labels: Sequence[str]
) -> dict[int, tuple[float, ...]]:
    stated, _ = codes.missing_values(table.options)
    if not codes.seeks_codes(table.options):
        return {}
    found = {}
    for column in [long.value] if long else signals:
        if isolated := codes.isolated_codes(column.sampled.array, codes.EVIDENT):
            found[column.index] = isolated
    for code in sorted({code for some in found.values() for code in some} - set(stated)):
        where = listed([labels[index] for index, some in found.items() if code in some], 8)
        table.warnings.append(
            f"{code:.10g} lies far outside the readings of {where}, and counts as missing there. "
            f"--missing {code:.10g} says so for every column; --missing none keeps it."
        )
    return found


def _indices(columns: Sequence[Column]) -> tuple[int, ...]:
    return tuple(column.index for column in columns)
