"""`--to report.html`, opened from disk in Chromium with the network off."""

import re
import tracemalloc
from collections import defaultdict

import numpy as np
import pytest
from playwright.sync_api import expect

from ordstream import __version__
from ordstream.connectors.errors import ConnectorError
from ordstream.dashboard import report
from ordstream.dashboard.report import Report
from tests.stream.dashboard.support import (
    MARKUP,
    all_pairs,
    downloaded,
    give,
    rows_of,
    three_places,
    value_of,
)
from tests.support import csv_rows, invoke


def reported(visit, folder, *arguments):
    path = folder / "report.html"
    done = invoke("run", *arguments, "--to", path, "--to", "-")
    return visit(path.as_uri(), offline=True), csv_rows(done.stdout)


def sample_shown(page):
    return int(page.inner_text("#when").rpartition(" ")[2].replace(",", ""))


def check_opening(page, rows):
    """It is inside the seizure, and what it says moved most did so in the rows."""
    assert sample_shown(page) > 16_300
    means = defaultdict(list)
    for side in ("before", "during"):
        first, last = map(float, re.findall(r"[\d.]+", page.inner_text(f"#{side} .note")))
        values = defaultdict(list)
        for row in rows:
            if first - 1e-3 < float(row["time"]) < last + 1e-3:
                values[f"{row['source']} → {row['target']}"].append(row["similarity_distance"])
        for pair, own in values.items():
            means[pair].append(np.mean(np.array(own, float)))
    pair, (before, during) = max(means.items(), key=lambda item: np.ptp(item[1]))
    expect(page.locator("#leading button").first).to_have_text(
        f"{pair}{before:.2f} to {during:.2f}"
    )
    expect(page.locator("#head")).to_be_visible()
    expect(page.locator("#scan-map")).to_be_visible()
    expect(page.locator("#dismiss")).to_be_hidden()
    expect(page.locator("#version")).to_have_text(f"ordstream {__version__}")
    expect(page.locator("#resolved")).to_contain_text("baseline6000")


@pytest.mark.browser
def test_the_seizure_with_its_alert_and_zoom(visit, data, tmp_path):
    page, rows = reported(visit, tmp_path, data / "eeg/seizure_8ch.csv", "--baseline", "60s")
    expect(page.locator("#headline")).to_contain_text("The coupling changed at")
    expect(page.locator("#pause")).to_be_enabled()
    check_opening(page, rows)
    page.click("#pause")
    expect(page.locator("#when")).to_have_text("325.99 s · sample 32,600")
    alert = page.locator("#alerts button").last
    alert.click()
    expect(page.locator("#pause")).to_be_enabled()
    sample, names = (
        sample_shown(page),
        re.match(r"(\w+) and (\w+)", alert.inner_text().split("\n")[2]),
    )
    assert 16_300 < sample <= 21_000
    own = [row for row in rows if (row["source"], row["target"]) == names.groups()]
    (row,) = (row for row in own if int(row["sample"]) == sample)
    expect(page.locator("#value")).to_have_text(three_places(row["similarity_distance"]))
    expect(page.locator("#signals-note")).to_have_text(f"Samples {sample - 99:,} to {sample:,}.")
    table = csv_rows((data / "eeg/seizure_8ch.csv").read_text())
    shown = float(page.inner_text("#source-chart .legend b"))
    assert shown == pytest.approx(float(table[sample - 1][names[1]]), rel=1e-3)
    saved = downloaded(page, "#download")
    for column in ("sample", "time", "n", "entropy", "order_class_2"):
        ours, theirs = ([float(row[column]) for row in each] for each in (saved, own))
        assert ours == pytest.approx(theirs, rel=1e-6)

    page.click("#signals-long")
    expect(page.locator("#signals-note")).to_have_text("Samples 1,000 to 32,600.")
    page.click("#zoom-in")
    halved = f"Samples {sample - 7900:,} to {sample + 7900:,}."
    expect(page.locator("#signals-note")).to_have_text(halved)
    box = page.locator("#measure-chart .u-over").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20, steps=3)
    page.mouse.up()
    expect(page.locator("#signals-note")).not_to_have_text(halved)
    span = re.findall(r"\d+", page.inner_text("#signals-note").replace(",", ""))
    assert list(map(int, span)) == pytest.approx([sample - 3950, sample], abs=50)
    assert [url for url in page.requests if not url.startswith(("data:", "blob:"))] == [page.url]


@pytest.mark.browser
def test_each_cell_has_the_colour_of_its_pair(visit, tmp_path):
    wave, noise = np.random.default_rng(0).normal(size=(2, 1000))
    np.save(tmp_path / "four.npy", np.column_stack([wave, 2 * wave, -wave, noise * np.nan]))
    page, _ = reported(visit, tmp_path, tmp_path / "four.npy", "--measures", "all")
    expect(page.locator("#when")).to_have_text("sample 1,000")
    colours = page.locator("#matrix").evaluate(
        """(canvas) => {
          const { width, height } = canvas;
          const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
          const at = (end, index) => Math.round(end - 3 - ((3.8 - index) * (height - 24)) / 4);
          const colour = ([row, column]) =>
            [...data.subarray(4 * (at(height, row) * width + at(width, column))).slice(0, 4)];
          return [[0, 1], [1, 0], [0, 2], [2, 1], [0, 3]].map(colour);
        }"""
    )
    together, opposed, empty = [8, 73, 138, 255], [168, 67, 0, 255], [0, 0, 0, 0]
    assert colours == [together, together, opposed, opposed, empty]
    page.select_option("#target", index=2)
    expect(page.locator("#sentence")).to_contain_text("too few values")
    expect(page.locator("#value")).to_have_text("–")
    page.select_option("#measure", "directionality")
    expect(page.locator("#value-name")).to_have_text("Directionality")


@pytest.mark.browser
def test_a_long_run_is_covered_whole_in_bounded_memory(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "BUDGET", report.Budget(rows=4000, signals=4000))
    path, signals = tmp_path / "long.html", np.zeros((10_000, 2))
    observer = Report(path)
    tracemalloc.start()
    for start in range(0, 2_000_000, 10_000):
        give(observer, rows_of(MARKUP, range(start + 7, start + 10_000, 10)), signals=signals)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    observer.forget(MARKUP)
    give(observer, rows_of(MARKUP, []))
    observer.close()
    assert peak < 2_000_000
    assert path.stat().st_size < 250_000

    page = visit(path.as_uri(), offline=True)
    expect(page.locator("#past-note")).to_contain_text("One row in 512")
    expect(page.locator("#signals-note")).to_contain_text("highest of every 4,096")
    saved = downloaded(page, "#download")
    samples = [int(row["sample"]) for row in saved]
    assert samples == [*range(5117, 2_000_000, 5120), 1_999_997]
    assert [float(row["similarity_distance"]) for row in saved] == [value_of(s, 0) for s in samples]
    page.select_option("#stream", label=f"{MARKUP} (start 2)")
    expect(page.locator("#empty")).to_contain_text("shorter than one window")


def test_streams_beyond_the_limit_are_left_out_with_one_warning(tmp_path, caplog):
    observer = Report(tmp_path / "many.html")
    for number in range(report.MOST_STREAMS + 5):
        give(observer, rows_of(f"pump{number}", [10], all_pairs(3)))
    observer.close()
    assert (tmp_path / "many.html").read_text().count('"stream":{"name"') == report.MOST_STREAMS
    assert caplog.text.count(f"first {report.MOST_STREAMS} streams") == 1


def test_an_earlier_report_survives_a_run_that_fails(tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    invoke("run", "henon:?samples=2000", "--channels", "x,z", "--to", path, expect=2)
    assert path.read_text() == "earlier"

    def disk_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("ordstream.connectors.files.output.sync_file", disk_full)
    give(observer := Report(path), rows_of("s", [10]))
    with pytest.raises(ConnectorError, match="Free some space"):
        observer.close()
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [
        (path.name, "earlier")
    ]


def test_a_missing_folder_is_named_before_the_run(tmp_path):
    with pytest.raises(ConnectorError, match="Create its folder"):
        Report(tmp_path / "absent" / "report.html")
