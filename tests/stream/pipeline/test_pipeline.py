"""Pipelines in Python: the rows of the command line, with operators of the user's own."""

import json
import logging
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ordstream import Alerts, Monitor, OrdstreamError, read, write
from ordstream.connectors import ConnectorError
from ordstream.operators import (
    Histogram,
    Measures,
    Operator,
    OrdinalEncoder,
    Results,
    SettingsError,
    Symbols,
    Transcript,
)
from ordstream.operators.algebra import CyclicGroup
from ordstream.operators.conditioning import BandPass, BipolarReference, Decimate
from tests.operators.signals import coupled
from tests.stream.pipeline.guests import Halve, HoldLast, Integrate, Rectify, measuring
from tests.stream.runtime.test_checkpoints import stop_after
from tests.support import csv_rows, invoke

STEP = "henon:?coupling=0,1&every=7000&samples=12000&rate=100"
GUESTS = "tests.stream.pipeline.guests"
TIED = coupled(1500, 3, levels=6)
BROKEN = np.arange(1500) / 100 + 9 * (np.arange(1500) >= 701)


def joined(pipeline, column="similarity_distance"):
    found = list(pipeline)
    parts = [(each.sample, each.time, each[column]) for each in found]
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


@pytest.mark.parametrize(
    ("options", "operators", "flags"),
    [
        ({}, measuring("2s", "500ms"), "--window 2s --hop 500ms"),
        ({"channels": ["C", 1]}, measuring(), "--channels c,a --window 100 --hop 25"),
        (
            {"rate": 50},
            BipolarReference([("a", "B"), ("3", "a")]) | BandPass(2, 8) | Decimate(2) | measuring(),
            "--rate 50 --bipolar a:b --bipolar c:a --band 2-8 --decimate 2 --window 100 --hop 25",
        ),
        (
            {"max_gap": "1min"},
            OrdinalEncoder(4, 2)
            | Transcript(-3, pairs=[("c", "A")])
            | Histogram("all")
            | Measures("wsmi"),
            "--max-gap 60s --length 4 --delay 2 --lag -3 --pair c:a --window all --measures wsmi",
        ),
        ({}, Monitor(["c", "a"], window=300), "--channels c,a --window 300"),
    ],
)
def test_the_very_rows_of_the_command_line(table, options, operators, flags):
    source = table(samples=TIED, times=BROKEN)
    pipeline = read(Path(source), **options) | operators | write("rows.csv") | write("rows.jsonl")
    assert not Path("rows.csv").exists()
    for _ in range(2):  # it can be used again
        pipeline.run()
        assert Path("rows.csv").read_text() == invoke("run", source, *flags.split()).stdout
    assert Path("rows.jsonl").read_text().count("\n") == len(csv_rows(Path("rows.csv").read_text()))


def test_alerts_reach_their_file_and_the_iterated_results(tmp_path):
    pipeline = read(STEP) | measuring(1000, 100) | Alerts(baseline="60s", to=tmp_path / "a.jsonl")
    events = [event for results in pipeline for event in results.events]
    printed = invoke("run", STEP, "--baseline", "60s", "--alerts", "-").stdout
    assert (tmp_path / "a.jsonl").read_text() == printed
    assert events == list(map(json.loads, printed.splitlines())) != []
    assert [
        event for each in read(STEP) | measuring(1000) | Alerts() for event in each.events
    ] == events


def test_iterating_is_lazy_and_leaving_closes_the_outputs(tmp_path):
    for results in read("henon:") | measuring() | write(tmp_path / "rows.parquet"):
        assert (results.stream, results.pairs, results.time) == ("henon", (("x", "y"),), None)
        break
    assert [path.name for path in tmp_path.iterdir()] == ["rows.parquet"]


def test_without_measures_samples_are_passed_on(table):
    pipeline = read(table(samples=TIED, times=BROKEN)) | Rectify()
    blocks = list(pipeline | write("copy.csv"))
    expected = np.column_stack([BROKEN, np.abs(TIED)])
    assert np.array_equal(np.vstack([block.samples for block in blocks]), np.abs(TIED))
    assert np.array_equal(np.loadtxt("copy.csv", delimiter=",", skiprows=1), expected)


def test_a_users_operator_gets_gaps_and_a_copy_of_its_own(table):
    template = Integrate()
    got = joined(read(table(samples=TIED, times=BROKEN)) | template | measuring())
    by_hand = np.vstack([np.sin(np.cumsum(some, axis=0)) for some in np.split(TIED, [701])])
    expected = joined(read(table("by_hand.csv", by_hand, BROKEN)) | measuring())
    np.testing.assert_equal(got, expected)
    assert template.total is None


@pytest.mark.parametrize("place", [0, 1, 4])
def test_what_is_held_back_keeps_its_time(table, place):
    steps, pipeline = list(measuring("all", 70).steps), read(table(samples=1000))
    expected = joined(pipeline | measuring("all", 70))
    steps.insert(place, HoldLast())
    for step in steps:
        pipeline |= step
    np.testing.assert_equal(joined(pipeline), expected)
    assert expected[0][-1] == 1000


def test_a_new_rate_reaches_durations_and_times(table):
    got = joined(read(table(samples=TIED)) | Halve() | measuring("2s", "1s"))
    halved = table("halved.csv", TIED[::2], np.arange(0, 1500, 2) / 100)
    np.testing.assert_equal(got, joined(read(halved) | measuring(100, 50)))


def test_own_channels_encoder_and_columns(table):
    class Sum(Operator):
        def prepare(self, stream):
            return replace(stream, channels=("a", "sum"))

        def update(self, block):
            return np.column_stack([block[:, 0], block.sum(axis=1)])

    class Sign(Operator):
        group = CyclicGroup(2)

        def update(self, block):
            return Symbols(self.group, (block > 0).astype(int))

    class Agreement(Operator):
        def update(self, block):
            return Results(block.sample, {**block, "agreement": 1 - block["similarity_distance"]})

    samples = coupled(600, 3)
    chain = Sum() | Sign() | Transcript() | Histogram(600) | Measures() | Agreement()
    [results] = read(table(samples=samples)) | chain | Alerts(rule="a:sum agreement > 0.1")
    agreement = np.mean((samples[:, 0] > 0) == (samples.sum(axis=1) > 0))
    assert results.pairs == (("a", "sum"),) and results["agreement"] == pytest.approx(agreement)
    assert [event["measure"] for event in results.events] == ["agreement"]


def test_a_users_operator_resumes_and_its_settings_count(table, monkeypatch):
    def pipeline(gain, to):
        return read("in.csv") | Integrate(gain) | measuring() | write(to)

    table(samples=TIED, times=BROKEN)
    pipeline(2, "whole.csv").run()
    with monkeypatch.context() as patch:
        stop_after(patch, 2)
        pipeline(2, "rows.csv").run(checkpoint="state")
    assert 1 < len(Path("rows.csv").read_text()) < len(Path("whole.csv").read_text())
    with pytest.raises(ConnectorError, match=r"Integrate was .*2\.0.* and is .*3\.0"):
        pipeline(3, "rows.csv").run(checkpoint="state")
    pipeline(2.0, "rows.csv").run(checkpoint=Path("state"))
    assert Path("rows.csv").read_text() == Path("whole.csv").read_text()


def test_what_would_go_wrong_unseen_is_said(table, caplog):
    class Thin(Halve):
        prepare = Operator.prepare

    with caplog.at_level(logging.WARNING):
        (read(table(samples=601)) | Thin() | measuring() | write("rows.csv")).run("state")
    assert "Thin returned 301 samples for 601" in caplog.text
    assert "Thin changes as it runs but has no get_state" in caplog.text


class Narrow(Operator):
    def update(self, block):
        return block[:, :1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: read(STEP, chanels="x"), "Did you mean channels"),
        (lambda: read(STEP, window=5), "read has no option 'window'"),
        (lambda: read(STEP, rate="fast"), "rate must be a number"),
        (read, "takes addresses"),
        (lambda: read(STEP) | Rectify, "calling its class"),
        (lambda: Rectify() | read(STEP), "read comes first"),
        (lambda: read(STEP) | write("a.csv") | Rectify(), "cannot follow"),
        (
            lambda: read(STEP, idle="1s") | measuring() | Alerts(stall="1s") | Alerts(stall="2s"),
            "twice",
        ),
        (lambda: (read(STEP) | measuring()).run(), "go nowhere"),
        (lambda: list(measuring() | Alerts()), "nothing to read"),
        (lambda: list(read(STEP) | Alerts()), "Alerts watch results"),
        (lambda: list(read(STEP) | OrdinalEncoder()), "needs one Histogram"),
        (
            lambda: list(read(STEP) | OrdinalEncoder() | Transcript() | Histogram()),
            "samples to results",
        ),
        (
            lambda: list(read(STEP) | Narrow() | measuring()),
            "prepare method that returns their names",
        ),
        (lambda: list(read(STEP) | BandPass(1, 9, rate=250) | measuring()), "made for 250 Hz"),
        (lambda: list(read("henon:?samples=9") | measuring("1s")), "states no rate"),
        (lambda: list(read("absent.csv") | measuring()), "there is no file"),
    ],
)
def test_mistakes_are_explained(build, message):
    with pytest.raises(OrdstreamError, match=message):
        build()


def test_the_errors_keep_their_bases():
    assert issubclass(SettingsError, ValueError) and not issubclass(ConnectorError, ValueError)


def test_the_command_line_takes_a_pipeline(table, monkeypatch):
    source = table(samples=TIED, times=BROKEN)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("plant_of_test.py").write_text(
        f"from ordstream import read, write\nfrom {GUESTS} import *\n"
        "whole = read('in.csv') | integrating | write('own.csv')\n"
    )
    invoke("run", "--pipeline", "plant_of_test:whole")
    expected = Path("own.csv").read_text()
    assert invoke("run", source, "--pipeline", "plant_of_test.py:integrating").stdout == expected
    flags = ["--pipeline", f"{GUESTS}:Integrate", "--window", 100, "--hop", 25]
    assert invoke("run", source, *flags).stdout == expected
    for flags, message in [
        (["plant_of_test:whole", "--length", 3], "--length cannot change"),
        (["plant_of_test:absent"], "no pipeline or operator absent"),
        (["absent:whole"], "no module absent"),
        (["plant_of_test"], "module:name"),
    ]:
        assert message in invoke("run", "--pipeline", *flags, expect=2).stderr
