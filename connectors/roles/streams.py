"""Which columns tell several devices or sensors apart."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import groupby

from ordstream.connectors.roles import names
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.deciding import Deciding, spelled
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.roles.long_columns import INFLUX_FIELD
from ordstream.connectors.roles.options import declined
from ordstream.connectors.roles.turns import Turns, sampled_times

_FIRST_COLUMNS = 64
_PLAINLY_APART = 0.35
_PLAINLY_ONE = 1.15


def can_be_id(column: Column) -> bool:
    """Words or whole numbers, in nearly every row."""
    if not (column.holds_words or column.whole) or names.names_label(column.name):
        return False
    return 4 * len(column.filled) > 3 * len(column.cells) and (
        column.holds_words or column.opening.whole
    )


def find_ids(table: Deciding, time: Sequence[Column], known: Sequence[Column]) -> dict[Column, str]:
    """The columns that split the rows into more series than `known` do, each with the evidence."""
    if declined(table.options.stream_column) or any(c.name == INFLUX_FIELD for c in table.columns):
        return {}
    signals = [column for column in table.free if column.numeric]
    times = cache(lambda: sampled_times(time))
    found: dict[Column, str] = {}
    # Among very many channels, one that does not say that it is an id stands near the front.
    near = (c for c in table.free if c.index < _FIRST_COLUMNS or names.names_device(c.name))
    candidates = [c for c in near if can_be_id(c) and not names.names_counter(c.name)]
    # Names first, then words: a counter of each device's rows can take turns just as its id does.
    for column in sorted(candidates, key=lambda c: (not names.names_device(c.name), c.whole)):
        if not column.sampled.varies or not _splits_further(column, [*known, *found]):
            continue
        if names.names_device(column.name) or (column.whole and column.name.lower() == "unit"):
            found[column] = "its name, and it holds several ids"
        elif (column.holds_words or not (known or found)) and (
            evidence := _evidence(Turns(column, times(), signals), time, table)
        ):
            found[column] = evidence
    if not (known or found) and time and _is_shuffled(time[0], times, signals):
        table.warnings.append(
            "each time comes several times, and the signals jump in step with that, as if devices "
            "took turns. Add a column that names them and give it as --stream-column; or give "
            "--stream-column none if all rows are one series."
        )
    return found


def give_streams(
    table: Deciding, told: list[Column], ids: Mapping[Column, str]
) -> tuple[list[Column], list[Column]]:
    """The columns that tell streams apart, and those that name the only device."""
    found = [column for column in table.free if column in ids]
    for column in found:
        if told:
            table.give([column], Role.LABEL, ids[column])
            table.warnings.append(
                f"{column.called} seems to tell devices apart within each stream. If so, give "
                f"--stream-column {','.join(map(spelled, [*told, column]))}."
            )
        else:
            table.explained += table.give([column], Role.STREAM, ids[column])
            table.notes.append(
                f"each value of {column.called} is a stream of its own. --stream-column none "
                "reads all rows as one."
            )
    devices = [c for c in table.free if names.names_device(c.name) and can_be_id(c)]
    sole = [] if table.options.stream_column else [c for c in devices if not c.sampled.varies]
    return told or found, table.give(sole, Role.STREAM, "its name; it holds one id only")


def of_first_stream(columns: Sequence[Column], ids: Sequence[Column]) -> Sequence[Column]:
    """The columns without the rows of other streams."""
    keys = list(zip(*(column.opening.texts for column in ids), strict=True))
    rows = [row for row, key in enumerate(keys) if key == keys[0]]
    return [c.of([c.opening.cells[row] for row in rows]) for c in columns] if ids else columns


def _is_shuffled(time: Column, times: Callable[[], list[float]], signals: Sequence[Column]) -> bool:
    """Rows are judged as if their place among those of the same time were an id."""
    if len(set(time.opening.texts)) > 0.6 * len(time.opening.cells):
        return False
    places = [str(place) for _, run in groupby(times()) for place, _ in enumerate(run)]
    turns = Turns(time.of(places[: len(time.opening.cells)]), times(), signals)
    return turns.cycles and turns.untangles and turns.roughness < _PLAINLY_APART


def _splits_further(column: Column, ids: Sequence[Column]) -> bool:
    """A device's name says nothing that its number has not."""
    known = [each.sampled.texts for each in ids]
    rows = set(zip(column.sampled.texts, *known, strict=True))
    return not ids or len(rows) > len({row[1:] for row in rows})


def _evidence(turns: Turns, time: Sequence[Column], table: Deciding) -> str | None:
    column = turns.column
    hinted = names.hints_device(column.name) and not names.names_quantity(column.name)
    plain = column.holds_words or hinted
    if turns.shares_times and (plain or (turns.cycles and turns.untangles)):
        return "each time comes once for each of its values"
    # Seconds from the start begin again with each trial, but a date is lived through once.
    dated = time and (time[0].holds_epochs or (time[0].holds_times and not time[0].holds_clock))
    if (hinted or dated) and turns.restarts:
        return "the time starts again with each of its values"
    if hinted and column.holds_words and turns.cycles:
        return "its name, and its values take turns"
    in_turn = turns.cycles or (hinted and column.holds_words and turns.alternates)
    if (plain and in_turn and turns.untangles) or (column.holds_words and turns.sets_levels):
        return "its values take turns, and the signals jump with them"
    remedy = (
        f"If it names devices, give --stream-column {spelled(column)}; if it names sensors, "
        f"--sensor-column {spelled(column)}; if all rows are one series, --stream-column none."
    )
    if turns.cycles and turns.shares_times and turns.roughness < _PLAINLY_ONE:
        raise table.refusal(f"each time comes once for each value of {column.called}. {remedy}")
    if turns.cycles and turns.many and turns.roughness < _PLAINLY_APART:
        raise table.refusal(f"the signals jump as {column.called} goes round. {remedy}")
    if turns.sets_levels:
        table.warnings.append(f"the signals jump with the values of {column.called}. {remedy}")
    elif column.holds_words and turns.cycles and len(column.opening.cells) > 32:
        table.warnings.append(f"the values of {column.called} take turns. {remedy}")
    elif turns.restarts and not names.names_date_part(column.name):
        table.warnings.append(f"the time starts again with each value of {column.called}. {remedy}")
    return None
