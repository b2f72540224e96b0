"""`ordstream scan` and `ordstream.scan`, as users run them."""

import json
import shlex
from html.parser import HTMLParser

import edfio
import mne
import numpy as np
import pandas
import pytest

import ordstream
from benchmarks.scan_signals import twins, white
from ordstream.scanning import reading
from tests.support import csv_rows, invoke
from tests.test_manual import blocks

RANDOM = np.random.default_rng(0)
NAMES = ["flow, m³/h", "it's <b>$HOME: a", "-noise"]
FRAME = pandas.DataFrame(
    np.column_stack([twins(RANDOM, 4000, noise=0.05, lag=70), white(RANDOM, 4000, 1)]),
    columns=NAMES,
).round(2)


@pytest.fixture
def file(tmp_path):
    FRAME.to_csv(path := tmp_path / "two words.csv", index=False)
    return path


def found(*arguments):
    return json.loads(invoke("scan", *arguments, "--json").stdout)


def rows_of(command, *more):
    return csv_rows(invoke(*shlex.split(command)[1:], *more).stdout)


@pytest.mark.parametrize(
    "options",
    [[], ["--rate", 10, "--band", "0-1", "--decimate", 2], ["--channels", "2,1", "--seed", 3]],
)
def test_the_printed_command_gives_the_reported_distance(file, options):
    scan = found(file, *options)
    best, *others = scan["pairs"]
    assert (scan["version"], best["coupled"], best["leader"]) == (1, True, NAMES[0])
    assert not any(pair["coupled"] for pair in others)
    rows = rows_of(scan["command"])
    assert {(row["source"], row["target"]) for row in rows} == {(best["source"], best["target"])}
    assert max(float(row["similarity_distance"]) for row in rows) < 0.2
    whole = scan["command"].rpartition("--window")[0] + "--window all"
    last = rows_of(whole)[-1]
    assert float(last["similarity_distance"]) == pytest.approx(best["similarity_distance"], 1e-12)


def test_it_answers_in_words_and_in_time(file):
    text = " ".join(invoke("scan", file, "--rate", 10).stdout.split())
    assert text.startswith("1 of 3 pairs is coupled.") and "unrelated" not in text
    assert f"{NAMES[0]} leads {NAMES[1]} by 70 samples (7 s)." in text
    assert "ordstream run" in text and "--rate 10 " in text


def test_python_gives_the_same_table_and_settings_that_work(file):
    scan = ordstream.scan(FRAME, rate=10)
    assert scan.pairs == found(file, "--rate", 10)["pairs"] and scan.command is None
    table, best = scan.to_pandas(), scan.pairs[0]
    assert list(table) == list(best) and table.lag_seconds[0] == 7
    assert scan.map(*NAMES[:2]).loc[best["delay"], 70] == best["similarity_distance"]
    call = repr(scan).splitlines()[-1].strip()
    watched = eval(call, {"ordstream": ordstream, "data": FRAME}).to_pandas()
    assert scan.settings["lag"] == 70 and watched.similarity_distance.max() < 0.2


def test_gaps_and_sensors_on_their_own_clocks_are_read_as_run_reads_them(tmp_path):
    long = FRAME.set_axis(["a", "b", "c"], axis=1).assign(time=np.arange(4000) / 4)
    long = long.drop(range(2000, 2100)).melt("time", var_name="sensor")
    long = long.sort_values(["time", "sensor"])
    long.to_csv(path := tmp_path / "long.csv", index=False)
    scan = found(path)
    assert scan["pairs"][0]["lag_seconds"] == 17.5 and "--align 0.25s" in scan["command"]
    last = rows_of(scan["command"].rpartition("--window")[0] + "--window all")[-1]
    distance = scan["pairs"][0]["similarity_distance"]
    assert float(last["similarity_distance"]) == pytest.approx(distance, 1e-12)


def test_the_command_keeps_the_rate_that_a_slower_channel_imposed(tmp_path):
    rates = {"a": 100, "b": 100, "slow": 50}
    columns = FRAME.to_numpy().T
    signals = [
        edfio.EdfSignal(values[: 40 * rate], rate, label=name)
        for values, (name, rate) in zip(columns, rates.items(), strict=True)
    ]
    edfio.Edf(signals).write(path := tmp_path / "mixed.edf")
    scan = found(path, "--mixed-rates", "average")
    rows = [row for row in rows_of(scan["command"]) if row["target"] == "b"]
    assert scan["pairs"][0]["lag"] == 35 and float(rows[-1]["similarity_distance"]) < 0.1
    assert rows[-1]["sample"] == "2000"


def test_each_stream_of_a_table_has_its_own_scan(tmp_path):
    noise = white(np.random.default_rng(1), 500, 1)[:, 0]
    parts = [
        {"device": name, "a": noise, "b": sign * noise} for name, sign in (("p", 1), ("q", -1))
    ]
    pandas.concat(map(pandas.DataFrame, parts)).to_csv(path := tmp_path / "t.csv", index=False)
    scan = found(path, "--stream-column", "device")
    verdicts = [each["pairs"][0]["verdict"] for each in (scan, *scan["other_streams"])]
    assert verdicts == ["together", "opposed"]


def test_epochs_are_scanned_together_and_no_lag_spans_two():
    samples = twins(np.random.default_rng(1), 3000, white, lag=5, noise=0)
    epochs = samples.reshape(30, 100, 2).transpose(0, 2, 1)[::-1]
    scan = ordstream.scan(mne.EpochsArray(epochs, mne.create_info(2, 100, "eeg"), verbose=False))
    assert (scan.pairs[0]["lag"], scan.pairs[0]["similarity_distance"]) == (5, 0)
    assert "3,000 samples" in repr(scan) and not scan.other_streams


def test_the_commands_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in blocks("docs/scan.md", "sh")[0].splitlines():
        invoke(*shlex.split(command)[1:])
    assert "current leads pressure by 20 samples" in (tmp_path / "scan.html").read_text()
    assert {"delay", "lag"} < set(pandas.read_csv("chosen.csv"))
    assert len(pandas.read_csv("bands.csv").groupby(["band", "delay"])) == 4


def test_inspect_suggests_a_delay_at_which_slow_twins_show(tmp_path):
    np.save(path := tmp_path / "slow.npy", twins(np.random.default_rng(2), 20_000, noise=0.03))
    *_, scan, _, _, run = invoke("inspect", path).stdout.splitlines()
    assert np.mean([float(row["similarity_distance"]) for row in rows_of(run)]) < 0.1
    assert "The pair is coupled" in invoke(*shlex.split(scan)[1:]).stdout


def test_an_endless_source_and_a_long_record_are_read_in_part(file, monkeypatch):
    assert found("henon:?coupling=1.1", "--first", 700)["samples"] == 700
    monkeypatch.setattr(reading, "most_samples", lambda channels: 1000)
    assert "takes the first 1,000 samples" in invoke("scan", file).stderr


@pytest.mark.parametrize(
    ("samples", "options", "words"),
    [
        (np.sin(np.arange(2000)[:, None] / 8 - [0, 1]), {}, "both repeat every 50"),
        (white(RANDOM, 30, 2), {}, "too short"),
        (white(RANDOM, 1000, 2), {"delay": 200}, "too short"),
        (white(RANDOM, 1000, 2) * [1, np.nan], {}, "one of them is flat"),
        (white(RANDOM, 1000, 2), {}, "No coupling was found. Searched 1,000 samples"),
    ],
)
def test_it_says_what_the_record_cannot_tell(samples, options, words):
    scan = ordstream.scan(samples, **options)
    assert words in " ".join(repr(scan).split()) and words.split(".")[0] in scan.to_html()
    assert not json.loads(json.dumps(scan._json(), allow_nan=False))["pairs"][0]["coupled"]


def test_the_page_stands_alone_and_keeps_names_as_text(file, tmp_path):
    invoke("scan", file, "--to", page := tmp_path / "scan.html")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.extend([tag, *dict(attributes)])
    parser.handle_data = texts.append
    parser.feed(page.read_text())
    assert {"svg", "rect", "circle", "table"} <= set(tags) and NAMES[1] in texts
    assert not {"b", "script", "link", "src", "href"} & set(tags)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--to out.csv", "end its name in .html"),
        ("--to no/folder/out.html", "no/folder"),
        ("--channels 1", "needs two channels"),
        ("--pair 1:1", "against itself"),
        ("--rate 100 --band alpha,beta", "one --band"),
        ("--first 10s", "Add --rate"),
    ],
)
def test_refusals(file, options, message):
    assert message in invoke("scan", file, *options.split(), expect=2).stderr
