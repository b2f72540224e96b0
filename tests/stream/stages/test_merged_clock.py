"""Several files are merged only on a shared clock."""

import json
from datetime import date, time
from itertools import islice

import edfio
import numpy as np
import pytest

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings import recording
from ordstream.stages.alignment.merged import MergedSource
from tests.connectors.recordings.writers import noise, opened, write_edf, write_xdf, xdf_stream


@pytest.fixture(autouse=True)
def small_batches_in_a_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "_BATCH_SAMPLES", 50)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def edf(tmp_path):
    def write(name, channels, start=None, **settings):
        if start is not None:
            settings |= {
                "starttime": time(12, 0, int(start), round(start % 1 * 1e6)),
                "recording": edfio.Recording(startdate=date(2024, 1, 31)),
            }
        signals = [(channel, 10, noise(200)) for channel in channels]
        return write_edf(tmp_path / f"{name}.edf", signals, **{"annotations": []} | settings)

    return write


def table(name, channels, times):
    values = noise(len(times), len(channels))
    lines = [",".join(map(str, [at, *row])) for at, row in zip(times, values, strict=True)]
    with open(f"{name}.csv", "w") as file:  # noqa: PTH123
        file.write("\n".join([",".join(["time", *channels]), *lines, ""]))
    return f"{name}.csv"


def dates(first):
    return np.datetime64("2024-01-31T12:00:00") + first + np.arange(30)


def merged(*paths, merge=None):
    return MergedSource([opened(path) for path in paths], merge)


def first_times(source):
    found = {}
    for item in (item for batch in source.read() for item in batch):
        for sensor, at in zip(item.sensor, item.times, strict=True):
            found.setdefault(item.sensors[sensor], at)
    return found


def test_recordings_are_placed_by_their_starts(edf):
    paths = edf("late", "a", 7.25), edf("early", "b", 2)
    assert first_times(merged(*paths)) == {"a": 5.25, "b": 0}
    assert first_times(merged(*paths, merge="start")) == {"a": 0, "b": 0}


def test_a_recording_joins_a_table_of_dates(edf):
    found = first_times(merged(edf("e", "a", 7), table("t", "b", dates(3))))
    assert found == {"a": dates(7)[0], "b": dates(3)[0]}


def test_xdf_files_are_placed_by_their_stamps(tmp_path, caplog):
    paths = [
        write_xdf(tmp_path / f"{n}.xdf", *xdf_stream(1, n, "EEG", noise(900, 1), n, late=late))
        for n, late in [("a", 0), ("b", 5)]
    ]
    assert first_times(merged(*paths)) == {"a": 0, "b": 5}
    assert "as if from one computer" in caplog.text


def test_separate_recordings_are_refused(edf):
    seconds = np.arange(30)
    for paths, message in [
        ((edf("s1", "ab", 0), edf("s2", "abc", 0)), r"s1 and s2 have the same channels \(a, b\)"),
        ((table("s1", "ab", seconds), table("s2", "ab", seconds)), "the same channels"),
        ((edf("x", "a", 30), edf("y", "b", 0)), "y ends at 19.9 s and x begins at 30 s"),
        ((table("x", "a", dates(0)), table("y", "b", dates(60))), "x ends at 2024-01-31T12:00:29"),
        ((edf("p", "a", 0), edf("q", "b")), "no date and time for the start of q"),
    ]:
        with pytest.raises(ConnectorError, match=f"{message}.*separate recordings.*--each"):
            first_times(merged(*paths))


def test_what_was_recorded_together_is_merged(edf, caplog):
    twins = edf("s1", "ab", 0), edf("s2", "ab", 1)
    assert first_times(merged(*twins, merge="clock"))["s2.a"] == 1
    chain = edf("x", "a", 0), edf("z", "c", 30), edf("y", "b", 15)
    assert first_times(merged(*chain)) == {"a": 0, "b": 15, "c": 30}
    assert not caplog.text
    loggers = table("in", "ab", dates(0)), table("out", "ab", dates(1))
    assert len(first_times(merged(*loggers))) == 4
    assert "--each" in caplog.text
    mixed = table("m", "a", dates(0)), table("n", "b", 500 + np.arange(30))
    assert first_times(merged(*mixed, merge="start")) == {"a": 0, "b": 0}


def test_clocks_and_labels_survive_resuming(edf):
    rest = [edfio.EdfAnnotation(2, 9, "rest")]
    paths = edf("late", "a", 5, annotations=rest), edf("early", "b", 0)
    source, times, resting = merged(*paths), [], []
    while batches := list(islice(source.read(), 1)):
        for item in batches[0]:
            times += item.times.tolist()
            resting += [at for _, start, stop in item.annotations for at in item.times[start:stop]]
        position, source = json.dumps(source.position()), merged(*paths)
        source.seek(json.loads(position))
    assert times == sorted([*np.arange(200) / 10, *np.arange(50, 250) / 10])
    assert set(resting) == set(np.arange(70, 160) / 10)
