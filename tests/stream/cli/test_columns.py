"""What the options about columns do to the results, for every kind of source."""

import json

import numpy as np
import pytest

from tests.support import csv_rows, invoke

N = 400
CHANCE = np.random.default_rng(8)
A, B, C, D = (CHANCE.normal(size=N) + 0.5 * CHANCE.normal(size=(4, N))).round(4)
TIMES = np.arange(N) / 100
HOLED = np.where(np.arange(N) % 50 > 40, np.nan, B)


def table(path, header, *columns):
    lines = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *lines, ""]))
    return path


def results(*arguments, window="all"):
    done = invoke("run", *arguments, "--window", window, "--measures", "similarity_distance")
    return [(row["n"], row["similarity_distance"]) for row in csv_rows(done.stdout)]


def sources(folder, second):
    """The same three channels as an array, a table, readings, and two files."""
    np.save(folder / "a.npy", np.column_stack([A, C, second]))
    names, values = ["ch1", "ch2", "ch3"] * N, np.column_stack([A, C, second]).ravel()
    wide = table(folder / "wide.csv", "time,ch1,ch2,ch3", TIMES, A, C, second)
    return {
        "array": [folder / "a.npy"],
        "table": [wide],
        "aligned": [wide, "--align", "10ms"],
        "long": [table(folder / "long.csv", "time,sensor,value", TIMES.repeat(3), names, values)],
        "merged": [
            table(folder / "one.csv", "time,ch1,ch2", TIMES, A, C),
            table(folder / "two.csv", "time,ch3", TIMES, second),
        ],
    }


@pytest.mark.parametrize("kind", ["array", "table", "aligned", "long", "merged"])
def test_exclude_and_missing(tmp_path, kind):
    expected = results(table(tmp_path / "clean.csv", "time,ch1,ch3", TIMES, A, HOLED))
    source = sources(tmp_path, np.nan_to_num(HOLED, nan=7.5))[kind]
    for name in ("ch2", "2"):
        assert results(*source, "--exclude", name, "--missing", "7.5") == expected
    assert "no channel 'ch9'" in invoke("run", *source, "--exclude", "ch9", expect=2).stderr
    both = invoke("run", *source, "--exclude", "ch2", "--pair", "1:2", expect=2)
    assert "both asked for and left out" in both.stderr


def test_a_column_that_is_no_signal_can_be_excluded(tmp_path):
    path = table(tmp_path / "t.csv", "RecNo,a,broken,b", range(N), A, [*C[:-1], "?!"], B)
    assert results(path, "--exclude", "RecNo,broken") == results(path, "--channels", "a,b")


def test_options_that_cannot_apply_are_not_ignored(tmp_path):
    [array] = sources(tmp_path, B)["array"]
    for option in ("--stream-column", "--labels", "--missing"):
        assert option in invoke("run", array, option, "word", expect=2).stderr
    assert "--decimal has no effect" in invoke("run", array, "--decimal", "comma").stderr


def test_a_code_in_any_source_is_pointed_out(tmp_path):
    [array] = sources(tmp_path, np.nan_to_num(HOLED, nan=-9999))["array"]
    assert (
        "of ch3. If it stands for no reading, give --missing -9999" in invoke("run", array).stderr
    )
    assert "-9999" not in invoke("run", array, "--missing", "none").stderr


def test_devices_have_the_results_of_their_own_files(tmp_path):
    """The second is slower and comes later in the file, so it must learn its own clock."""
    own = [(TIMES, A, B), (TIMES * 2, C, D)]
    alone = [table(tmp_path / f"{i}.csv", "time,a,b", *each) for i, each in enumerate(own)]
    site = table(tmp_path / "site.csv", "time,a,b,device", *np.hstack(own), "p" * N + "q" * N)
    expected = [row for path in alone for row in results(path, window="1s")]
    assert results(site, window="1s") == expected
    assert "cannot be merged" in invoke("run", site, alone[0], expect=2).stderr


def test_a_rate_that_contradicts_the_times(tmp_path):
    path = table(tmp_path / "t.csv", "time,a,b", TIMES, A, B)
    assert "250 Hz, but the times show 100 Hz" in invoke("run", path, "--rate", 250).stderr
    assert "times show" not in invoke("run", path, "--rate", 101).stderr
    path.write_text(f"Sample rate: 50 Hz\n{path.read_text()}")
    assert "the input states 50 Hz" in invoke("run", path).stderr


def test_inspect_shows_roles_and_reasons(tmp_path):
    path = table(tmp_path / "t.csv", "RecNo,time,a,b,phase", range(N), TIMES, A, B, "x" * N)
    found = json.loads(invoke("inspect", path, "--json", "--labels", "phase").stdout)
    roles = [column["role"] for column in found["columns"]]
    assert (found["shape"], roles) == ("wide", ["counter", "time", "signal", "signal", "label"])
    assert found["columns"][4] == {"name": "phase", "role": "label", "reason": "named by --labels"}
    text = invoke("inspect", path, "--missing", "-1", "--missing", "ERR").stdout
    assert "RecNo  counter  its name, and it counts" in text
    assert "--missing -1 --missing ERR --window" in text
