"""Alerts through `ordstream run`."""

import json
import subprocess

import numpy as np
import pytest

from benchmarks.alert_signals import Watched, white
from ordstream.connectors.errors import ConnectorError
from ordstream.settings.alerts import AlertOptions
from tests.support import COMMAND, ROOT, invoke, wait_for

STEPS = "henon:?coupling=0,1&every=7000&samples=17000&rate=100"
FIXTURE = ROOT / "tests/fixtures/baseline_v1.json"
KEYS = ["kind", "stream", "sample", "time", "source", "target", "measure", "value", "baseline"]


def read_events(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture
def alerts(tmp_path):
    def run(*arguments):
        invoke("run", *arguments, "--alerts", tmp_path / "alerts.jsonl")
        return read_events(tmp_path / "alerts.jsonl")

    return run


def kinds(events):
    return [event["kind"] for event in events]


def test_the_seizure_is_found_and_nothing_before_it(alerts, data):
    first = alerts(data / "eeg/seizure_8ch.csv", "--baseline", "60s")[0]
    assert list(first)[: len(KEYS)] == KEYS
    assert first["kind"] == "change"
    assert 163 <= first["time"] <= 210


def test_a_saved_baseline_finds_the_sticking_valve(alerts, data, tmp_path):
    saved, settings = tmp_path / "plant.json", ("--pair", "9:51", "--window", 100)
    normal, faulty = data / "sensors/d00_te.dat", data / "sensors/d14_te.dat"
    assert alerts(normal, *settings, "--baseline", 960, "--save-baseline", saved) == []
    (event,) = alerts(faulty, *settings, "--baseline", saved)
    assert 160 < event["sample"] <= 260


def test_a_sink_alone_seeks_changes_and_rules_alone_do_not(alerts):
    rule = ("--rule", "similarity_distance < 0.2 for 5s")
    assert alerts(STEPS) == alerts(STEPS, "--baseline", "60s")
    assert kinds(alerts(STEPS)) == ["change", "recovered"]
    assert kinds(alerts(STEPS, *rule)) == ["threshold", "recovered"]
    assert kinds(alerts(STEPS, *rule, "--baseline", 6000))[:2] == ["change", "threshold"]


def test_false_alarms_per_duration_are_converted_by_the_rate(alerts):
    noisy = "henon:?coupling=0&samples=200000&rate=100"
    assert alerts(noisy, "--false-alarms", "6/10min") == alerts(noisy, "--false-alarms", 100) != []
    assert alerts(noisy, "--false-alarms", "1/d") == []


def test_a_gap_in_the_times_is_an_event(alerts, data):
    events = alerts(data / "sensors/skab_valve.csv", "--window", 100, "--baseline", 400)
    (gap,) = (event for event in events if event["kind"] == "gap")
    assert 65 <= gap["value"] <= 76
    assert gap["time"].startswith("2020-03-09T")


def test_an_input_shorter_than_the_baseline_is_warned_of(tmp_path):
    done = invoke("run", STEPS, "--baseline", "1h", "--save-baseline", tmp_path / "b.json")
    assert "before the baseline of 360000 did" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_a_saved_baseline_gives_the_alerts_of_a_learned_one(alerts, tmp_path):
    learned = alerts(STEPS, "--save-baseline", tmp_path / "{stream}.json")
    for saved in (tmp_path / "henon.json", FIXTURE.with_name("baseline_v2.json")):
        found = alerts(STEPS, "--baseline", saved, "--hop", 7, "--measures", "entropy")
        assert [each["text"] for each in found] == [each["text"] for each in learned] != []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--rule", "entropy is high"], "is not a rule"),
        (["--rule", "entropy > 0.5 until 0.6"], "at or below 0.5"),
        (["--rule", "entropy > 0.5 for 3 weeks"], "nor a duration"),
        (["--rule", "entropy > 1e999"], "too large"),
        (["--rule", "complexity > 0.5"], "Add it to --measures"),
        (["--rule", "y:x entropy > 0.5"], "name one of: x:y"),
        (["--baseline", "500"], "less than a window"),
        (["--baseline", "normal.npz"], "ends in .json"),
        (["--baseline", "absent.json"], "there is no baseline file"),
        (["--baseline", FIXTURE, "--length", 4], "--length was 3 and is 4"),
        (["--baseline", FIXTURE, "--window", 500], "--window was 1000 and is 500"),
        (["--baseline", FIXTURE, "--rate", 250], "was 100 Hz and is 250 Hz"),
        (["--baseline", FIXTURE, "--pair", "y:x"], "lacks the pairs y:x"),
        (["--baseline", FIXTURE, "--save-baseline", FIXTURE], "nothing to save"),
        (["--save-baseline", "out.csv"], "End its name in .json"),
        (["--save-baseline", "absent/b.json"], "Create its folder"),
        (["--false-alarms", "0"], "is not a rate"),
        (["--false-alarms", "1/"], "is not a rate"),
        (["--false-alarms", "1/s"], "Choose from"),
        (["--baseline", 6000, "--stall", "0s"], "longer duration"),
    ],
)
def test_bad_settings_are_explained(arguments, message):
    assert message in invoke("run", STEPS, *arguments, expect=2).stderr


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ('"version": 1', '"version": 3', "later ordstream"),
        ('"parts": 60', '"parts": 1', "damaged"),
        ('"series"', "", "damaged"),
        ("ordstream baseline", "other", "not a baseline"),
    ],
)
def test_a_damaged_baseline_is_refused_and_never_overwritten(tmp_path, before, after, message):
    path, text = tmp_path / "b.json", FIXTURE.read_text().replace(before, after)
    path.write_text(text)
    assert message in invoke("run", STEPS, "--baseline", path, expect=2).stderr
    assert "would overwrite" in invoke("run", STEPS, "--save-baseline", path, expect=2).stderr
    assert path.read_text() == text


def test_streams_keep_to_their_own_baseline_files(tmp_path):
    samples = white(np.random.default_rng(0), 6000, 2)
    for stream in ("a", "a", "../b"):
        options = AlertOptions(save_baseline=str(tmp_path / "{stream}.json"))
        Watched(2, options, stream=stream).feed(samples)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["..%2Fb.json", "a.json"]
    with pytest.raises(ConnectorError, match="the baseline of the stream 'a'"):
        Watched(2, AlertOptions(save_baseline=str(tmp_path / "a.json")), stream="c")


def test_a_killed_run_resumes_to_the_same_alerts(alerts, tmp_path):
    arguments = ["henon:?coupling=0,1&every=7000&samples=300000&rate=100", "--baseline", "60s"]
    arguments += ["--rule", "entropy < 0.5 for 2s"]
    file, folder = tmp_path / "resumed.jsonl", tmp_path / "state"
    stored = ["run", *arguments, "--alerts", str(file), "--checkpoint", str(folder)]

    def saved_at():
        return (folder / "checkpoint").stat().st_mtime_ns

    with subprocess.Popen([*COMMAND, *stored, "--speed", "300"], stdout=subprocess.DEVNULL) as run:
        try:
            wait_for(lambda: file.exists() and file.stat().st_size)
            before = saved_at()
            wait_for(lambda: saved_at() != before)
            size = file.stat().st_size
            wait_for(lambda: file.stat().st_size > size)
        finally:
            run.kill()
    killed_after = len(read_events(file))
    invoke(*stored)
    assert 0 < killed_after < len(alerts(*arguments))
    assert file.read_bytes() == (tmp_path / "alerts.jsonl").read_bytes()


def test_a_silent_pipe_is_reported_as_stalled(tmp_path):
    file = tmp_path / "alerts.jsonl"
    command = [*COMMAND, "run", "-", "--window", "20", "--alerts", file, "--stall", "300ms"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as run:
        np.savetxt(run.stdin, white(np.random.default_rng(0), 50, 2), "%.3f", ",")
        run.stdin.flush()
        wait_for(lambda: file.exists() and file.stat().st_size)
    assert [(event["kind"], event["sample"]) for event in read_events(file)] == [("stall", 50)]


@pytest.mark.broker
def test_alerts_reach_a_kafka_topic(alerts, broker):
    from kafka import KafkaConsumer, TopicPartition

    topic = broker.create_topic()
    written = alerts(STEPS, "--alerts", broker.url(topic))
    consumer = KafkaConsumer(bootstrap_servers=broker.address(), consumer_timeout_ms=30_000)
    try:
        consumer.assign([TopicPartition(topic, 0)])
        consumer.seek_to_beginning()
        messages = [next(consumer) for _ in written]
    finally:
        consumer.close()
    assert [message.key for message in messages] == [b"henon", b"henon"]
    for message, event in zip(messages, written, strict=True):
        assert event.items() <= json.loads(message.value).items()
