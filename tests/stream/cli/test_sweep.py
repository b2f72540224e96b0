import sys

import numpy as np
import pytest

from ordstream.cli.sweep import run_sweep
from ordstream.connectors.errors import ConnectorError
from ordstream.operators import SettingsError
from tests.support import ROOT, invoke

FIGURES = {"entropy_complexity.png", "information.png", "order_classes.png", "distances.png"}


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep") / "made" / "here"
    summary = invoke("sweep", "--to", folder).stdout
    return folder, summary, read(folder / "sweep.csv")


def test_the_table_is_near_the_reference_sweep(swept, data):
    """Rounding decides the orbit. Seven other orbits differed by up to 0.059, median 0.023."""
    table, expected = swept[2], read(data / "reference/henon.csv")
    assert table["coupling"].tolist() == expected["coupling"].tolist()
    assert table["n"].tolist() == expected["n"].tolist()
    fickle = np.isin(table["coupling"], (0.25, 0.3, 0.35, 0.5, 0.55, 0.6))
    for column in expected.dtype.names:
        differences = np.abs(table[column] - expected[column])
        assert differences[~fickle].max() < 0.1, column
        assert np.median(differences) < 0.04, column


def test_the_papers_findings(swept):
    table = swept[2]
    c, distance = table["coupling"], table["similarity_distance"]
    assert 0.5 <= c[distance.argmax()] <= 0.6
    assert distance[c >= 0.9].max() < 0.04
    assert table["order_class_1"][c >= 0.85].min() > 0.89
    assert not table["order_class_3"][c >= 0.95].any()
    assert c[table["js_distance"].argmax()] >= 0.9


def test_after_a_long_transient_the_maps_mirror_each_other_at_0_60(tmp_path):
    invoke("sweep", "--to", tmp_path, "--transient", 30_000, "--samples", 2000, "--no-figures")
    table = read(tmp_path / "sweep.csv")
    [row] = table[table["coupling"] == 0.6]
    assert row["order_class_1"] < 0.01 and row["similarity_distance"] > 0.88


def test_overlapping_patterns_feign_a_direction_until_the_delay_is_longer(swept):
    uncoupled = swept[2][0]
    assert uncoupled["transfer_entropy"] < 0.005
    assert uncoupled["transcript_mi"] == pytest.approx(0.19, abs=0.02)
    assert uncoupled["directionality"] == pytest.approx(0.15, abs=0.025)
    assert max(uncoupled["transcript_mi_delay_5"], uncoupled["directionality_delay_5"]) < 0.012


def test_the_summary_and_the_figures(swept):
    from matplotlib.image import imread

    folder, summary, table = swept
    shown = np.genfromtxt(summary.splitlines()[:26], names=True)
    for column in shown.dtype.names:
        assert shown[column] == pytest.approx(table[column], abs=0.0005)
    assert {path.name for path in folder.iterdir()} == FIGURES | {"sweep.csv"}
    assert {path.name for path in (ROOT / "docs/figures").iterdir()} >= FIGURES
    for name in FIGURES:
        colourful = np.ptp(imread(folder / name)[..., :3], axis=-1) > 0.25
        assert colourful.sum() > 300 and name in summary


@pytest.mark.parametrize("figures", [True, False])
def test_the_table_needs_no_matplotlib(tmp_path, monkeypatch, caplog, figures):
    monkeypatch.delitem(sys.modules, "ordstream.cli.sweep_figures", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    run_sweep(tmp_path, samples=100, figures=figures)
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.csv"]
    assert read(tmp_path / "sweep.csv")["n"].tolist() == [98] * 25
    assert ('".[plot]"' in caplog.text) == figures


def test_refusals(tmp_path):
    with pytest.raises(SettingsError, match="--samples"):
        run_sweep(tmp_path, samples=5)
    (tmp_path / "file").write_text("kept")
    with pytest.raises(ConnectorError, match="Give --to a folder"):
        run_sweep(tmp_path / "file")
    assert (tmp_path / "file").read_text() == "kept"
