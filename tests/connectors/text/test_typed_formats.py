"""Workbooks and Parquet, and what the sample sinks write."""

import datetime
import decimal
import subprocess
import sys

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Layout
from ordstream.connectors.registry import open_sample_sink
from tests.connectors.text.reading import read

VALUES = np.round(np.random.default_rng(4).normal(size=(30, 2)), 3)
MOMENTS = [datetime.datetime(2024, 1, 31) + datetime.timedelta(seconds=n) for n in range(30)]


def workbook(folder, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def parquet(folder, **columns):
    pq.write_table(pa.table(columns), folder / "table.parquet", row_group_size=7)
    return folder / "table.parquet"


@pytest.mark.parametrize(
    ("names", "time"),
    [(["when"], lambda m: [m]), (["Date", "Time"], lambda m: [m.date(), m.time()])],
)
def test_a_table_somewhere_in_a_workbook(tmp_path, names, time):
    rows = [[None, *time(m), x, str(y)] for m, (x, y) in zip(MOMENTS, VALUES.tolist(), strict=True)]
    rows.insert(12, [])
    above = [[], ["Report"], ["Sample rate", 1, "Hz"], [None, *names, "x", "y"]]
    outcome = read(workbook(tmp_path, notes=[["Read me"], ["Version", 2]], data=above + rows))
    np.testing.assert_array_equal(outcome.samples, VALUES)
    np.testing.assert_array_equal(outcome.times, np.array(MOMENTS, "datetime64[ns]"))
    assert (outcome.layout.channels, outcome.layout.rate) == (("x", "y"), 1)


def test_choosing_a_sheet(tmp_path, caplog):
    path = workbook(tmp_path, one=[[1, 2], [3, 4]], two=[["a", "b"], [5, 6]])
    assert read(path, sheet="TWO").samples.tolist() == [[5, 6]]
    assert read(path).samples.tolist() == [[1, 2], [3, 4]]
    assert "For two, give --sheet" in caplog.text
    assert "one, two" in read(path, sheet="three").error


def test_a_bad_cell_in_a_sheet(tmp_path):
    outcome = read(workbook(tmp_path, data=[["a", "b"], [4, 1], [5], [7, "#REF!"]]))
    np.testing.assert_array_equal(outcome.samples, [[4, 1], [5, np.nan]])
    assert "sheet 'data', row 4, column 2 (b): '#REF!'" in outcome.error


@pytest.mark.parametrize("name", ["a.xlsx", "a.parquet"])
def test_a_file_that_is_not_what_its_name_says(tmp_path, name):
    (tmp_path / name).write_text("x,y\n1,2\n")
    assert "cannot be read as" in read(tmp_path / name).error
    assert "cannot be followed" in read(tmp_path / name, follow=True).error


def test_parquet_columns_of_every_type(tmp_path):
    path = parquet(
        tmp_path,
        small=pa.array([3, None, -2] * 10, pa.int8()),
        half=pa.array(np.float16([0.5, 1, 2] * 10)),
        money=[decimal.Decimal("1.25")] * 30,
        site=pa.array(["a"] * 30).dictionary_encode(),
        door=[True, False] * 15,
        nested=[[1]] * 30,
        raw=[b"\xff"] * 30,
        when=pa.array(MOMENTS, pa.timestamp("ms", "Europe/Paris")),
        __index_level_0__=range(0, 60, 2),
    )
    outcome = read(path)
    np.testing.assert_array_equal(outcome.samples[:2], [[3, 0.5, 1.25], [np.nan, 1, 1.25]])
    np.testing.assert_array_equal(outcome.times, np.array(MOMENTS, "datetime64[ns]"))
    assert outcome.layout.utc
    assert list(outcome.skipped) == ["site", "door", "nested", "raw", "__index_level_0__"]
    assert read(path, channels=["door"]).samples[:2, 0].tolist() == [1, 0]
    assert "nested" in read(path, channels=["nested"]).error


@pytest.mark.parametrize(
    ("name", "times", "second"),
    [
        ("time_ms", range(0, 300, 10), 0.01),
        ("time_ms", pa.array(range(0, 300, 10), pa.duration("ms")), 0.01),
        ("when", [m.isoformat() for m in MOMENTS], np.datetime64(MOMENTS[1])),
        ("when", [m.time() for m in MOMENTS], 1),
        ("day", [datetime.date(2024, 1, n + 1) for n in range(30)], np.datetime64("2024-01-02")),
    ],
)
def test_parquet_times(tmp_path, name, times, second):
    outcome = read(parquet(tmp_path, **{name: times}, x=VALUES[:, 0], y=VALUES[:, 1]))
    assert outcome.times[1] == second
    np.testing.assert_array_equal(outcome.samples, VALUES)


def test_parquet_in_long_format(tmp_path):
    path = parquet(tmp_path, time=[0, 1, 0, 1], sensor=list("aabb"), value=[1, 2, 3, None])
    assert read(path).readings == [(0, "a", 1), (0, "b", 3), (1, "a", 2), (1, "b", None)]


@pytest.mark.parametrize("extension", ["csv", "jsonl", "parquet"])
@pytest.mark.parametrize("channels", [("=a", "-b, c", "d;e"), ("0.5", "Time lag", "t"), ("x",)])
@pytest.mark.parametrize("clock", [None, "seconds", "naive", "utc"])
def test_what_is_sent_reads_back_exactly(tmp_path, extension, channels, clock):
    chance = np.random.default_rng(5)
    samples = chance.integers(0, 2**64, (200, len(channels)), np.uint64).view(float)
    samples[~np.isfinite(samples)] = 5e-324
    samples[[0, 100, -1]] = samples[5, 0] = np.nan
    steps = np.cumsum(chance.integers(1, 10**9, 200))
    times = {None: None, "seconds": steps / 7e9}.get(clock, np.datetime64("2024", "ns") + steps)
    sink = open_sample_sink(str(tmp_path / f"sent.{extension}"), ConnectorOptions())
    sink.write(Block("sent", Layout(channels, utc=clock == "utc"), samples, times))
    sink.close()
    outcome = read(tmp_path / f"sent.{extension}")
    np.testing.assert_array_equal(outcome.samples, samples)
    np.testing.assert_array_equal(outcome.times, times)
    assert outcome.layout.channels[:2] == channels[:2]
    assert (outcome.items[0].stream, outcome.layout.utc) == ("sent", clock == "utc")


def test_reading_does_not_import_pandas(tmp_path):
    text = tmp_path / "table.csv"
    text.write_text("time,x\n" + "".join(f"{m:%d.%m.%Y %X},\n{m:%d.%m.%Y %X},1\n" for m in MOMENTS))
    script = (
        "import sys; from ordstream.connectors import options, registry\n"
        "for name in sys.argv[1:]:\n"
        "    list(registry.open_source(name, options.ConnectorOptions()).read())\n"
        "assert 'pandas' not in sys.modules"
    )
    typed = parquet(tmp_path, time=MOMENTS, x=range(30), site=["a"] * 30)
    subprocess.run([sys.executable, "-c", script, text, typed], check=True)
