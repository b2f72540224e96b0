"""`--each`, `--summary`, and the settings that a Parquet file records."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ordstream
from tests.stream.notebook.frames import csv_frame
from tests.support import csv_rows, invoke

SPANS = ("--window", 60, "--hop", 7)
DISTANCE = "similarity_distance"
STATES = np.repeat(["rest", "task", "blip", "rest", None], [150, 150, 20, 130, 50])


def recording(seed=0, rate=1):
    values = np.random.default_rng(seed).normal(size=(500, 3)).cumsum(axis=1)
    return pd.DataFrame(values, pd.Index(np.arange(500) / rate, name="time"), ["a", "b", "c"])


def saved(frame, path):
    path.parent.mkdir(exist_ok=True)
    frame.to_csv(path)
    return path


def recorded(path):
    metadata = pq.read_metadata(path).metadata
    assert metadata[b"ordstream.version"].decode() == ordstream.__version__
    assert metadata[b"ordstream.format_version"] == b"1"
    return json.loads(metadata[b"ordstream.settings"])


@pytest.mark.parametrize(
    ("settings", "reach"),
    [
        ({}, 0),
        ({"delay": "1,6", "lag": "-4"}, 4),
        ({"measures": f"{DISTANCE},transfer_entropy", "horizon": 9}, 9),
    ],
)
def test_a_summary_has_only_windows_that_rest_on_one_condition(tmp_path, settings, reach):
    frame = recording().assign(state=STATES)
    flags = [text for name, value in settings.items() for text in (f"--{name}", value)]
    path, out = saved(frame, tmp_path / "data.csv"), tmp_path / "means.csv"
    done = invoke("run", path, *SPANS, "--labels", "state", "--summary", out, *flags)
    assert "no window lies wholly inside blip" in done.stderr
    rows, found = csv_frame(done.stdout), csv_frame(out.read_text())
    spans = rows["sample"] - 60 - 2 * rows.get("delay", 1) - reach
    seen = [set(STATES[max(a, 0) : b]) for a, b in zip(spans, rows["sample"], strict=True)]
    rows["condition"] = [own.pop() if len(own) == 1 else None for own in seen]
    keys = ["condition", "source", "target", *["delay"] * ("delay" in settings)]
    expected, by_key = rows.groupby(keys)[DISTANCE], found.set_index(keys).sort_index()
    assert by_key["windows"].to_dict() == expected.size().to_dict()
    np.testing.assert_allclose(by_key[DISTANCE], expected.mean(), 1e-12)
    with pytest.warns(UserWarning, match="blip"):
        result = ordstream.coupling(frame, window=60, hop=7, labels="state", **settings)
        pd.testing.assert_frame_equal(result.by_condition(), found, check_exact=True)


def test_each_file_gives_the_rows_that_it_gives_alone(tmp_path):
    names = {"a/rest": "a/rest.csv", "b/rest": "b/rest.csv", "task": "b/task.csv"}
    paths = [saved(recording(n, n + 1), tmp_path / name) for n, name in enumerate(names.values())]
    flags = ["--window", "60s", "--hop", "30s"]
    out, means = tmp_path / "all.parquet", tmp_path / "means.parquet"
    done = invoke("run", *paths, "--each", *flags, "--to", "-", "--to", out, "--summary", means)
    alone = [csv_frame(invoke("run", path, *flags).stdout) for path in paths]
    named = (rows.assign(stream=name) for rows, name in zip(alone, names, strict=True))
    pd.testing.assert_frame_equal(csv_frame(done.stdout), pd.concat(named, ignore_index=True))
    summary = pd.read_parquet(means).query("source == 'b'")
    assert (summary["stream"].tolist(), set(summary["condition"])) == (list(names), {"all"})
    assert summary[DISTANCE].iloc[1] == pytest.approx(alone[1][DISTANCE][2::3].mean())
    settings = recorded(out)
    assert [settings["streams"][name]["window"] for name in names] == [60, 120, 180]
    assert settings["length"] == 3 and settings == recorded(means)


def test_every_failure_is_reported_and_the_rest_go_on(tmp_path):
    lone = [saved(recording()[["a"]], tmp_path / f"lone{n}.csv") for n in range(7)]
    (tmp_path / "broken.edf").write_bytes(b"0" * 300)
    devices = pd.concat({"p": recording(), "q": recording(1)}, names=["device"])
    good = [saved(recording(), tmp_path / "first.csv"), saved(devices, tmp_path / "plant.csv")]
    bad = [*lone, tmp_path / "broken.edf", tmp_path / "absent.csv"]
    done = invoke("run", good[0], *bad, good[1], "--each", *SPANS, expect=2)
    assert {row["stream"] for row in csv_rows(done.stdout)} == {"first", "plant/p", "plant/q"}
    assert all(f"failed: {path}: " in done.stderr for path in bad)
    assert "error: 9 of 11 inputs failed" in done.stderr
    with pytest.warns(UserWarning) as caught:
        result = ordstream.coupling(tmp_path / "*.csv", each=True, window=60, hop=7)
    assert len(result.to_pandas()) == len(csv_rows(done.stdout))
    assert sum("no pair to analyse" in str(each.message) for each in caught) == 7


def test_recordings_in_memory_are_numbered():
    result = ordstream.coupling([recording(), recording(1)], each=True, window=60)
    assert result.to_xarray()["stream"].values.tolist() == ["#1", "#2"]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--each --checkpoint state", "cannot be combined with --checkpoint"),
        ("--each --follow", "cannot be combined with --follow"),
        ("data.csv --each", "given 2 times"),
        ("- --each", "takes files"),
        ("--each --to data.csv", "would overwrite the input"),
        ("--summary means.csv --checkpoint state", "one unbroken run"),
        ("--summary data.csv", "would overwrite the input"),
        ("--summary means.xlsx", "Give a .csv"),
    ],
)
def test_refusals(tmp_path, monkeypatch, flags, said):
    monkeypatch.chdir(tmp_path)
    before = saved(recording(), tmp_path / "data.csv").read_bytes()
    assert said in invoke("run", "data.csv", *flags.split(), expect=2).stderr
    assert (tmp_path / "data.csv").read_bytes() == before


def test_a_summary_on_stdout_takes_the_place_of_the_rows():
    rows = csv_rows(invoke("run", "henon:?samples=2000", "--summary", "-").stdout)
    assert [(row["condition"], row["windows"]) for row in rows] == [("all", "11")]


def test_parquet_records_no_secret_and_keeps_its_settings_when_resumed(tmp_path, monkeypatch):
    monkeypatch.setenv("ORDSTREAM_KAFKA_PASSWORD", "hunter2")
    path, out = saved(recording(rate=2), tmp_path / "data.csv"), tmp_path / "out.parquet"
    command = ["run", path, "--window", "30s", "--to", out, "--checkpoint", tmp_path / "state"]
    with monkeypatch.context() as crashing:
        crashing.setattr(
            "ordstream.connectors.files.parquet_sink.ResumableWriter.close", lambda _: None
        )
        invoke(*command)
    assert not out.exists()
    invoke(*command)
    assert {"window": 60, "hop": 6, "analysed": list("abc")}.items() <= recorded(out).items()
    assert b"hunter2" not in out.read_bytes()
