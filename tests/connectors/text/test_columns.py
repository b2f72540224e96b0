"""Which column is the time, and which are signals."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream.connectors.values.times import detect_time_format
from tests.connectors.text.reading import read, read_both

NOISE = np.round(np.random.default_rng(2).normal(size=(30, 2)), 3)
START = datetime.datetime(2024, 1, 31, 23, 59, 50)


def table(header, cells):
    lines = [f"{cell},{x},{y}\n" for cell, (x, y) in zip(cells, NOISE, strict=False)]
    return (f"{header},x,y\n" if header is not None else "") + "".join(lines)


@pytest.mark.parametrize(
    ("header", "cells", "first_two"),
    [
        ("t", [n / 8 for n in range(30)], [0, 0.125]),
        ("Time (ms)", range(0, 300, 10), [0, 0.01]),
        ("elapsed_us", range(0, 300, 10), [0, 0.00001]),
        ("millis", range(0, 300, 10), [0, 0.01]),
        ("Zeit [min]", range(30), [0, 60]),
        ("timestamp", range(1706702400, 1706702430), [1706702400, 1706702401]),
        ("ts", range(1706702400000, 1706702415000, 500), [1706702400, 1706702400.5]),
        ("time", [1706702400 * 10**6 + n * 250000 for n in range(30)], [1706702400, 1706702400.25]),
        ("time", [(1706702400 + n) * 10**9 for n in range(30)], [1706702400, 1706702401]),
        ("clock", [f"13:00:{n:02}.5" for n in range(30)], [46800.5, 46801.5]),
        ("clock", [f"1:00:{n:02} PM" for n in range(30)], [46800, 46801]),
        ("time", [f"19:{n:02}.3" for n in range(30)], [1140.3, 1141.3]),
        (None, [n / 4 for n in range(30)], [0, 0.25]),
    ],
)
def test_times_in_seconds(tmp_path, header, cells, first_two):
    outcome = read_both(tmp_path, table(header, cells))
    assert outcome.times[:2].tolist() == first_two
    np.testing.assert_array_equal(outcome.samples, NOISE)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("when", "%Y-%m-%dT%H:%M:%S"),
        ("when", "%Y/%m/%d %H:%M:%S.%f"),
        ("when", "%d/%m/%Y %H:%M:%S"),
        ("when", "%m/%d/%y %I:%M:%S %p"),
        ("when", "%d.%m.%Y %H:%M:%S"),
        ("when", "%d-%b-%Y %H:%M:%S"),
        ("when", '"%B %d, %Y %H:%M:%S"'),
        ("when", '"%a, %d %b %Y %H:%M:%S"'),
        ("when", "%Y%m%dT%H%M%S"),
        ("when", "%Y-%m-%d_%H-%M-%S"),
        ("timestamp", "%Y%m%d%H%M%S"),
        ("Date,Time", "%d/%m/%Y,%H:%M:%S"),
        ("Time,Date", "%H:%M:%S,%Y-%m-%d"),
    ],
)
def test_dates(tmp_path, header, spelling):
    moments = [START + datetime.timedelta(seconds=n) for n in range(30)]
    outcome = read_both(tmp_path, table(header, [m.strftime(spelling) for m in moments]))
    np.testing.assert_array_equal(outcome.times, np.array(moments, "datetime64[ns]"))
    assert (outcome.layout.channels, outcome.layout.utc) == (("x", "y"), False)


@pytest.mark.parametrize("header", ["time", "date time"])
def test_a_date_and_a_time_between_spaces(tmp_path, header):
    moments = [START + datetime.timedelta(seconds=n) for n in range(30)]
    outcome = read_both(tmp_path, table(header, moments).replace(",", " "))
    np.testing.assert_array_equal(outcome.times, np.array(moments, "datetime64[ns]"))
    assert outcome.layout.channels == ("x", "y")


@given(
    st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2200, 1, 1)),
    st.integers(-12 * 60, 14 * 60),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%d %b %Y %I:%M:%S.%f %p %z", None]),
)
def test_zones_become_utc(moment, minutes, spelling):
    zone = datetime.timezone(datetime.timedelta(minutes=minutes))
    local = moment.replace(tzinfo=datetime.UTC).astimezone(zone)
    text = local.strftime(spelling) if spelling else local.isoformat()
    form = detect_time_format([text])
    assert form.utc
    assert form.array([form.parse(text)])[0] == np.datetime64(moment, "ns")


def test_spreadsheet_day_numbers(tmp_path):
    outcome = read_both(tmp_path, table("date", [45322.5 + n / 24 for n in range(30)]))
    assert outcome.times[1] == np.datetime64("2024-01-31T13:00")


def test_times_of_day_go_on_past_midnight(tmp_path):
    clock = [(START + datetime.timedelta(seconds=n)).time() for n in range(30)]
    assert read_both(tmp_path, table("time", clock)).times.tolist() == list(range(86390, 86420))


def test_day_and_month(tmp_path):
    one_day = table("time", [f"01/02/2024 10:00:{n:02}" for n in range(30)])
    assert "--date-order" in read_both(tmp_path, one_day).error
    for order, day in [("dmy", "2024-02-01"), ("mdy", "2024-01-02")]:
        assert str(read_both(tmp_path, one_day, date_order=order).times[0]).startswith(day)
    (tmp_path / "month.csv").write_text(table("time", [f"{n:02}/02/2024" for n in range(1, 20)]))
    assert read(tmp_path / "month.csv").times[0] == np.datetime64("2024-02-01")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("ramp", range(30)),
        ("flat", [3] * 30),
        ("late", [""] * 20 + [1.5] * 10),
        ("valve", [0, 1] * 15),
        ("count", [3, 0, 7, 2, 2] * 6),
        ("index", NOISE[:, 0]),
        ("sample", [512, 498, 530, 501, 470] * 6),
        ("T", [20, 20.1, 20.1, 20.4, 20.5, 20.9] * 5),
        ("t", NOISE[:, 0]),
        ("rise time", NOISE[:, 0]),
        ("s", NOISE[:, 0]),
    ],
)
def test_signals_that_look_like_something_else(tmp_path, header, cells):
    outcome = read_both(tmp_path, table(header, cells))
    assert outcome.layout.channels == (header, "x", "y")
    assert outcome.times is None
    np.testing.assert_array_equal(
        outcome.samples[:, 0], [float(c or (c == 0 and "0") or "nan") for c in cells]
    )


@pytest.mark.parametrize(
    ("header", "cells", "reason"),
    [
        ("Sample Index", [(n + 252) % 256 for n in range(30)], "counter"),
        ("Unnamed: 0", range(0, 90, 3), "counter"),
        ("n", range(1, 31), "counter"),
        ("", [7, 3, 9, 1, 0] * 6, "counter"),
        (None, range(30), "counter"),
        ("door", ["TRUE", "false"] * 15, "true or false"),
    ],
)
def test_skipped_columns_can_be_named(tmp_path, header, cells, reason):
    name = header or "column1"
    outcome = read_both(tmp_path, table(header, cells))
    assert outcome.skipped == {name: reason}
    np.testing.assert_array_equal(outcome.samples, NOISE)
    chosen = read_both(tmp_path, table(header, cells), channels=[name, "2"])
    expected = [1, 0] * 15 if header == "door" else list(cells)
    np.testing.assert_array_equal(chosen.samples, np.column_stack([expected, NOISE[:, 1]]))
    assert chosen.layout.offered == outcome.layout.channels


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        (None, range(30), "counts rows"),
        (None, [n / 4 for n in range(30)], "--time-column none"),
        ("time", [45322.5 + n / 86400 for n in range(30)], "day numbers"),
        ("level", [f"{n} mV" for n in range(30)], "plain numbers"),
        ("status", [""] * 20 + ["ok"] * 10, "empty at first"),
        (
            "t,warm",
            [f"{n},{'wait' if n < 20 else 1.5}" for n in range(30)],
            "holds numbers further down",
        ),
    ],
)
def test_guesses_are_announced(tmp_path, caplog, header, cells, words):
    assert read_both(tmp_path, table(header, cells)).error is None
    assert words in caplog.text


def test_the_time_column_can_be_named_or_declined(tmp_path):
    text = table("time,tick", [f"{n},{n * 2}" for n in range(30)])
    assert read_both(tmp_path, text, time_column="tick").times[1] == 2
    assert read_both(tmp_path, text, time_column="2").times[1] == 2
    assert read_both(tmp_path, text, time_column="none").layout.channels[0] == "time"
    assert "time, tick, x, y" in read_both(tmp_path, text, time_column="tock").error
