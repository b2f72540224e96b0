"""The live page in Chromium, served by the real command wherever that can show the point."""

import csv
import os
import re
import signal
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.stream.dashboard.support import (
    FORMULA,
    MARKUP,
    announced_url,
    cell,
    downloaded,
    figure,
    give,
    rows_of,
    three_places,
    value_of,
)
from tests.support import COMMAND, csv_rows, wait_for

pytestmark = pytest.mark.browser
CHANNELS = ["a", "b", MARKUP, FORMULA]


@contextmanager
def piped_run(folder, port=0):
    """`ordstream run -`, fed by the test. At the end b follows a, having been independent."""
    log, rows = folder / f"{port}.log", folder / f"{port}.csv"
    options = f"run - --rate 100 --window 200 --baseline 1200 --dashboard --port {port} --to"
    chance = np.random.default_rng(1)
    with (
        log.open("w") as stderr,
        subprocess.Popen(
            [*COMMAND, *options.split(), rows], stdin=subprocess.PIPE, stderr=stderr, text=True
        ) as process,
    ):

        def feed(count, coupled=False):
            samples = chance.normal(size=(count, len(CHANNELS)))
            samples[:, 1] = samples[:, 0] if coupled else samples[:, 1]
            writer.writerows(samples.tolist())
            process.stdin.flush()

        writer = csv.writer(process.stdin)
        writer.writerow(CHANNELS)
        feed(2000)
        url = wait_for(lambda: announced_url(log.read_text()), 200)
        yield SimpleNamespace(url=url, feed=feed, rows=lambda: csv_rows(rows.read_text()))
    assert process.returncode == 0
    assert "Traceback" not in log.read_text()


def pair_rows(rows, source, target):
    return [row for row in rows if (row["source"], row["target"]) == (source, target)]


def as_numbers(rows):
    names = ("stream", "source", "target")
    return [{k: v if k in names else float(v) for k, v in row.items()} for row in rows]


def test_a_live_run_from_its_first_rows_to_a_restart(visit, tmp_path):
    with piped_run(tmp_path) as run:
        page = visit(run.url)
        expect(page.locator("#when")).to_have_text("19.99 s · sample 2,000")
        wait_for(lambda: len(run.rows()) == 91 * 6)
        check_values_and_names(page, run.rows())
        expect(page.locator("#state")).to_have_text("Stalled")
        expect(page.locator("#banner")).to_contain_text("No data has come")
        check_pause_and_alert(page, run)
        check_scan_and_dismissal(page, run)
        assert page.errors == []
    expect(page.locator("#state")).to_have_text("Disconnected")
    expect(page.locator("#banner")).to_contain_text("Reconnecting")
    with piped_run(tmp_path, urlsplit(run.url).port):
        expect(page.locator("#when")).to_contain_text("sample 2,000")
        expect(page.locator("#state")).to_have_text(re.compile("Live|Stalled"))
        expect(page.locator("#alerts li")).to_have_count(0)
        assert all(url.startswith((run.url, "blob:")) for url in page.requests)
        page.close()
    page.errors[:] = [error for error in page.errors if "net::ERR_" not in error]


def check_values_and_names(page, rows):
    last = pair_rows(rows, "b", MARKUP)[-1]
    page.click("#matrix", position=cell(page, 1, 2, size=4))
    expect(page.locator("#sentence")).to_contain_text(f"b and {MARKUP} show no coupling")
    distance = three_places(last["similarity_distance"])
    expect(page.locator("#value")).to_have_text(distance)
    expect(page.locator("#tooltip")).to_have_text(f"b → {MARKUP}: {distance}")
    others = [three_places(last[name]) for name in ("entropy", "js_distance")]
    expect(page.locator("#others-chart .legend b")).to_have_text(others)
    classes = [three_places(last[f"order_class_{order}"]) for order in (1, 2, 3)]
    expect(page.locator("#classes-chart .legend b")).to_have_text(classes)
    complexity = three_places(float(last["js_distance"]) ** 2 * float(last["entropy"]))
    expect(page.locator("#plane-note")).to_contain_text(f"complexity {complexity}")
    expect(figure(page, "Rate")).to_have_text("100 Hz")
    assert page.locator("main img").count() == 0

    page.keyboard.press("ArrowRight")
    expect(page.locator("#sentence")).to_contain_text(f"b and {FORMULA}")
    saved = downloaded(page, "#download")
    assert as_numbers(saved) == as_numbers(pair_rows(rows, "b", f"'{FORMULA}"))
    assert len(saved) == 91
    page.select_option("#measure", "entropy")
    expect(page.locator("#value-name")).to_have_text("Entropy")
    matrix = [float(row["entropy"]) for row in downloaded(page, "#download-all")]
    assert matrix == [float(row["entropy"]) for row in rows[-6:]]


def check_pause_and_alert(page, run):
    page.click("#pause")
    expect(page.locator("#pause")).to_have_text("Resume")
    run.feed(400, coupled=True)
    expect(figure(page, "Samples")).to_have_text("2,400")
    alert = page.locator("#alerts button").last
    expect(alert).to_contain_text(re.compile(r"Change.*a and b began moving together"))
    expect(page.locator("#when")).to_contain_text("sample 2,000")
    alert.click()
    expect(page.locator("#sentence")).to_contain_text("a and b")
    expect(page.locator("#when")).not_to_contain_text("sample 2,000")
    page.click("#pause")
    expect(page.locator("#when")).to_contain_text("sample 2,400")
    expect(page.locator("#value")).to_have_text("0.000")
    expect(page.locator("#sentence")).to_contain_text(re.compile("move together.*below the base"))
    page.click("#show-change")
    expect(page.locator("#ranked button").first).to_have_text(re.compile(r"a → b−0\.[45]\d\d"))


def check_scan_and_dismissal(page, run):
    expect(page.locator("#headline")).to_contain_text("The coupling changed at")
    expect(page.locator("#account")).to_contain_text("It goes on.")
    page.click("#scan-now")
    expect(page.locator("#scan-note")).to_contain_text("Samples 1 to 2,400.")
    page.click("#dismiss")
    expect(page.locator("#headline")).to_contain_text("Normal now.")
    expect(page.locator("#account")).to_contain_text("It was dismissed as normal.")
    expect(page.locator("#dismiss")).to_be_hidden()
    expect(page.locator("#command")).to_contain_text("ordstream run - --rate 100 --window 200")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_on_a_terminal_the_finished_demo_stays_until_ctrl_c(visit):
    ours, theirs = os.openpty()
    command = [*COMMAND, "demo", "--dashboard", "--port", "0", "--speed", "100"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs) as process:
        os.close(theirs)
        try:
            said = ""
            while "Ctrl-C" not in said:
                said += os.read(ours, 4096).decode(errors="replace")
            page = visit(announced_url(said))
            expect(page.locator("#state")).to_have_text("Finished")
            expect(page.locator("#sentence")).to_contain_text("x and y move together")
            page.locator("#moment").fill("100")
            expect(page.locator("#sentence")).to_contain_text(re.compile("against|opposed"))
            page.close()
        finally:
            process.send_signal(signal.SIGINT)
    os.close(ours)
    assert process.returncode == 0


def test_rows_alone_behind_a_token_on_a_dark_tablet(visit, served):
    """As from a results topic: many streams, some pairs only, no signals and no status."""
    dashboard, pairs = served(token="sesame"), [("a", "a"), ("c", "b"), ("b", "c")]
    page = visit(
        dashboard.url,
        http_credentials={"username": "anyone", "password": "sesame"},
        viewport={"width": 768, "height": 1024},
        has_touch=True,
        color_scheme="dark",
        timezone_id="Asia/Tokyo",
    )
    expect(page.locator("#state")).to_have_text("Waiting for data")
    times = np.array(["2024-03-01T09:00:00", "2024-03-01T09:00:01.5"], "M8[ns]")
    for stream in [*(f"pump {number}" for number in range(300)), MARKUP]:
        give(dashboard, rows_of(stream, [10, 25], pairs, ["transfer_entropy"], times))
    give(dashboard, stream=MARKUP, events=[{"kind": "flat", "source": MARKUP}])
    page.fill("#search", "script")
    expect(page.locator("#streams b")).to_have_text([MARKUP])
    page.tap("#streams button")
    expect(page).to_have_title(re.compile(re.escape(MARKUP)))
    expect(page.locator("#alerts .story")).to_have_text(f"{MARKUP} stopped changing.")
    expect(page.locator("#when")).to_have_text("2024-03-01 09:00:01.500 · sample 25")
    page.select_option("#source", label="b")
    expect(page.locator("#target option")).to_have_text(["c"])
    page.tap("#matrix", position=cell(page, 1, 2, size=3))
    expect(page.locator("#target option")).to_have_text(["b"])
    saved = downloaded(page, "#download")[-1]
    assert saved["time"] == "2024-03-01T09:00:01.500"
    assert float(saved["transfer_entropy"]) == value_of(25, 1)
    for absent in (
        "#signals",
        "#histogram",
        "#plane",
        "#gauge",
        "#classes-chart",
        "#scan",
        "#dismiss",
    ):
        expect(page.locator(absent)).to_be_hidden()
    expect(page.locator("#show-change")).to_be_disabled()
    assert page.evaluate("document.documentElement.scrollWidth") == 768
    expect(page.locator("body")).to_have_css("background-color", "rgb(13, 18, 26)")
    page.tap("#theme")
    expect(page.locator("body")).to_have_css("background-color", "rgb(242, 244, 247)")


def test_a_dismissed_state_raises_no_second_alert(visit, tmp_path):
    with piped_run(tmp_path) as run:
        page = visit(run.url, viewport={"width": 390, "height": 844})
        run.feed(600, coupled=True)
        expect(page.locator("#account")).to_contain_text("a and b began moving together")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.click("#dismiss")
        expect(page.locator("#dismiss")).to_be_hidden()
        for coupled in (True, False, True):
            run.feed(1000, coupled)
        expect(page.locator("#when")).to_have_text("55.99 s · sample 5,600")
        page.close()
    assert (tmp_path / "0.log").read_text().count("change: ") == 1


def test_one_alarm_among_10000_streams_comes_first(visit, served):
    dashboard = served()
    for number in range(10_000):
        alarm = [{"kind": "change", "sample": 10, "text": "It broke."}] * (number == 7654)
        give(dashboard, rows_of(f"pump-{number}", [10, 20]), events=alarm)
    page = visit(dashboard.url, viewport={"width": 390, "height": 844})
    expect(page.locator("#fleet-title")).to_contain_text("10,000 streams: 1 in alarm")
    expect(page.locator("#streams b").first).to_have_text("pump-7654")
    assert page.locator("#streams li, #stream option").count() < 250
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.fill("#search", "pump-9876")
    expect(page.locator("#streams b")).to_have_text(["pump-9876"])
    page.click("#streams button")
    expect(page.locator("#stream option:checked")).to_contain_text("pump-9876")
