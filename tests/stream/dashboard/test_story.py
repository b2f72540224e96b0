"""Episodes, the fleet, scans and dismissals, as the server answers them."""

import json
import shlex
import threading

import numpy as np
import pytest

from ordstream.common.errors import OrdstreamError
from ordstream.pipeline.from_options import pipeline_from
from ordstream.runtime.dismissals import Dismissals
from tests.stream.dashboard.support import all_pairs, ask, give, post, rows_of, value_of


def event(kind, sample, **more):
    return {"kind": kind, "stream": "s", "sample": sample, "text": f"{kind} {sample}", **more}


def test_an_episode_is_compared_with_the_calm_rows_before_it(served):
    dashboard = served()
    events = [
        event("change", 10),
        event("recovered", 14, ends="change"),
        event("change", 30, span=5),
        event("gap", 31),
        event("change", 33),
        event("recovered", 40, ends="change"),
    ]
    give(dashboard, rows_of("s", range(1, 60), all_pairs(3)), events=events)
    story = ask(dashboard, "story", stream="s")
    told = [(each["sample"], each["end"]["sample"], each["later"]) for each in story["episodes"]]
    assert told == [(10, 14, None), (30, 40, "change 33")]
    for side, samples in (("before", [*range(1, 10), *range(14, 25)]), ("during", range(33, 40))):
        means = [np.mean([value_of(sample, pair) for sample in samples]) for pair in range(3)]
        assert story["comparison"][side]["values"] == pytest.approx(means)
    earlier = ask(dashboard, "story", stream="s", episode=story["episodes"][0]["number"])
    assert earlier["comparison"]["during"]["sample"] == [10, 13]


def test_a_flood_of_episodes_is_bounded_and_keeps_the_open_one(served):
    dashboard = served()
    brief = [(event("change", n), event("recovered", n, ends="change")) for n in range(2, 500)]
    events = [event("flat", 1), *(each for both in brief for each in both)]
    give(dashboard, rows_of("s", [600]), events=events)
    story = ask(dashboard, "story", stream="s")
    assert (story["total"], len(story["episodes"])) == (499, 200)
    assert story["episodes"][0]["number"] == story["episode"] == 1


def test_the_fleet_lists_alarms_first_a_page_at_a_time(served):
    dashboard = served()
    for number in range(30):
        give(dashboard, rows_of(f"p{number}", [10], all_pairs(3)))
    for name in ("p7", "p20", "p3", "p9"):
        give(dashboard, stream=name, events=[event("change", 10)])
    give(dashboard, stream="p20", events=[event("recovered", 11, ends="change")])
    dashboard.forget("p9")
    dashboard.streams["p5"].fed -= 1000
    dashboard.streams["p20"].fed = dashboard.streams["p0"].fed = float("inf")
    listed = [(each["name"], each["state"]) for each in ask(dashboard, "fleet")["streams"]]
    assert listed[:2] == [("p3", "alarm"), ("p7", "alarm")]
    pages = [ask(dashboard, "fleet", skip=skip, count=12) for skip in (0, 12, 24)]
    states = {each["name"]: each["state"] for page in pages for each in page["streams"]}
    assert [states[name] for name in ("p5", "p20", "p0")] == ["stalled", "recovered", "calm"]
    assert len(states) == sum(pages[0]["counts"].values()) == 29
    assert ask(dashboard, "fleet", search="P7")["streams"][0]["text"] == "change 10"
    assert ask(dashboard, "overview")["stream"]["name"] == "p3"


def test_a_scan_finds_the_lag_in_the_latest_samples(served):
    dashboard, noise = served(), np.random.default_rng(0).normal(size=20_007)
    give(dashboard, rows_of("s", [20_000]), signals=np.column_stack([noise[7:], -noise[:-7]]))
    shape = ask(dashboard, "overview")["shape"]["key"]
    scan = ask(dashboard, "scan", stream="s", shape=shape, pair=0)
    assert scan["text"].endswith("a leads b by 7 samples.")
    row, column = scan["found"]
    assert (scan["delays"][row], scan["distances"][row][column]) == (1, 1)
    assert scan["lags"][column] <= 7 < scan["lags"][column + 1]  # a column holds several lags
    assert scan["sample"] == [20_001 - 2**14, 20_000]
    assert ask(dashboard, "scan", stream="s", shape=shape, pair=1) is None


def test_only_the_pages_own_request_with_the_token_dismisses(served):
    dashboard, dismissed = served(token="sesame"), []
    give(dashboard, rows_of("s", [10]), events=[event("change", 5), event("change", 9)])

    def status(body=json.dumps({"stream": "s", "episode": 1}), **headers):  # noqa: B008
        usual = {"Authorization": "Bearer sesame", "Content-Type": "application/json"}
        return post(dashboard.url, "/api/dismiss", body, usual | headers).status

    def dismiss(alert):
        if dismissed:
            raise OrdstreamError("it is dismissed already.")
        dismissed.append(alert)

    def run():
        while not over.wait(0.01):
            dashboard.dismissals.serve(dismiss)

    assert status() == 404
    dashboard.dismissals, over = Dismissals(), threading.Event()
    threading.Thread(target=run, daemon=True).start()
    assert status(Authorization="") == 401
    for header, value in [
        ("Origin", "http://example.test"),
        ("Origin", "http://127.0.0.1:1"),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "same-site"),
        ("Content-Type", "text/plain"),
    ]:
        assert status(**{header: value}) == 403, value
    assert [status(body) for body in ("{", "[]", '{"stream":"s","episode":2}')] == [400, 400, 404]
    assert dismissed == []
    assert [status(Origin=dashboard.url.rstrip("/")), status()] == [204, 409]
    over.set()
    assert dismissed == [{"stream": "s", "sample": 9}]


def test_the_command_is_quoted_and_holds_no_secret():
    options = {
        "alerts": ("https://hooks.example.test/SECRET", "kafka://me:SECRET@localhost:1/alerts"),
        "schema_registry": "https://me:SE/C@RET@localhost:2/api?key=SECRET",
        "rule": ("entropy < 0.5",),
        "rate": 250.0,
        **dict.fromkeys(("token", "routing_key", "kafka_password"), "SECRET"),
    }
    command = pipeline_from(["it's; $(x).csv", "mqtt://plant/?token=SECRET"], options)._command
    assert shlex.split(command)[2:] == [
        *("it's; $(x).csv", "mqtt://HIDDEN"),
        *("--rate", "250", "--alerts", "https://HIDDEN", "--alerts", "kafka://localhost:1/alerts"),
        *("--rule", "entropy < 0.5"),
        *("--schema-registry", "https://localhost:2/api"),
    ]
