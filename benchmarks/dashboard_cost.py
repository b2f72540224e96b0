"""What a page open in Chromium costs a replay of 64 channels at full speed.

The source is a .npy file. Without a sink, nothing else hides the cost.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from types import SimpleNamespace
from typing import Any

import numpy as np
from playwright.sync_api import Page, expect

from benchmarks.harness import Result
from ordstream import Monitor
from ordstream.dashboard.server import Dashboard, serve
from ordstream.pipeline.from_options import pipeline_from
from ordstream.runtime.local import LocalRun
from ordstream.settings.dashboard import DashboardOptions
from tests.stream.dashboard.browser import chromium

CHANNELS, SAMPLES, REPEATS = 64, 1_000_000, 5
TARGET = 0.10


def measure() -> Iterator[Result]:
    samples = np.random.default_rng(0).standard_normal((SAMPLES, CHANNELS), np.float32)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        np.save(recording := Path(folder, "noise.npy"), samples)
        for sinks in ([], [f"{folder}/rows.parquet"]):
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            yield _cost(partial(_replay, recording, sinks), page, samples, bool(sinks))


def _cost(replay: Callable[..., float], page: Page, samples: np.ndarray, writes: bool) -> Result:
    answers: list[str] = []
    page.on("response", lambda answer: answers.append(answer.url))
    alone, watched = [], []
    for _ in range(REPEATS):
        alone.append(replay())
        watched.append(_watched_replay(replay, page, samples))
    updates = sum("/api/pair" in url for url in answers) - REPEATS  # one follows each replay
    cost = median(watched) / median(alone) - 1
    sink = "Parquet" if writes else "no sink"
    return Result(
        f"full-speed replay of {CHANNELS} channels to {sink}, page open",
        "the same without a dashboard",
        f"{cost:+.1%} ({median(watched):.3g} s against {median(alone):.3g} s; "
        f"the page updated {updates / sum(watched):.1f} times a second)",
        f"< {TARGET:.0%}",
        cost < TARGET,
    )


def _replay(recording: Path, sinks: list[str], *observers: Any) -> float:
    job = LocalRun(pipeline_from([str(recording)], {"to": tuple(sinks)}), observers)
    start = time.perf_counter()
    job.run()
    return time.perf_counter() - start


def _watched_replay(replay: Callable[..., float], page: Page, samples: np.ndarray) -> float:
    dashboard = serve(DashboardOptions(dashboard=True, port=0))
    try:
        page.goto(dashboard.url)
        expect(page.locator("#state")).to_have_text("Waiting for data", timeout=60_000)
        seconds = replay(_left_open(dashboard))
        _check_value(page, samples)
        page.goto("about:blank")
    finally:
        dashboard.close()
    return seconds


def _left_open(dashboard: Dashboard) -> SimpleNamespace:
    return SimpleNamespace(observe=dashboard.observe, tick=dashboard.tick, close=lambda: None)


def _check_value(page: Page, samples: np.ndarray) -> None:
    expect(page.locator("#when")).to_contain_text(f"sample {SAMPLES:,}", timeout=60_000)
    pair = [int(page.input_value(side)) for side in ("#source", "#target")]
    last = Monitor(["source", "target"], window=1000).update(samples[-2000:, pair])
    shown = float(page.inner_text("#value"))
    np.testing.assert_allclose(shown, last["similarity_distance"][-1, 0], atol=5.1e-4)
