"""What each release stored, written by that release, goes on as if nothing had changed."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from ordstream.operators.base import unnest
from ordstream.pipeline.state_format import VERSION
from ordstream.river import BaselineDetector
from tests.fixtures.operator_recipes import HALF, RECIPES, SAMPLES
from tests.support import ROOT, csv_rows, invoke

FIXTURES = ROOT / "tests/fixtures"
CHECKPOINTS = FIXTURES / "checkpoints_v1"
every_version = pytest.mark.parametrize("version", range(1, VERSION + 1))


@every_version
@pytest.mark.parametrize("name", RECIPES)
def test_operator_states(name, version):
    resumed, whole = RECIPES[name](), RECIPES[name]()
    with np.load(FIXTURES / f"operators_v{version}.npz") as kept:
        resumed.set_state(unnest(dict(kept), name))
    whole.update(SAMPLES[:HALF])
    got, expected = (each.update(SAMPLES[HALF:]) for each in (resumed, whole))
    if isinstance(got, np.ndarray):
        got, expected = {"samples": got}, {"samples": expected}
    for column, values in expected.items():
        assert len(values)
        np.testing.assert_allclose(got[column], values, atol=1e-9)  # of another machine


@every_version
def test_a_detector_pickled_during_an_episode(version):
    values = np.sin(np.arange(3000) ** 2.0)
    values[1000:2000] += 3

    def recoveries(detector, start):
        for count, value in enumerate(values[start:], start):
            detector.update(value)
            if detector.recovered:
                yield count

    kept = pickle.loads((FIXTURES / f"drift_v{version}.pickle").read_bytes())
    assert isinstance(kept, BaselineDetector)
    found = list(recoveries(kept, 1505))
    assert found == list(recoveries(BaselineDetector(window=100, baseline=600), 0))
    assert len(found) == 1


@pytest.mark.parametrize(
    "case", sorted(str(p.parent.relative_to(FIXTURES)) for p in FIXTURES.glob("checkp*/*/checkp*"))
)
def test_checkpoints(tmp_path, monkeypatch, case):
    release, name = (FIXTURES / case).parent, Path(case).name

    def run(folder, *more):
        monkeypatch.chdir(folder)
        done = invoke(
            *("send" if name == "sending" else "run", "in.csv"),
            *("--config", f"{name}/settings.toml", "--to", f"{name}/out.csv", *more),
        )
        alerts = Path(name, "alerts.jsonl")
        events = map(json.loads, alerts.read_text().splitlines() if alerts.exists() else [])
        rows = np.genfromtxt(f"{name}/out.csv", delimiter=",")
        return done.stderr, rows, [(event["kind"], event["sample"]) for event in events]

    said, rows, events = run(shutil.copytree(release, tmp_path / "a"), "--checkpoint", name)
    _, all_rows, all_events = run(shutil.copytree(release, tmp_path / "b"))
    assert "resuming after" in said
    np.testing.assert_allclose(rows, all_rows, atol=1e-9)  # the first part is another machine's
    assert events == all_events


def test_a_baseline_learned_through_filters():
    done = invoke(
        *("run", CHECKPOINTS / "in.csv", "--window", "10s", "--band", "0.2-1.5", "--lag", "0,1"),
        *("--delay", 2, "--baseline", FIXTURES / "baseline_filtered_v1.json"),
    )
    assert len(csv_rows(done.stdout)) == 91
