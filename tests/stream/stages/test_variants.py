"""Several delays and bands in one pass, and delays and lags that a scan chooses."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import ordstream
from benchmarks.scan_signals import twins, white
from ordstream.connectors.payloads import Block, Layout
from ordstream.operators import Histogram, Measures, OrdinalEncoder, Transcript
from ordstream.pipeline.state_format import pack_state, unpack_state
from tests.stream.plans import plan
from tests.support import csv_rows, invoke

RANDOM = np.random.default_rng(0)
SLOW = twins(RANDOM, 6000, noise=0.05, lag=70)
SIGNALS = np.column_stack([SLOW, np.roll(-SLOW[:, 0], -30) + 0.05 * RANDOM.normal(size=6000)])


def saved(path, samples, rate=100):
    table = np.column_stack([np.arange(len(samples)) / rate, samples])
    header = ",".join(["time", *"abc"[: samples.shape[1]]])
    np.savetxt(path, table, "%.6f", ",", header=header, comments="")
    return path


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("variants") / "slow.csv", SIGNALS)


def rows_of(*arguments):
    return csv_rows(invoke("run", *arguments, "--hop", 1000).stdout)


def having(rows, **labels):
    """The rows with these labels, less their label columns."""
    chosen = (row for row in rows if labels.items() <= row.items())
    return [{k: v for k, v in row.items() if k not in ("band", "delay", "lag")} for row in chosen]


def test_each_variant_has_the_rows_of_its_own_run(file):
    shared = [file, "--decimate", 2, "--pair", "a:b", "--pair", "c:a"]
    rows = rows_of(*shared, "--band", "theta", "--band", "1-3", "--delay", "1,80ms")
    assert list(rows[0])[3:8] == ["source", "target", "band", "delay", "n"]
    for band in ("theta", "1-3"):
        for delay in ("1", "4"):
            alone = rows_of(*shared, "--band", band, "--delay", delay)
            assert having(rows, band=band, delay=delay) == alone != []


def test_auto_gives_each_pair_its_lag_and_says_so(file):
    done = invoke("run", file, "--delay", "auto", "--lag", "auto", "--hop", 1000)
    rows = csv_rows(done.stdout)
    for row, lag in zip(rows, (70, -30, -100), strict=False):
        assert abs(int(row["lag"]) - lag) <= 2 and int(row["delay"]) >= 16
        assert abs(float(row["similarity_distance"]) - 0.5) > 0.4
        pair = {name: row[name] for name in ("source", "target")}
        alone = rows_of(file, "--delay", row["delay"], "--lag", row["lag"])
        assert having(rows, **pair) == having(alone, **pair)
        assert f"for {row['source']}:{row['target']}" in done.stderr
    assert f"chose delay {rows[0]['delay']} (" in done.stderr and "noise" not in done.stderr


def test_auto_on_a_short_record_of_independent_signals_says_that_it_found_nothing(tmp_path):
    path = saved(tmp_path / "noise.csv", white(np.random.default_rng(1), 1000, 2))
    done = invoke("run", path, "--delay", "auto", "--lag", "auto")
    assert "chose delay 1 (10 ms) and lag 0, but found no coupling" in done.stderr
    assert len(csv_rows(done.stdout)) == 1 and "noise at" not in invoke("run", path).stderr


def test_noisy_channels_point_to_the_scan(file):
    noisy = saved(file.with_name("noisy.csv"), twins(np.random.default_rng(2), 20_000, noise=0.03))
    assert "mostly noise at delay 1: a, b" in (said := invoke("run", noisy).stderr)
    assert "ordstream scan" in said and "noise" not in invoke("run", noisy, "--delay", 100).stderr


def fed(options, cuts, restore):
    """The rows and events, and the state half-way through the scanned part."""
    made, samples = plan(window="200", hop="200", **options), SIGNALS[:2400]
    layout = Layout(("a", "b", "c"), rate=100, gaps_marked=True)
    stream, updates, states = made.stream("s"), [], {}
    edges = sorted({0, 300, 700, *cuts, len(samples)})
    for start, stop in pairwise(edges):
        block = Block("s", layout, samples[start:stop], np.arange(start, stop) / 100)
        updates += stream.feed(replace(block, gap=5 if start == 300 else None))
        states[stop] = pack_state(stream.get_state())
        if restore:
            (stream := made.stream("s")).set_state(unpack_state(states[stop]))
    rows = [each for update in [*updates, *stream.finish()] for each in update.rows]
    values = np.vstack([each.columns["similarity_distance"] for each in rows])
    times = np.concatenate([each.times for each in rows]).tolist()
    events = [event for update in updates for event in update.events]
    assert len(stream.status().transcript_counts) == values.shape[1]
    return values.tolist(), times, rows[-1].labels, events, states[700]


@pytest.mark.parametrize(
    "options",
    [
        {"delay": ("auto",), "lag": ("auto",), "first": "15s"},
        {"delay": ("1,16",), "lag": ("auto",), "first": "1500", "band": ("0-5", "0-20")},
        {"delay": ("1,16",), "baseline": "800"},
    ],
    ids=["auto", "auto in variants", "variants"],
)
def test_neither_blocks_nor_checkpoints_change_anything(options):
    options |= {"rule": ("similarity_distance < 0.45",)}
    whole = fed(options, [], restore=False)
    assert fed(options, [1, 250, 1499, 1500, 1777], restore=True) == whole
    assert [event["kind"] for event in whole[3]].count("gap") == 1


def test_alerts_name_their_delay_and_each_delay_saves_its_baseline(file, tmp_path):
    run = ["run", file, "--pair", "a:b", "--lag", "700ms", "--delay", "1,32", "--window", 500]
    run += ["--alerts", "-", "--rule", "similarity_distance < 0.15"]
    events = invoke(*run, "--save-baseline", tmp_path / "normal.json").stdout.splitlines()
    assert {each["delay"] for each in map(json.loads, events) if "rule" in each} == {32}
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == ["normal.delay-1.json", "normal.delay-32.json"]
    invoke(*run, "--baseline", tmp_path / "normal.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--delay 1,auto", "cannot be one of several"),
        ("--delay 10ms,1", "same number of samples"),
        ("--delay 1,,2", "neither a number of samples nor a duration"),
        ("--delay 1,0", "less than one sample"),
        ("--delay 1ms", "less than one sample at 100 Hz"),
        ("--delay " + ",".join(map(str, range(1, 70))), "the limit is 64"),
        ("--band alpha,purple", "'purple' is not a band"),
        ("--lag auto --thresholds 0", "scans ordinal patterns"),
        ("--lag auto --pair a:a", "against itself"),
        ("--lag auto --first 1d", "more than the 1,048,576 samples"),
        ("--first 100", "is for --delay auto"),
    ],
)
def test_what_cannot_work_is_refused(file, options, message):
    assert message in invoke("run", file, *options.split(), expect=2).stderr


def test_operators_take_lists_and_auto_in_a_pipeline(file):
    ending = Histogram(1000, 1000) | Measures()
    chain = OrdinalEncoder(delay=[8, "320ms"]) | Transcript("auto") | ending
    last = list(ordstream.read(file) | chain)[-1]
    rows = rows_of(file, "--delay", "8,32", "--lag", "auto")[-6:]
    assert last.labels == {key: tuple(int(row[key]) for row in rows) for key in ("delay", "lag")}
    assert last["entropy"][-1].tolist() == [float(row["entropy"]) for row in rows]
    with pytest.raises(ordstream.OrdstreamError, match="need a pipeline"):
        chain.update(SIGNALS)
