"""Baselines from stretches, recordings and files, with further states, and what is said of them."""

import json
import re
import threading

import numpy as np
import pytest

from ordstream import Alerts, read
from ordstream.common.errors import OrdstreamError
from ordstream.operators import Histogram, Measures, OrdinalEncoder, Transcript
from ordstream.runtime.local import LocalRun
from tests.support import ROOT, invoke

FIRST_FORMAT = ROOT / "tests/fixtures/baseline_v1.json"
DAY = ((2000, "usual"), (1500, "reversed"), (1000, "usual"), (1000, "broken"), (1000, "usual"))


def record(path, *stretches, seed=0):
    """Three sensors follow one source, unless Flow is reversed or broken; one row a second."""
    random = np.random.default_rng(seed)
    mode = np.repeat([name for _, name in stretches], [rows for rows, _ in stretches])
    samples = random.normal(size=(len(mode), 1)) * [1, 1, 1, 0]
    samples += 0.3 * random.normal(size=samples.shape)
    samples[mode == "reversed", 1] *= -1
    samples[mode == "broken", 1] = random.normal(size=np.sum(mode == "broken"))
    samples[mode == "hot", 3] += 2
    times = np.datetime64("2024-05-01T14:00:00") + np.arange(len(mode))
    rows = (",".join(map(str, [time, *row])) for time, row in zip(times, samples, strict=True))
    path.write_text("\n".join(["time,Pressure,Flow,Speed,Heat", *rows]) + "\n")
    return path


@pytest.fixture
def day(tmp_path):
    return record(tmp_path / "day.csv", *DAY)


def events(*arguments):
    done = invoke("run", *arguments, "--window", 200, "--alerts", "-")
    return [json.loads(line) for line in done.stdout.splitlines()]


def changes(*arguments):
    """Where they come, in thousands of samples, rounded down to a half."""
    return [each["sample"] // 500 / 2 for each in events(*arguments) if each["kind"] == "change"]


def test_an_event_says_what_happened_when_at_which_scale_and_why(day):
    broken = events(day, "--baseline", "30min")[2]
    assert (broken["channels"], broken["delay"]) == (["Flow"], 1)
    figures = f"{broken['baseline']:.2f} → {broken['value']:.2f} at a 1 s scale"
    assert re.fullmatch(
        rf"\w+ and \w+ .* together at {broken['time'][11:19]} on 2024-05-01 \({figures}\), "
        "and 1 other pair changed; Flow is the likely cause.",
        broken["text"],
    )


def test_levels_are_watched_only_when_asked(tmp_path):
    path = record(tmp_path / "hot.csv", (1500, "usual"), (500, "hot"), (900, "usual"))
    assert events(path) == []
    heat = np.loadtxt(path, delimiter=",", skiprows=1, usecols=4)
    for watch in ("level", "coupling,level"):
        change, recovery = events(path, "--watch", watch)
        assert (change["measure"], change["channels"]) == ("level", ["Heat"])
        assert change["value"] == pytest.approx(heat[: change["sample"]][-200:].mean())
        assert change["baseline"] == pytest.approx(heat[:1200].mean())
        assert change["text"].startswith("The level of Heat rose at 14:2")
        assert recovery["text"].startswith("The level of Heat was back to normal")


def test_a_stretch_is_learned_and_nothing_before_its_end_is_watched(day):
    assert changes(day, "--baseline", "35min..55min") == [3.5, 4.5, 5.5]
    assert events(day, "--baseline", "0..1200") == events(day, "--baseline", 1200)


def test_a_recording_gives_the_alerts_of_the_baseline_saved_from_it(day, tmp_path):
    healthy, saved = record(tmp_path / "healthy.csv", (2000, "usual"), seed=1), tmp_path / "b.json"
    shaping = ("--channels", "1,2,3", "--delay", 2)
    assert events(healthy, *shaping, "--baseline", 2000, "--save-baseline", saved) == []
    assert events(day, *shaping, "--baseline", healthy) == events(
        day, *shaping, "--baseline", saved
    )
    assert changes(day, "--baseline", healthy) == [2, 4.5]
    short = record(tmp_path / "short.csv", (150, "usual"))
    refused = invoke("run", day, "--window", 200, "--baseline", short, expect=2)
    assert "short.csv: it is shorter than a window" in refused.stderr


def test_a_saved_baseline_serves_fewer_pairs_either_way_round(day, tmp_path):
    saved = ("--baseline", tmp_path / "b.json")
    events(day, "--baseline", 1800, "--save-baseline", saved[1])
    assert changes(day, *saved, "--pair", "Flow:Pressure") == [2, 4.5]
    assert changes(day, *saved, "--channels", "Heat,Speed,Pressure") == []
    refused = invoke("run", day, "--window", 200, *saved, "--watch", "level", expect=2)
    assert "lacks the level of Pressure" in refused.stderr


@pytest.mark.parametrize("start", ["35min", "2100", "2024-05-01T14:35"])
def test_an_added_state_is_quiet_and_a_fault_between_the_two_is_not(day, tmp_path, start):
    saved, shaping = (
        tmp_path / "b.json",
        ("--lag", "0,1", "--notch", 0.2, "--watch", "coupling,level"),
    )
    events(day, *shaping, "--baseline", 1800, "--save-baseline", saved)
    for _ in range(2):
        done = invoke("baseline", "add", saved, day, "--from", start, "--to", "55min")
        assert "holds 2 normal states" in done.stderr
    assert changes(day, *shaping, "--baseline", saved) == [4.5]


def test_adding_is_refused_without_harm(day, tmp_path):
    events(day, "--save-baseline", saved := tmp_path / "b.json")
    before = saved.read_bytes()
    for arguments, message in (
        ([saved], "give both"),
        ([saved, day, "--from", "noon"], "Or give a time"),
        ([saved, day, "--from", "50min", "--to", "40min"], "ends before it begins"),
        ([saved, day, "--to", "9h"], "does not hold all of ..9h"),
        ([saved, day, "--delay", 2], "--delay was 1 and is 2"),
        ([FIRST_FORMAT, day], "format 1"),
    ):
        assert message in invoke("baseline", "add", *arguments, expect=2).stderr
    assert saved.read_bytes() == before


def test_a_dismissal_from_another_thread_is_kept_in_the_checkpoint_and_the_file(day, tmp_path):
    twice = record(tmp_path / "twice.csv", *DAY[:3], (1000, "reversed"), *DAY[2:])
    saved, log = tmp_path / "b.json", tmp_path / "events.jsonl"
    measuring = OrdinalEncoder() | Transcript() | Histogram(200) | Measures()
    pipeline = read(twice) | measuring | Alerts(log, baseline=1800, save_baseline=saved)
    pipeline._options.update(checkpoint=str(tmp_path / "state"), speed=20_000.0)
    run, answers = LocalRun(pipeline), []
    steps = run.steps()
    while not (log.exists() and log.stat().st_size):
        next(steps)
    alert = json.loads(log.read_text().splitlines()[0])
    for each in (alert, alert, alert | {"stream": "other"}):
        thread = threading.Thread(target=lambda a=each: answers.append(run.dismissals.request(a)))
        thread.start()
        thread.join()
    next(steps), next(steps)
    steps.close()
    assert answers[0].result(0) is None
    assert "dismissed already" in str(answers[1].exception(0))
    assert "no stream" in str(answers[2].exception(0))
    with pytest.raises(OrdstreamError, match="the run is over"):
        run.dismissals.request(alert).result(0)
    LocalRun(pipeline).run()
    written = [json.loads(line) for line in log.read_text().splitlines()]
    assert [each["kind"] for each in written] == ["change", "recovered"] * 2
    assert written[1]["dismissed"] is True
    assert written[2]["sample"] > 6500
    assert changes(day, "--baseline", saved) == [4.5]


def test_the_first_format_keeps_its_detector():
    """The release raised these. The present detector raises three, from 9,400 on."""
    faint = "henon:?coupling=0,0.2&every=8000&samples=16000&rate=100"
    found = invoke("run", faint, "--baseline", FIRST_FORMAT, "--alerts", "-").stdout.splitlines()
    samples = [json.loads(line)["sample"] for line in found]
    assert samples == [9300, 10_300, 12_200, 13_100, 14_300, 16_000]


def test_the_smallest_change_that_is_stated_is_about_what_can_be_found(tmp_path):
    def said():
        return invoke("run", path, "--pair", "1:2", "--window", 200, "--baseline", 1200).stderr

    path = record(tmp_path / "calm.csv", (3000, "usual"))
    assert 0.05 < float(re.search(r"can detect is ([\d.]+)", said())[1]) < 0.25
    assert "warning" not in said()
    path = record(tmp_path / "restless.csv", *[(300, "usual"), (300, "reversed")] * 3)
    assert "too short or too restless to be of use for Pressure:Flow" in said()


def test_without_a_sink_every_event_and_a_summary_go_to_stderr(tmp_path):
    path = record(tmp_path / "in.csv", (1200, "usual"), *[(300, "broken"), (500, "usual")] * 7)
    said = invoke("run", path, "--window", 200, "--baseline", 1200).stderr
    for event in events(path):
        assert f"{event['kind']}: in: {event['text']}\n" in said
    assert "note: 7 episodes. The first 5:" in said
    assert re.search(
        r"strongest pairs, by their mean similarity_distance: Pressure:Speed 0.1", said
    )
    calm = invoke("run", path, "--pair", "1:4", "--window", 200, "--baseline", 1200).stderr
    assert "no episodes." in calm
    assert "no steady coupling at this delay and lag" in calm
