"""Positions, progress, pipes and files that grow."""

import gzip
import itertools
import json
import os
import sys
import threading
import tracemalloc

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files import arrow_source
from ordstream.connectors.text import excel, feeds, sorting, workbooks
from tests.connectors.text.reading import Outcome, opened, read
from tests.support import ROOT

ROWS = [(n / 4, n * 7 % 11 + 0.5, n * 5 % 13 - 0.25) for n in range(120)]
NAMES = ("time", "x", "y")


def lines(start, stop):
    return "".join(f"{t},{x},{y}\n" for t, x, y in ROWS[start:stop])


TEXT = "time,x,y\n" + lines(0, 120)
CONTENTS = {
    "plain.csv": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "wide.csv": TEXT.encode("utf-16"),
    "packed.csv.gz": gzip.compress(TEXT.encode(), compresslevel=0, mtime=0),
    "holes.csv": ("x,y\n" + "".join(f"{x},{y}\n" + ",\n" * 9 for _, x, y in ROWS)).encode(),
    "clock.csv": "".join(f"{n % 24}:00:00,{n % 7},{n % 3}\n" for n in range(120)).encode(),
    "long.csv": "".join(
        ["time,sensor,value\n", *(f"{t},{s},{x}\n" for s in "ab" for t, x, _ in ROWS)]
    ).encode(),
    "objects.jsonl.gz": gzip.compress(
        "\n".join(json.dumps(dict(zip(NAMES, row, strict=True))) for row in ROWS).encode(), 0
    ),
}
FILES = [*CONTENTS, "book.xlsx", "table.parquet"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Small files that are read in many small batches."""
    monkeypatch.setattr(feeds, "READ_BYTES", 301)
    monkeypatch.setattr(sorting, "BATCH_RECORDS", 50)
    monkeypatch.setattr(workbooks, "_READ_BYTES", 500)
    monkeypatch.setattr(excel, "_CELLS_IN_A_PIECE", 75)
    monkeypatch.setattr(arrow_source, "_CELLS_IN_A_PIECE", 75)
    for name, content in CONTENTS.items():
        (tmp_path / name).write_bytes(content)
    book = openpyxl.Workbook()
    for row in [NAMES, *ROWS]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    pq.write_table(pa.table(list(np.array(ROWS).T), NAMES), tmp_path / "table.parquet", 40)
    return tmp_path


@pytest.mark.parametrize("name", FILES)
def test_reading_goes_on_from_every_position(folder, name):
    whole, source = read(folder / name), opened(folder / name)
    assert (source.seekable, source.files) == (True, (folder / name,))
    assert whole.items[0].stream == name.partition(".")[0]
    before, shares = [], []
    for batch in itertools.chain([[]], source.read()):
        before += batch
        shares.append(source.progress())
        rest = read(folder / name, json.loads(json.dumps(source.position())))
        assert Outcome(before + rest.items, {}, None).content() == whole.content()
    source.close()
    assert shares == sorted(shares)
    assert (shares[0], shares[-1], len(set(shares)) > 3) == (0, 1, True)


@pytest.mark.parametrize("name", FILES)
def test_positions_of_the_first_release_still_work(folder, name):
    stored = json.loads((ROOT / "tests/fixtures/table_positions_v1.json").read_text())[name]
    whole, rest = read(folder / name), read(folder / name, stored["position"])
    np.testing.assert_array_equal(
        *(
            (rest.readings, whole.readings[stored["delivered"] :])
            if name == "long.csv"
            else (rest.samples, whole.samples[stored["delivered"] :])
        )
    )


def test_the_position_at_a_fault_lies_just_before_it(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(TEXT.replace("\n20.0,", "\nsoon,"))
    source = opened(path)
    with pytest.raises(ConnectorError):
        list(source.read())
    source.close()
    assert "line 82" in read(path, source.position()).error
    path.write_text(TEXT)
    assert read(path, source.position()).times[0] == 20


def test_odd_lines_in_a_large_chunk_leave_the_rest_in_order(tmp_path):
    (tmp_path / "odd.csv").write_text(
        "time,x,y\n" + (lines(0, 120) * 40 + "# note\n") * 3 + "1,a,2"
    )
    outcome = read(tmp_path / "odd.csv")
    np.testing.assert_array_equal(outcome.samples, np.tile(np.array(ROWS)[:, 1:], (120, 1)))
    assert f"line {120 * 120 + 5}," in outcome.error


def test_closing_ends_the_threads_of_an_abandoned_read(folder):
    before = set(threading.enumerate())
    source = opened(folder / "plain.csv")
    batches = source.read()
    next(batches)
    assert set(threading.enumerate()) - before
    source.close()
    assert not set(threading.enumerate()) - before


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(feeds, "READ_BYTES", 1 << 15)
    peaks = []
    for repeats in (400, 4000):
        (tmp_path / "long.csv").write_text("time,x,y\n" + lines(0, 120) * repeats)
        tracemalloc.start()
        source = opened(tmp_path / "long.csv")
        assert sum(len(b.samples) for batch in source.read() for b in batch) == 120 * repeats
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        source.close()
    assert peaks[1] < 2 * peaks[0]


def next_blocks(batches, rows):
    """Blocks until `rows` samples have come."""
    blocks = []
    for batch in itertools.islice(batches, 100):
        blocks += batch
        if sum(len(block.samples) for block in blocks) >= rows:
            return blocks
    pytest.fail("the samples never came")


def next_times(batches, rows):
    return (np.concatenate([block.times for block in next_blocks(batches, rows)]) * 4).tolist()


def test_a_pipe_gives_each_line_as_it_comes(monkeypatch):
    reader, writer = os.pipe()
    with os.fdopen(reader) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        source = opened("-")
        batches = source.read()
        assert (next(batches), source.live, source.seekable) == ([], True, False)
        os.write(writer, f"time,x,y\n{lines(0, 8)}2.0,1".encode())
        assert next_times(batches, 8) == list(range(8))
        os.write(writer, b"5,3\n")
        [block] = next_blocks(batches, 1)
        assert (block.stream, block.samples.tolist()) == ("stdin", [[15, 3]])
        os.close(writer)
        assert not any(batches)


def append(path, text):
    with path.open("a") as file:
        file.write(text)


@pytest.fixture
def followed(tmp_path):
    path = tmp_path / "log.csv"
    path.touch()
    source = opened(path, follow=True)
    batches = source.read()
    assert (next(batches), source.progress()) == ([], None)
    append(path, "time,x,y\n" + lines(0, 10))
    assert next_times(batches, 10) == list(range(10))
    yield path, source, batches
    source.close()


def test_a_half_written_line_waits(followed):
    path, _, batches = followed
    append(path, "2.5,1,2")
    assert [next(batches) for _ in range(3)] == [[], [], []]
    append(path, "5\n")
    assert next_blocks(batches, 1)[0].samples.tolist() == [[1, 25]]


@pytest.mark.parametrize("header", ["time,x,y\n", "# opened anew\ntime,x,y\n", ""])
def test_rotation_loses_nothing(followed, header):
    path, _, batches = followed
    old = path.rename(path.with_suffix(".1"))
    assert next(batches) == []
    path.touch()
    assert next(batches) == []
    append(old, lines(10, 12))
    append(path, header + lines(12, 30))
    blocks = next_blocks(batches, 20)
    assert Outcome(blocks, {}, None).samples.tolist() == [list(row[1:]) for row in ROWS[10:30]]
    assert {(block.gap, block.layout.channels) for block in blocks} == {(None, ("x", "y"))}


@pytest.mark.parametrize("stop", [29, 90])
def test_truncation_is_a_break_even_if_the_file_has_outgrown_itself(followed, stop):
    path, _, batches = followed
    path.write_text("time,x,y\n" + lines(20, stop))
    [block] = next_blocks(batches, 1)
    assert (block.gap, block.times[0], len(block.samples)) == (0, 5, stop - 20)


def test_a_file_that_is_rotated_before_it_has_rows(followed):
    path, _, batches = followed
    path.write_text("time,x,y\n")
    assert not any(itertools.islice(batches, 4))
    path.rename(path.with_suffix(".1"))
    path.write_text("time,x,y\n" + lines(20, 30))
    assert next_times(batches, 10) == list(range(20, 30))


def test_other_columns_after_rotation_are_refused(followed):
    path, _, batches = followed
    path.write_text("time,x,z\n" + lines(20, 40))
    with pytest.raises(ConnectorError, match="other columns"):
        next_blocks(batches, 1)


@pytest.mark.parametrize("header", [None, "time,x,y\n", ""])
def test_following_resumes_even_after_rotation(followed, header):
    path, source, _ = followed
    if header is None:
        append(path, lines(10, 30))
    else:
        path.write_text(header + lines(10, 30))
    resumed = opened(path, follow=True)
    resumed.seek(json.loads(json.dumps(source.position())))
    [block] = next_blocks(resumed.read(), 20)
    resumed.close()
    assert (block.times[0], block.gap) == (2.5, None if header is None else 0)
    assert block.layout.channels == ("x", "y")
