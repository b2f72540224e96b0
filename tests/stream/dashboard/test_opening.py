"""What a report says first, on a phone."""

import numpy as np
import pytest
from playwright.sync_api import expect

from ordstream import register_measure
from ordstream.dashboard.report import Report
from tests.stream.dashboard.support import MARKUP, cell, downloaded, give, rows_of
from tests.support import csv_rows, invoke

pytestmark = pytest.mark.browser


@pytest.fixture
def phone(visit, tmp_path):
    def opened(*arguments):
        path = tmp_path / "report.html"
        done = arguments and invoke("run", *arguments, "--to", path, "--to", "-")
        page = visit(path.as_uri(), viewport={"width": 390, "height": 844}, has_touch=True)
        expect(page.locator("#story-chart canvas")).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        return page, done and csv_rows(done.stdout)

    return opened


def test_each_band_has_its_own_values_and_conditions(phone):
    page, rows = phone("example:eeg", "--band", "beta,alpha", "--window", "4s", "--hop", "2s")
    expect(page.locator("#variant option:checked")).to_have_text("band alpha")
    expect(page.locator("#headline")).to_have_text("The strongest pair is O1 and O2.")
    own = [row for row in rows if (row["source"], row["target"]) == ("O1", "O2")]
    values = {
        band: {float(r["time"]): float(r["similarity_distance"]) for r in own if r["band"] == band}
        for band in ("alpha", "beta")
    }
    closed = np.mean([value for time, value in values["alpha"].items() if 94 < time < 135])
    expect(page.locator("#account")).to_contain_text(f"{closed:.2f} in “eyes closed”")
    page.select_option("#variant", label="band beta")
    expect(page.locator("#value-name")).to_contain_text("band beta")
    saved = downloaded(page, "#download")
    assert {row["band"] for row in saved} == {"beta"}
    distances = [float(row["similarity_distance"]) for row in saved]
    assert distances == pytest.approx(list(values["beta"].values()), rel=1e-6)


def test_coupled_channels_sit_together(phone, tmp_path):
    chance = np.random.default_rng(0)
    samples = chance.normal(size=(1500, 6)) + np.tile(3 * chance.normal(size=(1500, 2)), 3)
    np.save(tmp_path / "two_groups.npy", samples)
    page, _ = phone(tmp_path / "two_groups.npy")
    coupled = []
    for row in range(5):
        page.hover("#matrix", position=cell(page, row, row + 1, size=6))
        coupled.append(float(page.inner_text("#tooltip").rpartition(" ")[2]) < 0.3)
    assert coupled == [True, True, False, True, True]


def test_a_registered_measure_with_small_values_keeps_its_digits(phone):
    register_measure("tiny_share", lambda shares, _: shares.max(axis=-1) / 1e4)
    page, rows = phone("henon:?samples=2000", "--measures", "tiny_share")
    mean = np.mean([float(row["tiny_share"]) for row in rows])
    expect(page.locator("#account")).to_contain_text(f"mean tiny share is {mean:.6f}")
    assert float(page.inner_text("#value")) == pytest.approx(float(rows[-1]["tiny_share"]), 0.01)


def test_it_opens_on_the_strongest_episode_of_all_streams(phone, tmp_path):
    observer, long_name = Report(tmp_path / "report.html"), MARKUP + "x" * 200
    for stream, moves in (("calm", []), ("mild", [0.1]), (long_name, [0.2, 0.4, 0.1])):
        rows, events = rows_of(stream, range(100), [("a", long_name)]), []
        rows.columns["similarity_distance"][:] = 0.5
        for start, move in zip((20, 40, 60), moves, strict=False):
            rows.columns["similarity_distance"][start : start + 10] -= move
            events += [
                {"kind": "change", "sample": start, "channels": [long_name]},
                {"kind": "recovered", "sample": start + 10, "ends": "change"},
            ]
        give(observer, rows, events=events)
    observer.close()
    page, _ = phone()
    expect(page.locator("#streams b")).to_have_text([long_name, "mild", "calm"])
    headline = f"The coupling changed at sample 40. The likely cause is {long_name}."
    expect(page.locator("#headline")).to_have_text(headline)
    expect(page.locator("#value")).to_have_text("0.100")
    page.locator("#episodes button").last.tap()
    expect(page.locator("#leading b")).to_have_text("0.50 to 0.30")
    page.locator("#streams button").last.tap()
    expect(page.locator("#headline")).to_have_text("No steady coupling at this delay and lag.")
    assert page.locator("main img").count() == 0
