"""Settings are compared by their effect."""

import shlex
import shutil
from pathlib import Path

import pytest

from tests.stream.runtime.test_checkpoints import stop_after
from tests.support import ROOT, invoke

RULE = "--alerts a.jsonl --rule "
ALIKE = [
    ("", "--window 1000 --hop 100 --length 3 --lag 0 --reference uniform --decimate 1"),
    ("--window 2s", "--window 200 --hop 200ms --rate 100"),
    ("--measures lp_distance", "--measures 'lp_distance_1, lp_distance_2,lp_distance_inf'"),
    ("", "--measures similarity_distance,entropy,js_distance,order_classes --channels 1,B,c"),
    ("--pair a:c", "--channels 1 --channels 3"),
    ("--band alpha --rereference a,b", "--band 8.0-13Hz --rereference 2,A --threads 2"),
    ("--lag 0..2 --max-gap 1min", "--lag 0,1,2 --max-gap 60s"),
    ("--thresholds 0,1", "--thresholds 0.0,1e0"),
    (
        "--alerts a.jsonl --window 100",
        "--alerts a.jsonl --window 1s --baseline 6s --false-alarms 1",
    ),
    (RULE + "'a:b entropy<.5 for 1s'", RULE + "'1:2 entropy < 0.5 for 100'"),
]
DIFFERENT = [
    ("--window 2s", "--window 201", "--window was 2s and is 201"),
    ("--channels a,b", "--channels b,a", "--channels was a,b and is b,a"),
    ("", "--channels a,b", "--channels was not set and is a,b"),
    ("--pair a:b --pair a:c", "--pair a:b --pair b:c", "--pair"),
    ("--rate 50", "", "--rate was 50.0 and is not set"),
    ("--thresholds 1", "--thresholds 3", "--thresholds was 1.0 and is 3.0"),
    ("--rereference a,b", "--rereference a,c", "--rereference"),
    ("", "--notch 20", "--notch was not set and is 20"),
    ("", "--measures entropy", "--measures"),
    (RULE + "'a:b entropy < 0.5'", RULE + "'a:c entropy < 0.5'", "--rule"),
]


@pytest.fixture
def resume(table, monkeypatch):
    def run(before, after, expect):
        command = ["run", table(samples=1500), "--to", "rows.csv", "--checkpoint", "state"]
        with monkeypatch.context() as patch:
            stop_after(patch, 2)
            invoke(*command, *shlex.split(before))
        return invoke(*command, *shlex.split(after), expect=expect).stderr

    return run


@pytest.mark.parametrize(("before", "after"), ALIKE + [pair[::-1] for pair in ALIKE])
def test_other_spellings_resume(resume, before, after):
    assert "resuming after" in resume(before, after, 0)
    assert Path("rows.csv").read_text() == invoke("run", "in.csv", *shlex.split(before)).stdout


@pytest.mark.parametrize(("before", "after", "message"), DIFFERENT)
def test_other_effects_are_refused(resume, before, after, message):
    assert message in resume(before, after, 2)


@pytest.mark.parametrize(("window", "status"), [(200, 0), (201, 2)])
def test_so_it_is_for_a_checkpoint_of_version_1(tmp_path, monkeypatch, window, status):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/fixtures/checkpoints_v1", tmp_path / "kept"))
    done = invoke(
        *("run", "in.csv", "--config", "sliding/settings.toml", "--window", window, "--length", 3),
        *("--baseline", "1min", "--to", "sliding/out.csv", "--checkpoint", "sliding"),
        expect=status,
    )
    assert ("--window was 20s and is 201" if status else "resuming after 768") in done.stderr
