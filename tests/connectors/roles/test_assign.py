"""The role of each column, and the signals that must not be taken for anything else."""

import numpy as np
import pytest
import scipy.signal

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.roles.assign import Evidence, assign_roles
from ordstream.connectors.roles.decision import Role, Shape
from ordstream.connectors.roles.options import RoleOptions

N = 300
ROW = np.arange(N)
CHANCE = np.random.default_rng(0)
X, Y, U, V = scipy.signal.lfilter([1], [1, -0.9], CHANCE.normal(size=(4, N))).round(3)
WALK = np.cumsum(CHANCE.integers(-2, 3, N))
EPOCH = 1706702400


def decided(columns, **options):
    cells = [[c if isinstance(c, str) else float(c) for c in values] for _, values in columns]
    rows = list(zip(*cells, strict=True))
    labels = [name for name, _ in columns]
    return assign_roles(labels, rows[:8], RoleOptions(**options), "t", Evidence(rows[8:]))


def beside_signals(name, values, time=ROW / 2):
    return decided([("time", time), (name, values), ("x", X), ("y", Y)])


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("RecNo", ROW + 5001, Role.COUNTER),
        ("Package Num", (ROW + 250) % 256, Role.COUNTER),
        ("FrameID", ROW * 2, Role.COUNTER),
        ("msg_no", ROW % 16, Role.COUNTER),
        ("seq", ROW + ROW // 7, Role.COUNTER),
        ("id", np.cumsum(CHANCE.integers(1, 9, N)), Role.COUNTER),
        ("Sample Index", (ROW + 1) // 2 % 100, Role.COUNTER),
        ("lfd", ROW + 40, Role.COUNTER),
        ("label", ROW // 50 % 3, Role.LABEL),
        ("activity_id", ROW // 100, Role.LABEL),
        ("is_anomaly", ROW > 200, Role.LABEL),
        ("batch_id", 7 + ROW // 100, Role.LABEL),
        ("x_QC", ROW % 50 == 0, Role.QUALITY),
        ("Quality", np.full(N, 192), Role.QUALITY),
        ("node_id", np.full(N, 17), Role.STREAM),
        ("received_at", EPOCH + ROW / 2 + CHANCE.random(N), Role.OTHER_TIME),
        ("gps", (EPOCH + ROW) * 1000, Role.OTHER_TIME),
        ("millis", 500 * ROW + ROW % 3, Role.OTHER_TIME),
        ("target", ROW // 50 % 3, Role.LABEL),
        ("TIMESTAMP_END", 202401311200 + ROW % 60, Role.OTHER_TIME),
    ],
)
def test_columns_that_are_no_signals_are_announced(name, values, role):
    roles = beside_signals(name, values)
    assert (roles.columns[1].role, roles.signals, roles.stream) == (role, (2, 3), ())
    assert name in " ".join(roles.notes + roles.warnings)


@pytest.mark.parametrize("time", [ROW / 2, ROW // 2, ROW // 10], ids=["exact", "twice", "coarse"])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("temperature", 20 + ROW / 100),
        ("temp at inlet", 20 + ROW / 100),
        ("t1", 20 + ROW / 100),
        ("temp", 20 + ROW),
        ("Encoder (steps)", ROW),
        ("odometer", 5000 + 3 * ROW),
        ("energy_wh", EPOCH + 12 * ROW),
        ("free", np.full(N, EPOCH)),
        ("pump", ROW // 40 % 2),
        ("valve", CHANCE.integers(0, 2, N)),
        ("status", ROW // 90),
        ("gear", np.clip(np.round(X), -2, 2)),
        ("adc", WALK),
        ("phase", 90 + WALK),
        ("count", CHANCE.poisson(3, N)),
        ("step count", np.cumsum(CHANCE.integers(0, 3, N))),
        ("air quality", 40 + WALK),
        ("class", X + Y),
        ("Id", CHANCE.integers(-90, 90, N)),
        ("sensor", 500 + WALK),
        ("sensor_1", WALK),
        ("channel 2", WALK),
        ("Host CPU", 50 + WALK),
        ("response time", np.abs(U)),
        ("room.t", 20 + ROW / 100),
    ],
)
def test_signals_stay_signals(name, values, time):
    roles = beside_signals(name, values, time)
    assert (roles.shape, roles.signals, roles.codes) == (Shape.WIDE, (1, 2, 3), {})
    assert roles.notes + roles.warnings == ()


def in_turn(*series):
    return np.column_stack([each[: N // len(series)] for each in series]).ravel()


def grouped(*series):
    return np.concatenate([each[: N // len(series)] for each in series])


@pytest.mark.parametrize(
    ("name", "ids", "arranged", "delay"),
    [
        ("device", "ab", in_turn, 0),
        ("Station", "ab", grouped, 0),
        ("subject", (1, 2), grouped, 1000),
        ("pump_id", (17, 42), in_turn, 0.3),
        ("rig", (17, 42), in_turn, 0),
        ("rig", (17, 42), in_turn, 0.3),
        ("machine", (1, 2), grouped, 0.3),
        ("Anlage", "ab", in_turn, 0),
        ("Anlage", "ab", in_turn, 0.3),
        ("Anlage", "ab", grouped, 0),
        ("Anlage", (3, 8), in_turn, 0),
        ("sensor", "ab", in_turn, 0),
    ],
)
def test_devices_are_streams(name, ids, arranged, delay):
    columns = [
        ("time", arranged(ROW, ROW + delay)),
        (name, arranged(*([each] * N for each in ids))),
        ("seq", arranged(ROW + 900, ROW)),
        *[("x", arranged(X, U)), ("y", arranged(Y, V))],
    ]
    roles = decided(columns)
    assert (roles.shape, roles.stream, roles.signals) == (Shape.WIDE, (1,), (3, 4))
    assert "--stream-column none" in roles.notes[0]
    assert decided(columns, stream_column="none").stream == ()


def test_many_devices_that_are_numbered_like_a_counter():
    levels = CHANCE.normal(size=30)[ROW % 30] * 50
    columns = [("time", ROW // 30), ("id", ROW % 30), ("x", X + levels), ("y", Y - levels)]
    assert decided(columns).stream == (1,)


def test_devices_within_the_streams_that_were_named():
    sites, devices = ["north"] * 150 + ["south"] * 150, ["a", "b"] * 150
    columns = [("time", ROW // 2), ("site", sites), ("device", devices), ("x", X), ("y", Y)]
    assert decided(columns).stream == (1, 2)
    assert "--stream-column site,device" in decided(columns, stream_column="site").warnings[0]
    assert decided(columns, sensor_column="device", value_column="x").stream == (1,)


def test_a_number_within_each_second_is_no_device():
    roles = beside_signals("part", ROW % 4, time=ROW // 4)
    assert (roles.stream, roles.warnings) == ((), ())


def test_devices_in_any_order():
    ids = CHANCE.integers(0, 3, N)
    columns = [("time", ROW / 3), ("x", X + 50 * ids), ("y", Y)]
    assert decided([*columns, ("Gerät", np.array([*"abc"])[ids])]).stream == (3,)
    assert "--stream-column addr" in decided([*columns, ("addr", 7 * ids)]).warnings[0]


def test_dates_that_start_again_are_another_device_but_the_end_of_summer_time_is_not():
    halves = np.where(ROW < 150, "CEST", "CET")
    assert beside_signals("Halle", halves, EPOCH + grouped(ROW, ROW + 0.5)).stream == (1,)
    assert beside_signals("zone", halves, EPOCH + 60 * ROW - 3600 * (ROW >= 150)).stream == ()


def test_what_is_read_by_row_but_may_not_pair_that_way_brings_a_warning():
    def warning(*columns):
        return " ".join(decided([("time", ROW), ("x", X), *columns]).warnings)

    assert "'Zeit' (number 3) holds other times" in warning(("Zeit", ROW + 30), ("y", Y))
    assert "'z': never three" in warning(("y", Y), ("z", np.where(ROW % 10, np.nan, U)))


def test_a_state_in_words_is_no_device():
    assert beside_signals("location", np.where(ROW // 70 % 2, "hall", "yard")).stream == ()
    assert beside_signals("direction", np.where(X > 0, "up", "down")).stream == ()


def test_what_the_values_cannot_settle_names_the_option():
    noise = CHANCE.normal(size=(2, N))
    columns = [("time", ROW // 2), ("k", ROW % 2 * 5), ("x", noise[0]), ("y", noise[1])]
    with pytest.raises(ConnectorError, match=r"--stream-column k.*--stream-column none"):
        decided(columns)


def test_numbers_that_go_round_while_the_signals_jump_name_the_option():
    columns = [("k", ROW % 2 * 5), ("x", in_turn(X, U + 90)), ("y", in_turn(Y, V - 90))]
    with pytest.raises(ConnectorError, match="--stream-column k"):
        decided(columns)


def test_rows_that_take_turns_with_nothing_to_tell_them_apart():
    columns = [("time", ROW // 2), ("x", in_turn(X, U + 90)), ("y", in_turn(Y, V - 90))]
    assert "--stream-column" in decided(columns).warnings[0]


@pytest.mark.parametrize(
    ("sensor", "ids", "value", "more"),
    [
        ("TagName", "ab", "Value", [("Quality", np.full(N, 192))]),
        ("sensor_id", (101, 102), "value", []),
        ("channel", (1, 2), "reading", [("status", np.zeros(N)), ("id", ROW)]),
        ("probe", "ab", "level", []),
        ("metric", "ab", "value", [("min", U), ("max", V)]),
    ],
)
def test_long_format(sensor, ids, value, more):
    roles = decided(
        [("time", ROW // 2), (sensor, [*ids] * (N // 2)), (value, in_turn(X, Y)), *more]
    )
    assert (roles.shape, roles.sensor, roles.value, roles.stream) == (Shape.LONG, (1,), 2, ())


@pytest.mark.parametrize(
    ("header", "owners"),
    [
        ("Flow Time,Flow ValueY,Level Time,Level ValueY", {1: 0, 3: 2}),
        ("Flow,Flow Time,Level,Level Time", {0: 1, 2: 3}),
        ("Time,a,Time,b", {1: 0, 3: 2}),
        ("t1,a,t2,b", {1: 0, 3: 2}),
        ("X[s],EMG,X[s],ACC", {1: 0, 3: 2}),
        ("time,a,received time,b", {}),
    ],
)
def test_times_of_their_own(header, owners):
    values = [X, ROW / 2, Y, ROW + 30] if 0 in owners else [ROW / 2, X, ROW + 30, Y]
    assert decided(list(zip(header.split(","), values, strict=True))).own_times == owners


@pytest.mark.parametrize(
    ("kept", "shape"),
    [
        ((ROW % 2 == 0, ROW % 2 == 1), Shape.SPARSE),
        ((ROW >= 0, ROW % 10 == 0), Shape.SPARSE),
        ((X > 0, X <= 0), Shape.SPARSE),
        (CHANCE.random((2, N)) > 0.3, Shape.WIDE),
        ((ROW < 150, ROW >= 150), Shape.WIDE),
    ],
)
def test_sparse_tables(kept, shape):
    x, y = np.where(kept, [X, Y], np.nan)
    assert decided([("time", ROW), ("x", x), ("y", y)]).shape is shape


@pytest.mark.parametrize(
    ("values", "code", "found"),
    [
        (X, -9999, True),
        (X + 1000, -999, True),
        (X, float(np.float32(-999.9)), True),
        (X, 9.9e37, True),
        (X * 600, -999, False),
        (WALK - 980, -999, False),
        (np.zeros(N), -999, False),
        (X, 9999, False),
    ],
)
def test_codes_count_as_missing_only_far_from_the_readings(values, code, found):
    columns = [("x", np.where(ROW % 50 > 45, code, values)), ("y", Y)]
    roles = decided(columns)
    assert (list(roles.codes), "--missing" in "".join(roles.warnings)) == ([0] * found, found)
    assert decided(columns, missing=("none",)).codes == {}


def test_one_record_with_paths_for_names():
    record = {"payload.time": EPOCH * 1e3, "tags.device": "pump-1", "uplink.f_cnt": 4.0}
    record |= {"SequenceNumber": 9.0, "DataSetWriterId": 1.0, "fields.flow": 3.0, "room.p": 1.5}
    roles = assign_roles(list(record), [list(record.values())], RoleOptions(), "a message")
    assert (roles.time, roles.sole_ids, roles.signals) == ((0,), (1,), (5, 6))


def test_options_outrank_the_evidence():
    columns = [("a", ROW), ("b", ROW % 2), ("c", ROW // 99), ("d", U), ("x", X), ("y", Y)]
    roles = decided(columns, time_column="a", stream_column="2", labels="c", exclude=("d,nothing",))
    assert [c.role for c in roles.columns[:4]] == [Role.TIME, Role.STREAM, Role.LABEL, "excluded"]
    assert (roles.numbered, roles.signals) == ((3, 4, 5), (4, 5))
    with pytest.raises(ConnectorError, match="--time-column cannot take column 'c'"):
        decided(columns, time_column="c", labels="c")
