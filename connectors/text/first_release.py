"""Going on from a version-1 position: a table that was begun as one wide series stays one.

The stored stream picks its channels by name, so it is offered every column that was a signal then.
"""

from dataclasses import replace

from ordstream.connectors.interfaces import Position
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.roles import names
from ordstream.connectors.roles.decision import Role, Shape
from ordstream.connectors.roles.long_columns import INFLUX_FIELD
from ordstream.connectors.text.lookahead import Lookahead
from ordstream.connectors.text.plan import Plan, make_plan
from ordstream.connectors.text.table import Place
from ordstream.connectors.text.time_plan import cell_at
from ordstream.connectors.values.cells import Kind, kind_of

_WERE_SIGNALS = (Role.SIGNAL, Role.COUNTER, Role.LABEL, Role.QUALITY, Role.OTHER_TIME, Role.TIME)
_NEVER_VALUES = (Role.TIME, Role.VALUE, Role.COUNTER)


def begun_as_wide(position: Position) -> bool:
    return position["version"] == 1 and "empty_rows" in position


def first_release_start(plan: Plan, options: ConnectorOptions) -> Position | None:
    """None for what was long format then too: a named value, and no other number but a counter."""
    roles, told = plan.roles, options.text.sensor_column or options.text.value_column
    if roles.value is not None:
        others = (index for index, c in enumerate(roles.columns) if c.role not in _NEVER_VALUES)
        alone = not any(_is_number(plan, index) for index in others)
        if told or roles.names[roles.sensor[0]] == INFLUX_FIELD:
            return None
        if alone and names.names_value(roles.names[roles.value]):
            return None
    return {"version": 1, "empty_rows": 0}


def _is_number(plan: Plan, index: int) -> bool:
    return kind_of(cell_at(plan.table.head[-1], index)) is Kind.NUMBER


def first_release_plan(plan: Plan, options: ConnectorOptions, ahead: Lookahead) -> Plan:
    roles = plan.roles
    reshaped = roles.shape is not Shape.WIDE or roles.stream or roles.codes
    text = replace(options.text, stream_column="none", sensor_column="none", missing=("none",))
    quiet = Place(plan.place.name, plan.place.row_word, muted=True)
    wide = make_plan(plan.table, quiet, replace(options, text=text, channels=()), ahead)
    numeric = [
        index
        for index, (name, role, _) in enumerate(wide.roles.columns)
        if role in _WERE_SIGNALS
        and not (role is Role.TIME and (names.names_time(name) or name.startswith("column")))
        and (role is Role.SIGNAL or _is_number(plan, index))
    ]
    if reshaped:
        plan.place.warn(
            "the checkpoint is from a release that took all rows and values for one series, and "
            "the run goes on in that way. For the right reading, start a new run."
        )
    elif not (options.channels or {*numeric} <= {*plan.chosen}):
        plan.place.note("a run begun by an earlier release keeps the channels that it had.")
    by_name = options.channels and not any(name.strip().isdecimal() for name in options.channels)
    chosen = plan.chosen if by_name and roles.value is None else sorted({*numeric, *plan.chosen})
    return replace(
        wide,
        place=plan.place,
        roles=replace(wide.roles, shape=Shape.WIDE),
        layout=replace(wide.layout, channels=tuple(wide.names[index] for index in chosen)),
        chosen=chosen,
        parts=(),
    )
