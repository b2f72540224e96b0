"""`run`, `send`, `inspect` and `demo`, as users call them."""

import json
import os
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest

from ordstream import Monitor
from ordstream.operators.algebra import KleinGroup
from tests import reference
from tests.operators.signals import coupled
from tests.support import ROOT, csv_rows, invoke


def rows_of(*arguments):
    return csv_rows(invoke("run", *arguments).stdout)


def pairs_of(*arguments):
    rows = rows_of(*arguments, "--window", 600)
    return [f"{row['source']}>{row['target']}" for row in rows]


@pytest.mark.parametrize(
    ("name", "options"),
    [("pair_default", ""), ("pair_l4", "--length 4 --delay 2 --lag -3 --horizon 2")],
)
def test_published_rows(data, name, options):
    options = f"--window 200 --hop 100 --measures all {options}".split()
    found = rows_of(data / "reference/pair.csv", *options)
    expected = csv_rows((data / f"reference/{name}.csv").read_text())
    for row, wanted in zip(found, expected, strict=True):
        assert (row["stream"], row["time"], row["source"], row["target"]) == ("pair", "", "x", "y")
        for column, value in wanted.items():
            assert float(row[column]) == pytest.approx(float(value), abs=1e-9), column


def test_real_eeg_to_parquet_equals_the_reference(data, tmp_path):
    path, out = data / "eeg/seizure_8ch.csv", tmp_path / "coupling.parquet"
    invoke("run", path, "--window", "10s", "--hop", "1s", "--ties", "first", "--to", out)
    rows = pyarrow.parquet.read_table(out).to_pylist()
    assert len(rows) == 317 * 28
    assert ",".join(rows[0]).startswith("stream,sample,time,source,target,n,similarity_distance,")
    samples = np.loadtxt(path, delimiter=",", skiprows=1)[:3000]
    expected = reference.rows(samples[:, 2], samples[:, 8], window=1000, hop=100)
    found = [row for row in rows if (row["source"], row["target"]) == ("c4", "t5")]
    for row, (sample, wanted) in zip(found, expected.items(), strict=False):
        assert (row["sample"], row["time"]) == (sample, samples[sample - 1, 0])
        assert {column: row[column] for column in wanted} == pytest.approx(wanted, abs=1e-9)


def test_choosing_channels_and_pairs(table):
    path = table()
    assert pairs_of(path) == ["a>b", "a>c", "b>c"]
    assert pairs_of(path, "--channels", "C,1") == ["c>a"]
    assert pairs_of(path, "--pair", "3:2", "--pair", "a:a", "--lag", 1) == ["c>b", "a>a"]
    assert pairs_of(path, "--channels", "a,b", "--pair", "c:a") == ["a>b", "c>a"]
    assert pairs_of(table(header="x:1,y,z:2"), "--pair", "z:2:x:1") == ["z:2>x:1"]


def test_a_stated_rate_gives_durations_and_times(table):
    rows = rows_of(
        table(times=None), "--rate", 50, "--window", "4s", "--hop", "8s", "--pair", "a:b"
    )
    assert [(row["sample"], row["time"]) for row in rows] == [("200", "3.98"), ("600", "11.98")]


def test_window_all_ends_with_a_row(table):
    rows = rows_of(table(), "--window", "all", "--hop", 250, "--pair", "a:b")
    assert [(row["sample"], row["n"], row["time"]) for row in rows] == [
        ("250", "248", "2.49"),
        ("500", "498", "4.99"),
        ("600", "598", "5.99"),
    ]


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("--half-life 1s --hop 300", {"half_life": 100, "hop": 300}),
        ("--window 500 --lag -1..1", {"window": 500, "lag": [-1, 0, 1]}),
        ("--window 500 --thresholds -1,0.5", {"window": 500, "thresholds": [-1, 0.5]}),
        ("--window 600 --surrogates 39 --seed 4", {"window": 600, "surrogates": 39, "seed": 4}),
        ("--window 500 --threads 2 --miller-madow", {"window": 500, "miller_madow": True}),
        (
            "--window 500 --measures kl_divergence --reference 3,1,1,1,1,2",
            {"window": 500, "measures": "kl_divergence", "reference": [3, 1, 1, 1, 1, 2]},
        ),
    ],
)
def test_flags_reach_the_monitor(table, options, arguments):
    rows = rows_of(table(), *options.split())
    results = Monitor(["a", "b", "c"], **arguments).update(coupled(600, 3))
    assert list(rows[0])[5:] == list(results)
    for column, values in results.items():
        assert [float(row[column]) for row in rows] == values.ravel().tolist()


@pytest.mark.parametrize(
    "group",
    [
        "klein",
        "Z2xZ2",
        "Klein\n0.0 1e0 2 3 \n1 0 3 2\n2 3 0 1\n3 2 1 0\n",
        "sep=,\n,*,c,b,a,e\n,e,c,b,a,e\n,a,b,c,e,a\n,b,a,e,c,b\n,c,e,a,b,c\n",
        "0,1,2,3\n1,0,3,2\n2,3,0,1\n3,2,1,0\n",
        "\ufeff;e;a;b;c\r\ne;e;a;b;c\r\na;a;e;c;b\r\nb;b;c;e;a\r\nc;c;b;a;e\r\n\r\n",
    ],
)
def test_group_valued_streams(table, group):
    symbols = np.random.default_rng(0).integers(0, 4, (600, 3))
    path = table(samples=symbols)
    if "\n" in group:
        Path("group.csv").write_text(group)
    rows = rows_of(path, "--window", 600, "--group", "group.csv" if "\n" in group else group)
    results = Monitor(["a", "b", "c"], window=600, group=KleinGroup()).update(symbols)
    found = [float(row["similarity_distance"]) for row in rows]
    assert found == results["similarity_distance"][0].tolist()


@pytest.mark.parametrize(("jump", "n"), [(0.5, 298), (5.0, 48), (-20.0, 298)])
def test_gaps_and_clock_resets(table, jump, n):
    times = np.arange(600) / 100
    times[500:] += jump
    rows = rows_of(table(times=times), "--window", 300, "--hop", 250, "--pair", "a:b")
    assert [int(row["n"]) for row in rows] == [298, n]
    ignored = rows_of("in.csv", "--window", 300, "--hop", 250, "--pair", "a:b", "--max-gap", "1h")
    assert [int(row["n"]) for row in ignored] == [298, 300]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--channels a,q", "no channel 'q'. The channels are a, b, c."),
        ("--pair a:9", "number from 1 to 3"),
        ("--pair a", "Give source:target"),
        ("--channels a", "no pair to analyse"),
        ("--window 10s", "Add --rate HZ"),
        ("--window ten", "neither a number of samples nor a duration"),
        ("--hop 0", "less than one sample"),
        ("--window 2000000000", "limit is 2 GiB"),
        ("--window 100 --half-life 10", "one or the other"),
        ("--length 9", "from 2 to 8"),
        ("--lag soon", "whole samples"),
        ("--lag 0..999999999999", "number of lags"),
        ("--measures entropie", "Did you mean entropy?"),
        ("--reference unifrom", "uniform, independent"),
        ("--thresholds 1,x", "not a list of numbers"),
        ("--group nonsense", "neither a group nor a file"),
        ("--group z3", "sample 1 of channel 1"),
        ("--rate -1", "above 0"),
        ("--rate nan", "above 0"),
        ("--speed 0", "above 0"),
        ("--speed 1", "needs times or a rate"),
        ("--max-gap 5", "not a duration"),
        ("--threads 0", "threads must be"),
        ("--to out.txt", "Use one of"),
        ("--to no/such/folder.csv", "folder"),
        ("--to ./in.csv", "would overwrite the input"),
        ("--to x.csv --to ./x.csv", "would overwrite another output"),
        ("--config none.toml", "Check the path"),
    ],
)
def test_refusals(table, options, message):
    before = Path(table(times=None)).read_bytes()
    done = invoke("run", "in.csv", *options.split(), expect=2)
    assert message in done.stderr
    assert done.stderr.count("error:") == 1
    assert Path("in.csv").read_bytes() == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_output_never_overwrites_the_input_under_another_name(table, link):
    link(table(), "alias.csv")
    for command in ("run", "send"):
        assert "overwrite" in invoke(command, "in.csv", "--to", "alias.csv", expect=2).stderr


def test_a_refused_run_leaves_an_earlier_output_alone(table):
    invoke("run", table(), "--window", 100, "--to", "out.csv")
    before = Path("out.csv").read_bytes()
    invoke("run", "in.csv", "--window", 100, "--pair", "a:q", "--to", "out.csv", expect=2)
    assert Path("out.csv").read_bytes() == before


def test_a_bad_cell_is_placed_and_the_rows_before_it_are_kept(table):
    lines = Path(table()).read_text().splitlines()
    lines[400] = "3.99,1,oops,2"
    Path("in.csv").write_text("\n".join(lines))
    done = invoke("run", "in.csv", "--window", 100, "--to", "out.parquet", expect=2)
    assert "line 401" in done.stderr and "oops" in done.stderr
    assert pyarrow.parquet.read_table("out.parquet")["sample"][-1].as_py() == 390


def test_warnings(table):
    samples = coupled(600, 3)
    samples[:, 1], samples[:, 2] = 7, np.round(samples[:, 2] / 3)
    done = invoke("run", table(samples=samples), "--length", 6)
    for words in ("shorter than the window of 1000", "too short for the 720", "flat so far: b."):
        assert words in done.stderr
    assert "heavily tied: c (" in done.stderr
    assert done.stdout.startswith("stream,sample,") and done.stdout.count("\n") == 1
    assert "warning" not in invoke("run", table(), "--window", 100).stderr


def test_control_characters_in_names_never_reach_the_terminal(table):
    path = table(header="a\x1b[2J,b,c")
    assert "\x1b" not in invoke("run", path, "--pair", "q:b", expect=2).stderr
    assert "\x1b" not in invoke("inspect", path).stdout


def test_a_released_config_file_and_flags_that_override_it(table):
    config = ROOT / "tests/fixtures/config_v1.toml"
    flags = f"{table()} --channels c,a --window 2s --hop 50 --lag -1 --miller-madow".split()
    flags += ["--measures", "entropy,wsmi", "--rate", "100"]
    assert invoke("run", "--config", config).stdout == invoke("run", *flags).stdout
    assert {row["source"] for row in rows_of("--config", config, "--channels", "b,c")} == {"b"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_file_saved_on_windows(table, encoding):
    Path("c.toml").write_bytes("# größer\r\nwindow = 600\r\n".encode(encoding))
    assert len(rows_of(table(), "--config", "c.toml")) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw = 5", "Did you mean window?"),
        ("window = 10s", "line 1"),
        ('length = "3"', "length must be a whole number"),
        ("length = true", "length must be a whole number"),
        ('ties = "last"', "random or first"),
        ("[run]\nwindow = 5", "Remove the line [run]"),
        ("version = 2", "Upgrade ordstream"),
        ("max-gap = '1s'\nmax_gap = '2s'", "set twice"),
        ("a = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_in_a_config_file(table, text, message):
    Path("c.toml").write_text(text)
    assert message in invoke("run", table(), "--config", "c.toml", expect=2).stderr


@pytest.mark.parametrize("copy", ["copy.csv", "copy.jsonl", "copy.parquet"])
def test_what_send_writes_gives_the_same_rows(table, copy):
    times = np.arange(600) / 100 + 3 * (np.arange(600) >= 400)
    Path("sent").mkdir()
    invoke(
        "send",
        table("copy.csv", samples=coupled(600, 3, missing=0.01), times=times),
        "--to",
        f"sent/{copy}",
    )
    assert rows_of(f"sent/{copy}", "--window", "1s") == rows_of("copy.csv", "--window", "1s")


def test_replaying_at_a_speed_gives_the_same_rows(table):
    assert rows_of(table(), "--window", "1s", "--speed", 50) == rows_of("in.csv", "--window", "1s")


def test_inspect_a_real_recording(data):
    found = json.loads(invoke("inspect", data / "sensors/skab_valve.csv", "--json").stdout)
    assert (found["samples"], found["gaps"], found["start"][:19]) == (
        1075,
        1,
        "2020-03-09T10:54:34",
    )
    assert found["first_gaps"][0]["after_sample"] == 566
    assert found["rate"] == pytest.approx(1, abs=0.1)
    assert found["ties"]["Pressure"] == pytest.approx(0.45, abs=0.01)


def test_what_inspect_suggests_runs(table):
    t = np.arange(5000)
    slow = np.column_stack([np.sin(t / 20), np.cos(t / 20), np.ones(5000)])
    suggestion = invoke("inspect", table(samples=slow)).stdout.splitlines()[-1].split()
    assert suggestion[:7] == ["ordstream", "run", "in.csv", "--channels", "a,b", "--window", "10s"]
    assert 10 < int(suggestion[-1]) < 20  # a quarter of the steps turn at an eighth of the period
    assert "warning" not in invoke(*suggestion[1:]).stderr


def test_the_demo_passes_through_the_three_regimes():
    rows = csv_rows(invoke("demo", "--speed", 1000, "--to", "-").stdout)
    distance = {int(row["sample"]): float(row["similarity_distance"]) for row in rows}
    assert distance[8000] == pytest.approx(0.5, abs=0.05)
    assert distance[16_000] > 0.8
    assert distance[24_000] < 0.1
    assert "strong synchronisation" in invoke("demo", "--speed", 1000).stdout
