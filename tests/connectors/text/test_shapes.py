"""Tables whose rows are not one series of samples, in every format that holds a table."""

import itertools
import json

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from ordstream.connectors.files.arrow_source import open_arrow
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.text import feeds
from ordstream.connectors.text.options import TextOptions
from tests.connectors.text.reading import Outcome, opened, read, read_piped
from tests.support import ROOT

N = 120
A, B = np.round(np.cumsum(np.random.default_rng(1).normal(size=(2, 2, N)), axis=2), 2).tolist()


def text_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def in_each_format(folder, text, **options):
    (folder / "t.csv").write_text(text)
    table = pa.csv.read_csv(folder / "t.csv")
    pq.write_table(table, folder / "t.parquet", row_group_size=50)
    (folder / "t.json").write_text(json.dumps(table.to_pylist(), indent=1))
    yield from (read(folder / f"t.{kind}", **options) for kind in ("csv", "parquet", "json"))
    source = open_arrow(table, "t", ConnectorOptions(text=TextOptions(**options)))
    yield Outcome([item for batch in source.read() for item in batch], {}, None)


def by_stream(outcome):
    assert outcome.error is None
    streams = dict.fromkeys(item.stream for item in outcome.items)
    return {s: Outcome([i for i in outcome.items if i.stream == s], {}, None) for s in streams}


def labels(outcome):
    found = []
    for block in outcome.items:
        own = [None] * len(block.times)
        for label, start, stop in block.annotations:
            own[start:stop] = [label] * (stop - start)
        found += own
    return found


DEVICES = [
    (n, name, *(s[n] for s in both)) for n in range(N) for name, both in (("a", A), ("b", B))
]
BY_DEVICE = sorted(DEVICES, key=lambda row: row[1])


@pytest.mark.parametrize("rows", [DEVICES, BY_DEVICE], ids=["in turn", "grouped"])
def test_each_device_is_a_stream(tmp_path, rows):
    text = text_of("time,device,x,y", rows)
    piped = read_piped(text.encode(), longest=900, stream_column="device")
    for outcome in [*in_each_format(tmp_path, text), piped]:
        streams = by_stream(outcome)
        assert {name: own.samples.T.tolist() for name, own in streams.items()} == {"a": A, "b": B}
        assert streams["b"].times.tolist() == list(range(N))


def test_a_device_far_down_a_large_file_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(feeds, "READ_BYTES", 4000)
    rows = [(n, "ab"[n // 3000], n % 7 + 0.5, n % 5) for n in range(3100)]
    (tmp_path / "t.csv").write_text(text_of("time,device,x,y", rows))
    assert list(by_stream(read(tmp_path / "t.csv"))) == ["a", "b"]


def test_a_pipe_stops_at_a_second_device():
    outcome = read_piped(text_of("time,device,x,y", BY_DEVICE).encode(), longest=900)
    assert f"line {N + 2}, column 2 (device): 'b' is a second device" in outcome.error
    assert outcome.samples.T.tolist() == A


def test_a_pipe_is_checked_against_its_later_rows(caplog):
    rows = [(n // 20, f"m{n % 20}", n % 7 + 0.5, n % 5) for n in range(600)]
    piped = read_piped(
        text_of(
            "time,Anlage,x,y", [(n / 20, *r[1:]) for n, r in enumerate(rows[:8])] + rows[8:]
        ).encode(),
        longest=900,
    )
    assert "--stream-column Anlage" in piped.error
    read_piped(text_of("lfd,x,y", [(n, *r[2:]) for n, r in enumerate(rows)]).encode(), longest=900)
    assert "--exclude lfd" in caplog.text


def test_a_row_without_its_device(tmp_path):
    text = text_of("time,device,x,y", DEVICES).replace("\n50,b,", "\n50,,")
    for outcome in itertools.islice(in_each_format(tmp_path, text), 3):
        assert "leaves the row without a stream" in outcome.error
        assert sum(len(block.samples) for block in outcome.items) == 101


def test_long_format_by_stream(tmp_path):
    rows = [
        (t, device, name, v) for t, device, *vs in DEVICES for name, v in zip("xy", vs, strict=True)
    ]
    for outcome in in_each_format(
        tmp_path, text_of("time,rig,tag,value", rows), stream_column="rig"
    ):
        assert by_stream(outcome)["b"].readings == [(t, n, v) for t, d, n, v in rows if d == "b"]


@pytest.mark.parametrize(("good", "bad"), [(192, 24), ("Good", "Bad_CommFailure")])
def test_values_of_bad_quality_are_missing(tmp_path, good, bad):
    rows = [(t, name, x, bad if t % 9 == 4 else good) for t, name, x, _ in DEVICES]
    for outcome in in_each_format(tmp_path, text_of("time,TagName,Value,Quality", rows)):
        assert outcome.readings == [(t, n, x if q == good else None) for t, n, x, q in rows]


def test_unknown_quality_codes_are_not_applied(tmp_path, caplog):
    rows = [(t, name, x, t % 2) for t, name, x, _ in DEVICES]
    outcome = next(in_each_format(tmp_path, text_of("time,tag,value,quality", rows)))
    assert outcome.readings == [row[:3] for row in rows]
    assert "no known convention" in caplog.text


def test_channels_with_times_of_their_own(tmp_path):
    flow, level = [*enumerate(A[0])], [(30 + 2 * n, v) for n, v in enumerate(A[1][:100])]
    rows = [(*f, *v) for f, v in zip(flow, level + [("", "")] * 20, strict=True)]
    expected = [(t, "Flow", v) for t, v in flow] + [(t, "Level", v) for t, v in level]
    for outcome in in_each_format(tmp_path, text_of("Flow Time,Flow,Level Time,Level", rows)):
        assert sorted(outcome.readings) == sorted(expected)
        assert np.diff([time for time, _, _ in outcome.readings]).min() >= 0


def test_a_sparse_table_gives_readings(tmp_path):
    expected = [(t + 0.25 * (name == "b"), name, x) for t, name, x, _ in DEVICES]
    text = text_of("time,a,b", [(t, x, "") if n == "a" else (t, "", x) for t, n, x in expected])
    for outcome in [*in_each_format(tmp_path, text), read_piped(text.encode(), longest=900)]:
        assert outcome.readings == expected


def test_runs_of_labels_become_annotations(tmp_path):
    phases = [["rest", "", "task"][n // 25 % 3] for n in range(N)]
    text = text_of("time,phase,x,y", zip(range(N), phases, *A, strict=True))
    piped = read_piped(text.encode(), longest=200, labels="phase")
    for outcome in [*in_each_format(tmp_path, text, labels="phase"), piped]:
        assert labels(outcome) == [phase or None for phase in phases]
        assert outcome.samples.T.tolist() == A


def test_codes_and_words_for_missing_values(tmp_path):
    x = np.where(np.arange(N) % 10 > 6, np.nan, A[0])
    for code, options in [("-9999", {}), ("ERR", {"missing": ("ERR",)})]:
        text = text_of("x,y", zip(x, A[1], strict=True)).replace("nan", code)
        for outcome in in_each_format(tmp_path, text, **options):
            np.testing.assert_array_equal(outcome.samples.T, [x, A[1]])


SHAPES = {
    "devices.csv": text_of("time,device,x,y", DEVICES),
    "clocks.csv": text_of("time,device,x,y", [(f"{t % 24}:00", *r) for t, *r in DEVICES]),
    "own.csv": text_of("t1,x,t2,y", zip(range(N), A[0], range(9, N + 9), A[1], strict=True)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_stored_positions_of_the_new_shapes(tmp_path, monkeypatch, name):
    monkeypatch.setattr(feeds, "READ_BYTES", 701)
    (tmp_path / name).write_text(SHAPES[name])
    stored = json.loads((ROOT / "tests/fixtures/table_positions_v2.json").read_text())[name]
    whole, rest = (by_stream(read(tmp_path / name, at)) for at in (None, stored["position"]))
    for stream, count in stored["delivered"].items():
        if name == "own.csv":
            assert rest[stream].readings == whole[stream].readings[count:]
        else:
            assert rest[stream].times.tolist() == whole[stream].times[count:].tolist()
            assert rest[stream].samples.tolist() == whole[stream].samples[count:].tolist()


def test_a_table_begun_by_the_first_release_goes_on_as_it_was_read_then(tmp_path, caplog):
    rows = [(t, 17 + (name == "b"), 900 + t, x, y) for t, name, x, y in DEVICES]
    (tmp_path / "t.csv").write_text(text_of("time,node_id,RecNo,x,y", rows))
    source = opened(tmp_path / "t.csv")
    source.seek({"version": 1, "empty_rows": 0, "offset": 0, "line": 1, "row": 42})
    [[block]] = source.read()
    source.close()
    assert (block.stream, block.layout.channels) == ("t", ("node_id", "RecNo", "x", "y"))
    assert block.samples.tolist() == [list(row[1:]) for row in rows[40:]]
    assert (source.position()["version"], "start a new run" in caplog.text) == (1, True)


@pytest.mark.parametrize(("more", "was_wide"), [("", False), (",192", True)])
def test_a_first_release_checkpoint_within_the_first_batch(tmp_path, more, was_wide):
    header = "time,tag,value" + ",quality" * was_wide
    (tmp_path / "t.csv").write_text(
        text_of(header, [(t, n, f"{x}{more}") for t, n, x, _ in DEVICES])
    )
    source = opened(tmp_path / "t.csv")
    source.close()
    assert (source.first_release_start is not None) == was_wide
    outcome = read(tmp_path / "t.csv", source.first_release_start)
    assert not was_wide or outcome.layout.channels == ("value", "quality")
