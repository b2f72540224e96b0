"""The probes, and the figures that must not stay green, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from ordstream.dashboard import vitals
from tests.stream.dashboard.support import get
from tests.stream.dashboard.test_metrics import scrape

WELL = {"connected": 1, "lag_seconds": 2, "checkpoint_age": 1, "messages": 0, "rejected": 0}


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(vitals, "time", clock)
    return clock


def seen(dashboard):
    found = scrape(dashboard)
    names = ("ready", "connected", "lag_seconds", "checkpoint_age_seconds")
    probes = [get(dashboard.url, p, Host="pod.test").status for p in ("/healthz", "/readyz")]
    return probes + [found[f"ordstream_{name}",] for name in names]


def test_a_source_that_is_gone_makes_it_unready_and_late_but_not_dead(clock, served):
    dashboard = served()
    assert get(dashboard.url, "/readyz").text == "not ready: it is starting\n"
    dashboard.tick(WELL)
    assert seen(dashboard) == [200, 200, 1, 1, 2, 1]
    clock.now = 100
    dashboard.tick(WELL | {"connected": 0, "lag_seconds": 0})
    assert seen(dashboard) == [200, 503, 0, 0, 102, 1]
    for trouble in ("leaderless_partitions", "joining"):
        dashboard.tick(WELL | {trouble: 1})
        assert seen(dashboard) == [200, 503, 0, 1, 102, 1]
    dashboard.tick(WELL)
    assert seen(dashboard) == [200, 200, 1, 1, 2, 1]


def test_the_figures_of_a_loop_that_stands_still_grow_old(clock, served):
    dashboard = served()
    dashboard.tick(WELL)
    clock.now = 20
    assert seen(dashboard) == [200, 503, 0, 0, 22, 21]
    clock.now = 70
    assert seen(dashboard) == [503, 503, 0, 0, 72, 71]


def test_the_rejected_share_is_of_recent_messages_and_not_of_a_resumed_total(clock):
    run, shares = vitals.Vitals(), {}
    for clock.now in range(700):
        run.tick({"messages": 8 * clock.now, "rejected": 5000 + 2 * min(clock.now, 300)})
        shares[clock.now] = run.figures()["rejected_share"]
    assert [shares[second] for second in (0, 1, 300, 600)] == [0, 0.25, 0.25, 0]
