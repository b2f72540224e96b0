"""What a page open in Chromium costs a replay of 64 channels at full speed.

The source is a .npy file and the rows go to no sink, so nothing else hides the cost.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from playwright.sync_api import Page, expect

from benchmarks.harness import Result
from ordstream import Monitor
from ordstream.dashboard.options import DashboardOptions
from ordstream.dashboard.server import Dashboard, serve
from ordstream.running.jobs import analysis_job
from ordstream.settings import Settings
from tests.dashboard.browser import chromium

CHANNELS, SAMPLES, REPEATS = 64, 1_500_000, 5
TARGET = 0.10


def measure() -> Iterator[Result]:
    samples = np.random.default_rng(0).standard_normal((SAMPLES, CHANNELS), np.float32)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        np.save(recording := Path(folder, "noise.npy"), samples)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        answers: list[str] = []
        page.on("response", lambda answer: answers.append(answer.url))
        alone, watched = [], []
        for _ in range(REPEATS):
            alone.append(_replay(recording))
            watched.append(_watched_replay(recording, page, samples))
    updates = sum("/api/pair" in url for url in answers) - REPEATS  # one follows each replay
    cost = min(watched) / min(alone) - 1
    yield Result(
        f"A replay of {CHANNELS} channels, all pairs, with the page open",
        "the same without a dashboard",
        f"{cost:+.1%} ({min(watched):.3g} s against {min(alone):.3g} s; "
        f"the page updated {updates / sum(watched):.1f} times a second)",
        f"< {TARGET:.0%}",
        cost < TARGET,
    )


def _replay(recording: Path, *observers: Any) -> float:
    job = analysis_job([str(recording)], Settings())
    job.destinations, job.terminal, job.observers = [], False, list(observers)
    start = time.perf_counter()
    job.run()
    return time.perf_counter() - start


def _watched_replay(recording: Path, page: Page, samples: np.ndarray) -> float:
    dashboard = serve(DashboardOptions(dashboard=True, port=0))
    try:
        page.goto(dashboard.url)
        expect(page.locator("#state")).to_have_text("Waiting for data", timeout=60_000)
        seconds = _replay(recording, _left_open(dashboard))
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
