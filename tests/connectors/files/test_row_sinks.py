import errno
import os
import resource
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files import output
from ordstream.connectors.payloads import Rows
from tests.connectors.files.examples import FORMATS, START, cut, open_sink, read, some_rows, write
from tests.support import ROOT

COLUMNS = ["stream", "sample", "time", "source", "target", "n", "entropy"]


@pytest.fixture(params=FORMATS)
def path(request, tmp_path):
    return tmp_path / f"out.{request.param}"


def naive_records(rows):
    for row, sample in enumerate(rows.sample):
        for pair, (source, target) in enumerate(rows.pairs):
            n, entropy = (rows.columns[name][row, pair] for name in ("n", "entropy"))
            time = None if rows.times is None else rows.times[row]
            cells = rows.stream, sample, time, source, target, n
            yield dict(zip(COLUMNS, [*cells, None if np.isnan(entropy) else entropy], strict=True))


def test_rows_read_back_in_order(path, small_groups):
    payloads = [some_rows(9), replace(some_rows(4, "other", (("z", "a"),)), times=None)]
    records = read(write(path, payloads))
    assert records == [record for rows in payloads for record in naive_records(rows)]
    assert list(records[0]) == COLUMNS


def test_every_finite_float_reads_back_exactly(path):
    values = np.random.default_rng(1).integers(0, 2**64, 20_000, np.uint64).view(np.float64)
    values = np.array([*values[np.isfinite(values)], -0.0, 5e-324, 1.7976931348623157e308, 1e22])
    rows = some_rows(len(values), pairs=(("a", "b"),))
    rows.columns["entropy"][:, 0] = values
    found = np.array([record["entropy"] for record in read(write(path, [rows]))], np.float64)
    assert found.tobytes() == values.tobytes()


def test_infinities_are_kept_except_in_json(path):
    rows = some_rows(1)
    rows.columns["entropy"][0] = np.inf, -np.inf, np.nan
    expected = [None] * 3 if path.suffix == ".jsonl" else [np.inf, -np.inf, None]
    assert [record["entropy"] for record in read(write(path, [rows]))] == expected


@pytest.mark.parametrize("utc", [False, True])
def test_dates_keep_their_precision_and_zone(path, utc):
    times = START + np.array([0, 10**10, 1500, 123_456_789, "NaT"], "m8[ns]")
    write(path, [replace(some_rows(5, pairs=(("a", "b"),)), times=times, utc=utc)])
    if path.suffix == ".parquet":
        column = pq.read_table(path)["time"]
        assert column.type == pa.timestamp("ns", "UTC" if utc else None)
        assert column.cast(pa.int64()).to_pylist() == [*times[:4].view(np.int64), None]
    else:
        seconds = ["00.000", "10.000", "00.0000015", "00.123456789"]
        expected = [f"2024-03-01T12:00:{text}{'Z' * utc}" for text in seconds]
        assert [record["time"] for record in read(path)] == [*expected, None]


@pytest.mark.parametrize("dated", [False, True])
def test_bytes_do_not_depend_on_the_cuts(path, small_groups, dated):
    first, second = some_rows(21, dated=dated), some_rows(9, "other", (("z", "a"),), dated)
    whole = write(path, [first, second]).read_bytes()
    announcement = replace(cut(first, 0)[0], times=None)
    random = np.random.default_rng(2)
    for places in [range(21), *(random.integers(0, 22, 4) for _ in range(5))]:
        pieces = [announcement, *cut(first, *places), *cut(second, 3)]
        assert write(path, pieces).read_bytes() == whole


def test_a_run_without_rows_leaves_its_columns(path):
    assert read(write(path, [some_rows(0)])) == []
    if path.suffix == ".parquet":
        assert pq.read_schema(path).names == COLUMNS
    if path.suffix == ".csv":
        assert path.read_text() == ",".join(COLUMNS) + "\n"


def test_awkward_names_stay_as_they_are(path):
    names = ['say "hi"', "a,b;c\td", "two\r\nlines", "T [°C]", "[]", "null", "日本", "back\\slash"]
    rows = some_rows(1, "caf\udce9", tuple((name, "b") for name in names))
    records = read(write(path, [replace(rows, columns={'n"[': rows.columns["n"]})]))
    assert [record["source"] for record in records] == names
    assert records[0]["stream"] == "caf\\udce9"
    assert list(records[0])[-1] == 'n"['


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\tx", "\rx", "  =1"])
def test_only_csv_guards_against_formulas(path, name):
    (record,) = read(write(path, [some_rows(1, name, ((name, "a=b"),))]))
    assert record["stream"] == record["source"] == "'" * (path.suffix == ".csv") + name
    assert record["target"] == "a=b"


def test_changed_columns_are_refused(path):
    rows = some_rows(2)
    with pytest.raises(ConnectorError, match=r"columns for .* changed"):
        write(path, [rows, replace(rows, columns={"n": rows.columns["n"]})])


def test_parquet_converts_times_of_the_other_kind(tmp_path, caplog):
    dated, plain = some_rows(1, dated=True), replace(some_rows(1), times=np.array([1.5]))
    assert read(write(tmp_path / "a.parquet", [plain, dated]))[-1]["time"] == 1709294400.125
    assert read(write(tmp_path / "b.parquet", [dated, plain]))[-1]["time"].timestamp() == 1.5
    assert "seconds since 1970" in caplog.text


@pytest.mark.parametrize("checkpoint", [None, {}])
def test_an_old_output_survives_a_run_that_writes_nothing(path, checkpoint):
    path.write_text("precious")
    sink = open_sink(path, some_rows(0), checkpoint)
    sink.flush()
    open_sink(path, some_rows(0), sink.commit()).close()
    sink.close()
    assert path.read_text() == "precious"
    assert list(path.parent.iterdir()) == [path]


def test_a_bad_place_is_refused_at_once(path, monkeypatch):
    with pytest.raises(ConnectorError, match="Create its folder"):
        open_sink(path.parent / "absent" / path.name, some_rows(0))
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)  # root may write anywhere
        with pytest.raises(ConnectorError, match="Permission denied"):
            open_sink(path, some_rows(0))
    path.mkdir()
    with pytest.raises(ConnectorError, match="Is a directory"):
        open_sink(path, some_rows(0))


def test_a_full_disk_is_explained(path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    sink = open_sink(path, some_rows(0), {})
    sink.write(some_rows(2))
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(ConnectorError, match=r"No space left.*Free some space"):
        sink.commit()


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("checkpoint", [None, {}])
def test_a_failed_write_is_explained_and_loses_no_commit(path, checkpoint):
    head, tail = cut(some_rows(60_000), 10)
    sink = open_sink(path, head, checkpoint)
    sink.write(head)
    position = sink.commit()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(ConnectorError, match=r"cannot write .*out"):
            try:
                sink.write(tail)
            finally:
                sink.close()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(path.parent.rglob("*.partial"))
    if checkpoint is not None:
        assert read(write(path, [some_rows(0)], position)) == list(naive_records(head))


@pytest.mark.parametrize("checkpoint", [None, {}])
@pytest.mark.parametrize("refusals", [2, 99])
def test_parquet_survives_a_refused_rename(tmp_path, monkeypatch, checkpoint, refusals):
    """Windows refuses to replace a file that another program has open."""
    path, rename, left = tmp_path / "rows.parquet", Path.replace, iter(range(refusals))
    write(tmp_path / "expected.parquet", [some_rows(10)])

    def refusing(draft, target):
        if target == path and next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(draft, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr(output, "_RENAME_WAITS", (0, 0, 0))
    sink = open_sink(path, some_rows(10), checkpoint)
    sink.write(some_rows(10))
    if refusals == 2:
        sink.close()
    else:
        with pytest.raises(ConnectorError, match="Access is denied") as refused:
            sink.close()
        (path,) = tmp_path.glob("rows-*.parquet")
        assert f"complete in {path}" in str(refused.value)
    assert path.read_bytes() == (tmp_path / "expected.parquet").read_bytes()


def test_standard_output_and_a_closed_pipe(monkeypatch):
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        write("-", [some_rows(0)])
        assert os.read(reading, 100) == ",".join(COLUMNS).encode() + b"\n"
        os.close(reading)
        with pytest.raises(BrokenPipeError):
            write("-", [some_rows(1000)])
        with pytest.raises(BrokenPipeError):
            pipe.close()


def test_no_sink_imports_pandas(tmp_path):
    script = f"""
import sys
from pathlib import Path
from examples import *
for kind in FORMATS:
    write(Path({str(tmp_path)!r}, "out." + kind), [some_rows(50_000, dated=True)], {{}})
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, check=True)


FIXTURE = Rows(
    "rig",
    (("flow", "pressure"),),
    np.array([1000, 1100]),
    np.array([9.99, 10.99]),
    {"n": np.array([[998], [0]]), "entropy": np.array([[0.8105863369], [np.nan]])},
)
POSITIONS = {
    ".csv": {"bytes": 88, "crc32": 734648587},
    ".jsonl": {"bytes": 110, "crc32": 2356405750},
    ".parquet": {"rows": 1, "crc32": 163415109},
}
"""Just after the first row."""


def test_version_1_files_hold_what_is_written_today(path):
    kept = ROOT / "tests" / "fixtures" / f"results_v1{path.suffix}"
    assert read(kept) == read(write(path, [FIXTURE])) == list(naive_records(FIXTURE))
    if path.suffix == ".parquet":
        assert pq.read_schema(path).equals(pq.read_schema(kept), check_metadata=True)
        assert pq.read_schema(path).metadata == {b"ordstream.format_version": b"1"}
    else:
        assert path.read_bytes() == kept.read_bytes()


def test_version_1_positions_resume(path):
    kept = ROOT / "tests" / "fixtures" / f"results_v1{path.suffix}"
    path.write_bytes(kept.read_bytes())
    position = {"version": 1, "table": {"columns": COLUMNS}, **POSITIONS[path.suffix]}
    assert read(write(path, cut(FIXTURE, 1)[1:], position)) == read(kept)
