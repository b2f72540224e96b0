import json
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Source
from ordstream.connectors.payloads import Block, Layout, Readings
from ordstream.settings.alignment import AlignOptions
from ordstream.stages.alignment.alignment import Alignment
from ordstream.stages.alignment.merged import MergedSource


class Table(Source):
    """Each channel's value is the row's number."""

    seekable = True

    def __init__(self, stream, channels, times, size=7, live=False, utc=False):
        self.stream, self.layout = stream, Layout(tuple(channels), utc=utc)
        self.times, self.size, self.live = np.asarray(times), size, live
        self.next, self.closed = 0, False

    def read(self):
        while self.live or self.next < len(self.times):
            rows = np.arange(self.next, min(self.next + self.size, len(self.times)))
            self.next += len(rows)
            samples = np.tile(rows[:, None], len(self.layout.channels)).astype(float)
            yield [Block(self.stream, self.layout, samples, self.times[rows])][: len(rows)]

    def position(self):
        return {"next": self.next}

    def seek(self, position):
        self.next = position["next"]

    def progress(self):
        return self.next / len(self.times)

    def close(self):
        self.closed = True


class Scripted(Source):
    def __init__(self, *items):
        self.items = items

    def read(self):
        for item in self.items:
            if isinstance(item, Exception):
                raise item
            yield [item]


def values(batches):
    return [
        (item.sensors[sensor], time, value)
        for batch in batches
        for item in batch
        for sensor, time, value in zip(item.sensor, item.times, item.values, strict=True)
    ]


def aligned(*sources, **options):
    alignment, blocks = Alignment(AlignOptions(**options), ()), []
    for batch in MergedSource(sources).read():
        blocks += [block for item in batch for block in alignment.feed(item)]
    blocks += alignment.finish()
    return alignment, blocks[0], np.concatenate([block.samples for block in blocks])


def random_tables(seed, size, wild=0):
    random = np.random.default_rng(seed)
    tables = []
    for stream, channels in [("one", "a"), ("two", "bc"), ("three", "d")]:
        times = np.cumsum(random.integers(0, 3, random.integers(0, 60))).astype(float)
        times -= times[:1]  # they overlap
        late = times[9:]
        late += (random.random(len(late)) < wild) * random.normal(0, 50, len(late)).round()
        tables.append(Table(stream, channels, times, size))
    return tables


@given(st.integers(0, 2**32), st.integers(1, 70))
def test_the_merge_is_a_stable_sort_by_time(seed, size):
    tables = random_tables(seed, size)
    readings = [
        (name, time, row)
        for table in tables
        for row, time in enumerate(table.times)
        for name in table.layout.channels
    ]
    assert values(MergedSource(tables).read()) == sorted(readings, key=lambda each: each[1])


@given(st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 20))
def test_resuming_after_every_batch_with_other_cuts_changes_nothing(seed, size, other_size):
    expected = values(MergedSource(random_tables(seed, 1000, wild=0.1)).read())
    source, found = MergedSource(random_tables(seed, size, wild=0.1)), []
    while batches := list(islice(source.read(), 1)):
        found += values(batches)
        position = json.loads(json.dumps(source.position()))
        source = MergedSource(random_tables(seed, other_size, wild=0.1))
        source.seek(position)
    assert found == expected


def test_a_version_1_position_resumes():
    common = {"sensors": ["v"], "ahead": 8, "dated": False, "utc": False, "complete": True}
    inputs = [
        {"source": {"next": 7}, "taken": 2, "stream": "a", **common},
        {"source": None, "taken": 8, "stream": "b", **common},
    ]
    source = MergedSource([Table(name, "v", np.arange(10.0)) for name in "ab"])
    names = {"stream": "a+b", "names": ["a.v", "b.v"], "numbers": [[0], [1]]}
    source.seek({"version": 1, "inputs": inputs, **names})
    assert values(source.read()) == [("b.v", 8, 8), ("a.v", 9, 9), ("b.v", 9, 9)]


def test_only_shared_names_get_a_prefix():
    times = np.arange(40.0)
    _, block, _ = aligned(Table("in", "tp", times + 0.1), Table("in", "t", times))
    assert (block.stream, block.layout.channels) == ("in+in", ("in.t", "p", "in#2.t"))


def test_a_file_that_starts_much_later_is_still_a_channel(caplog):
    times = np.arange(2000.0)
    _, _, samples = aligned(Table("a", "x", times, 500), Table("b", "y", times[1500:], 500))
    np.testing.assert_array_equal(samples[:, 1], [np.nan] * 1500 + list(range(500)))
    assert "y had too few readings at the start" in caplog.text


@pytest.mark.parametrize("wild", [1e9, -1e9, np.nan])
@pytest.mark.parametrize("row", [6, 50])
def test_a_wild_time_does_not_hold_back_its_file(wild, row):
    times = np.arange(300.0)
    broken = np.where(times == row, wild, times)
    alignment, _, samples = aligned(Table("a", "x", broken), Table("b", "y", times))
    np.testing.assert_array_equal(samples.T, [np.where(times == row, np.nan, times), times])
    assert alignment.late + alignment.dropped == 1


def test_long_format_merges_too():
    long = Readings("log", ("p", "q"), np.array([1, 0]), np.array([0.5, 1.5]), np.array([7.0, 8]))
    source = MergedSource([Table("a", "x", [0.0, 1]), Scripted(long)])
    assert not source.seekable
    assert values(source.read()) == [("x", 0, 0), ("q", 0.5, 7), ("x", 1, 1), ("p", 1.5, 8)]


def test_a_followed_file_that_is_silent_does_not_stall_the_other():
    a, b = Table("a", "x", np.arange(30.0), live=True), Table("b", "y", [0.0], live=True)
    source = MergedSource([a, b])
    batches = source.read()
    assert source.live
    assert len(values(islice(batches, 40))) == 31
    b.times = np.array([0, 1e9])
    assert values(islice(batches, 10)) == [("y", 1e9, 1)]
    a.times, b.times = np.arange(32.0), np.array([0, 1e9, 30.5])
    assert sorted(time for _, time, _ in values(islice(batches, 20))) == [30, 30.5, 31]


def test_the_readings_before_an_error_are_delivered():
    good = Block("b", Layout(("y",)), np.ones((3, 1)), np.arange(3.0))
    source = MergedSource([Table("a", "x", np.arange(50.0)), Scripted(good, ConnectorError("bad"))])
    batches = []
    with pytest.raises(ConnectorError, match="bad"):
        batches.extend(source.read())
    assert [time for _, time, _ in values(batches)] == [0, 0, 1, 1, 2, 2]


def test_times_must_exist_and_be_of_one_kind(caplog):
    dates = np.arange(40).astype("M8[s]").astype("M8[ns]")
    with pytest.raises(ConnectorError, match="'b' has no times"):
        aligned(Table("a", "x", dates), Scripted(Block("b", Layout(("y",)), np.ones((3, 1)))))
    with pytest.raises(ConnectorError, match="a has dates and times, but b has seconds"):
        aligned(Table("a", "x", dates), Table("b", "y", np.arange(40.0)))
    _, block, _ = aligned(Table("a", "x", dates, utc=True), Table("b", "y", dates))
    assert (block.layout.utc, block.times[0]) == (True, dates[0])
    assert "the times of b have no zone" in caplog.text


def test_progress_and_closing_reach_every_source():
    tables = [Table("a", "x", [0.0]), Table("b", "y", [0.0])]
    source = MergedSource(tables)
    assert source.progress() == 0
    list(source.read())
    source.close()
    assert (source.progress(), [table.closed for table in tables]) == (1, [True, True])
