"""Spellings of time, the headings of instruments, and NUL bytes."""

import datetime

import numpy as np
import pytest

from ordstream.connectors.text import feeds
from tests.connectors.text.reading import read, read_both, read_piped

VALUES = np.round(np.random.default_rng(6).normal(size=(60, 2)), 3)
START = datetime.datetime(2024, 1, 30, 22)
HOURS = [START + datetime.timedelta(hours=n) for n in range(60)]


def table(header, cells, form="{},{},{}"):
    lines = [form.format(cell, *row) for cell, row in zip(cells, VALUES, strict=True)]
    return "\n".join([header, *lines, ""])


@pytest.mark.parametrize(
    ("header", "spelling", "offset"),
    [
        ("time", "%Y-%m-%dT%H:%M-05:00", -5),
        ("time", "%d/%m/%Y %H:%M-05", -5),
        ("time", "%Y%m%dT%H%M-0500", -5),
        ("Logged", "%a %b %e %H:%M:%S %Y", None),
        ("Logged", "%a %b %d %H:%M:%S UTC %Y", 0),
        ("Logged", "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)", 1),
        ("Logged", "[%d/%b/%Y:%H:%M:%S +0200]", 2),
        ("Logged", "%Y-%m-%d %H:%M:%S +0100 CET", 1),
        ("Logged", "%Y-%m-%dT%H:%M+01:00[Europe/Paris]", 1),
        ("Logged", '"%b %d, %Y @ %H:%M:%S.000"', None),
        ("Logged", "%H:%M:%S %d/%m/%Y", None),
        ("Logged", "%Y年%m月%d日 %H:%M", None),
        ("Date Time", "%y.%m.%d %H:%M:%S", None),
        ("Date,Time", "%y/%m/%d,%H:%M", None),
        ("Date Time", "%d.%m.%y %H:%M:%S", None),
        ("year,month,day,hour", "%Y,%m,%d,%H", None),
        ("YY,MM,DD,hh,mm", "%y,%m,%d,%H,%M", None),
    ],
)
def test_spellings(tmp_path, header, spelling, offset):
    outcome = read_both(tmp_path, table(f"{header},x,y", [f"{m:{spelling}}" for m in HOURS]))
    expected = np.array(HOURS, "datetime64[ns]") - np.timedelta64(offset or 0, "h")
    np.testing.assert_array_equal(outcome.times, expected)
    assert (outcome.layout.channels, outcome.layout.utc) == (("x", "y"), offset is not None)


def test_a_year_that_could_stand_at_either_end(tmp_path, caplog):
    one_day = table("time,x,y", [f"24.01.15 10:{n:02}" for n in range(60)])
    assert str(read_both(tmp_path, one_day, date_order="ymd").times[0]).startswith("2024-01-15")
    assert not caplog.text
    read_both(tmp_path, one_day)
    assert "--date-order ymd" in caplog.text
    yearly = "date,x\n" + "".join(f"28.12.{n:02},{n % 3}.5\n" for n in range(1, 20))
    assert "year first or last" in read_both(tmp_path, yearly).error


def test_times_that_cannot_be_read_do_not_pass_for_text(tmp_path, caplog):
    read_both(tmp_path, table("Logged,x,y", [f"{m:%b %d %H:%M} CET" for m in HOURS]))
    assert "'Logged' seems to hold times" in caplog.text


@pytest.mark.parametrize("name", ["ts_utc", "taken", "x-axis"])
def test_unix_times_under_any_name(tmp_path, name):
    times = [1706702400 + n + n // 25 * 10 for n in range(60)]
    assert read_both(tmp_path, table(f"{name},x,y", times)).times.tolist() == times


def test_a_unix_time_among_unnamed_columns_keeps_the_others_their_numbers(tmp_path):
    times = [1706702400 + n // 3 / 80 for n in range(60)]
    outcome = read_both(tmp_path, table("", times, "{1}\t{0}\t{2}"))
    assert (outcome.layout.channels, outcome.times.tolist()) == (("ch1", "ch3"), times)


@pytest.mark.parametrize(
    ("heading", "first", "form", "names", "rate"),
    [
        (
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.2e-03,2.0e-06,",
            range(60),
            "{},{},{},",
            "CH1,CH2",
            5e5,
        ),
        ("CH1(V),CH2(V),t0 =-0.006s, tInc = 1e-06,", range(60), "{1},{2},,", "CH1(V),CH2(V)", 1e6),
        ("x-axis,1,2\nsecond,Volt,Volt", np.arange(60) / 8, "{},{},{}", "1,2", None),
        (
            "Channel,a,b\nUnit,V,kN\nSample interval (ms),2,2\nFull scale,5,50",
            range(60),
            ",{1},{2}",
            "a,b",
            500,
        ),
        ("Channel,a,b\nSample rate,250,250\nGain,1,8", range(60), ",{1},{2}", "a,b", 250),
        ("Time,a,b\nRange,5000,50\nOffset,0,0", np.arange(60) / 8, "{},{},{}", "a,b", None),
        ("Sampling period: 4 ms\na,b", range(60), "{1},{2}", "a,b", 250),
        ("Logging interval: 10\na,b", range(60), "{1},{2}", "a,b", None),
    ],
)
def test_headings_of_instruments(tmp_path, caplog, heading, first, form, names, rate):
    outcome = read_both(tmp_path, table(heading, first, form))
    assert (",".join(outcome.layout.channels), outcome.layout.rate) == (names, rate)
    np.testing.assert_array_equal(outcome.samples, VALUES)
    assert not caplog.text


def test_an_event_in_the_first_row_is_no_setting(tmp_path):
    outcome = read_both(tmp_path, table("event,a,b", ["start"] + [""] * 59))
    np.testing.assert_array_equal(outcome.samples, VALUES)


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("row", [2, 30, 58])
@pytest.mark.parametrize(
    ("dated", "kept_of_first", "lost_of_next", "lost"),
    [(True, 0, 0, 1), (True, -2, 0, 1), (True, 9, 5, 2), (False, 0, 0, 1), (False, 3, 1, 2)],
)
def test_nul_bytes_cost_the_rows_that_they_hit(
    tmp_path, end, row, dated, kept_of_first, lost_of_next, lost
):
    text = table("time,x,y", HOURS) if dated else table("x,y", HOURS, "{1},{2}")
    header, *lines = text.splitlines()
    hit = lines[row][:kept_of_first] + "\0" * 300 + lines[row + 1][lost_of_next:]
    outcome = read_both(tmp_path, end.join([header, *lines[:row], hit, *lines[row + 2 :], ""]))
    assert outcome.error is None
    np.testing.assert_array_equal(outcome.samples, np.delete(VALUES, range(row, row + lost), 0))
    before = np.cumsum([0, *(len(block.samples) for block in outcome.items)])
    gaps = [start for start, block in zip(before, outcome.items, strict=False) if block.gap == 0]
    assert gaps == [row] * (row + lost < 60)


def test_more_nul_bytes_than_a_line_may_hold(tmp_path):
    lines = table("x,y", HOURS, "{1},{2}").encode().splitlines(keepends=True)
    zeros = bytes(2 * feeds.READ_BYTES + 9)
    (tmp_path / "log.csv").write_bytes(b"".join([*lines[:30], zeros, *lines[30:], zeros]))
    outcome = read(tmp_path / "log.csv")
    assert (outcome.error, outcome.samples.tolist()) == (None, VALUES.tolist())


def test_a_nul_that_ends_each_line_is_no_loss():
    outcome = read_piped(table("x,y", HOURS, "{1},{2}").replace("\n", "\r\n\0").encode())
    assert outcome.samples.tolist() == VALUES.tolist()
    assert {block.gap for block in outcome.items} == {None}


def test_long_format_goes_on_past_midnight(tmp_path):
    rows = [f"{m:%H:%M},{name},{n}\n" for name in "ab" for n, m in enumerate(HOURS)]
    (tmp_path / "long.csv").write_text("".join(["time,sensor,value\n", *rows, "Total,,7\n"]))
    expected = [((22 + n) * 3600, name, n) for n in range(60) for name in "ab"]
    assert read(tmp_path / "long.csv").readings == expected


def test_points_that_may_group_thousands(tmp_path):
    levels = range(600, 1200, 10)
    (tmp_path / "t.csv").write_text(table("level;x", levels, "{0:_};{0:_}").replace("_", "."))
    assert "--decimal" in read(tmp_path / "t.csv").error
    assert read(tmp_path / "t.csv", decimal="comma").samples[:, 0].tolist() == list(levels)
