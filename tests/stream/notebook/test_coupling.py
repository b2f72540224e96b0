"""`ordstream.coupling` gives the rows of `ordstream run`, and every view of them agrees."""

import json
import subprocess
import sys
import warnings

import mne
import numpy as np
import pandas as pd
import pytest

import ordstream
from ordstream import Monitor, OrdstreamError, coupling
from tests.stream.notebook.frames import csv_frame
from tests.support import ROOT, invoke

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*a gap of about")

VALUES = np.random.default_rng(0).normal(size=(600, 3)).cumsum(axis=1)
DATES = pd.date_range("2024-03-31 01:55", periods=600, freq="1s", tz="Europe/Berlin", name="time")
FRAME = pd.DataFrame(VALUES, DATES, ["a", "b", "c"])
SPANS = {"window": 100, "hop": 50}
DISTANCE = "similarity_distance"


def rows_of_run(*arguments):
    return csv_frame(invoke("run", *arguments).stdout)


def made_raw():
    raw = mne.io.RawArray(VALUES.T, mne.create_info(list("abc"), 100, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([0, 3, 2.5], [3, 3, 0.2], ["rest", "task", "BAD_"]))


def made_epochs():
    events, names = np.array([[0, 0, 1], [200, 0, 2], [400, 0, 1]]), {"left": 1, "right": 2}
    data, info = VALUES.reshape(3, 200, 3).swapaxes(1, 2), mne.create_info(list("abc"), 100, "eeg")
    return mne.EpochsArray(data, info, events, -0.5, names, verbose="error")


def test_a_frame_with_a_gap_gives_the_rows_of_its_file(tmp_path):
    frame = FRAME.drop(DATES[200:330])
    frame.iloc[40, 1] = np.nan
    frame.to_csv(tmp_path / "data.csv")
    flags = ["--window", "100s", "--hop", "50", "--delay", "1,2", "--pair", "c:a", "--lag", "-2"]
    expected = rows_of_run(tmp_path / "data.csv", *flags)
    found = coupling(
        frame, window="100s", hop=50, delay=[1, 2], pair=("c", "a"), lag=-2
    ).to_pandas()
    assert str(found["time"].dt.tz) == "Europe/Berlin"
    assert (found.pop("time") == pd.to_datetime(expected.pop("time"))).all()
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_raw_gives_the_rows_of_its_file(tmp_path):
    made_raw().save(path := tmp_path / "one_raw.fif", fmt="double", verbose="error")
    expected = rows_of_run(path, "--window", "1s", "--band", "8-30")
    found = coupling(mne.io.read_raw(path, verbose="error"), window="1s", band=(8, 30)).to_pandas()
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert found["sample"].max() == 580


def test_each_epoch_is_analysed_alone_and_pooled_by_its_event():
    result = coupling(made_epochs())
    alone = [Monitor(list("abc"), window=200).update(x)[DISTANCE][0] for x in np.split(VALUES, 3)]
    dataset = result.to_xarray()
    np.testing.assert_array_equal(dataset[DISTANCE].squeeze("time"), alone)
    assert dataset["time"].values.tolist() == [1.49]
    table = result.by_condition()
    assert table[["stream", "condition", "windows"]].drop_duplicates().values.tolist() == [
        ["epochs", "left", 2],
        ["epochs", "right", 1],
    ]
    left = (alone[0] + alone[2]) / 2
    np.testing.assert_allclose(table[DISTANCE], [*left, *alone[1]])
    assert result.matrix(condition="left").loc["c", "b"] == pytest.approx(left[2])


def test_epochs_keep_their_order():
    info = mne.create_info(list("abc"), 100, "eeg")
    epochs = mne.EpochsArray(VALUES.reshape(12, 50, 3).swapaxes(1, 2), info, verbose="error")
    with warnings.catch_warnings(action="ignore"):  # fifty samples are too few to scan
        rows = coupling(epochs, delay="auto", pair="a:b").to_pandas()
    assert rows["stream"].tolist() == [f"epoch {number}" for number in range(12)]


def test_the_matrix_is_the_mean_or_the_row_at_a_moment():
    result = coupling(FRAME, **SPANS)
    rows = result.to_pandas().query("source == 'a' and target == 'c'").set_index("sample")
    assert result.matrix().loc["c", "a"] == pytest.approx(rows[DISTANCE].mean())
    assert np.isnan(np.diag(result.matrix())).all()
    # The clocks have gone forward by then.
    for moment in ("2024-03-31 03:01:10", DATES[370], np.datetime64("2024-03-31T03:01:10")):
        assert result.matrix("entropy", at=moment).loc["a", "c"] == rows["entropy"][350]
    for moment in (DATES[5], "2025-01-01", 300):
        with pytest.raises(OrdstreamError, match=r"no row at .* run from 2024-03-31 01:56:39"):
            result.matrix(at=moment)
    connectivity = result.to_mne("entropy")
    assert connectivity.names == ["a", "b", "c"]
    np.testing.assert_array_equal(connectivity.get_data("dense"), result.matrix("entropy"))


@pytest.mark.parametrize(
    ("settings", "unknown"),
    [
        ({"measures": "all"}, []),
        ({"measures": "entropy,kl_divergence", "reference": [1, 2, 3, 4, 5, 6]}, ["kl_divergence"]),
        ({"measures": "entropy,directionality", "lag": 2}, ["n", "entropy"]),
    ],
)
def test_a_mirrored_cell_is_what_the_reversed_pair_gives(settings, unknown):
    forth, back = (coupling(FRAME, pair=pair, **SPANS, **settings) for pair in ("a:b", "b:a"))
    for name in forth.to_xarray():
        expected = np.nan if name in unknown else back.matrix(name).loc["b", "a"]
        np.testing.assert_allclose(
            forth.matrix(name).loc["b", "a"], expected, 0, 1e-9, err_msg=name
        )


def test_variants_and_streams_are_told_apart_everywhere():
    devices = pd.concat({"p": FRAME, "q": FRAME[["a", "c"]][70:]}, names=["device"])
    with pytest.warns(UserWarning, match="b"):
        result = coupling(devices, delay=[1, 3], **SPANS)
    alone = [coupling(each, delay=3, **SPANS) for each in (FRAME, FRAME[70:])]
    matrices = [each.matrix() for each in alone]
    pd.testing.assert_frame_equal(result.matrix(stream="p", delay=3), matrices[0])
    assert result.matrix(delay=3).loc["a", "c"] == pytest.approx(sum(matrices).loc["a", "c"] / 2)
    assert result.matrix(delay=3).loc["a", "b"] == matrices[0].loc["a", "b"]
    with pytest.raises(OrdstreamError, match="Give one of: delay=1; delay=3"):
        result.matrix()
    own = result.to_xarray().sel(stream="q", pair="a:c (delay 3)").dropna("row")
    expected = alone[1].to_xarray().sel(pair="a:c")
    for name in (DISTANCE, "time", "sample"):
        np.testing.assert_array_equal(own[name], expected[name])
    assert own["delay"] == 3


def test_the_settings_are_resolved_and_recorded():
    result = coupling(FRAME, window="2min", exclude="b", kafka_password="hunter2")
    assert {
        "window": 120,
        "hop": 12,
        "rate": 1,
        "exclude": ["b"],
    }.items() <= result.settings.items()
    attributes = result.to_xarray().attrs
    assert json.loads(attributes["ordstream.settings"]) == result.settings
    assert attributes["ordstream.version"] == ordstream.__version__
    assert "hunter2" not in repr(attributes)


def test_warnings_point_at_the_caller():
    with pytest.warns(UserWarning, match="shorter than the window") as caught:
        result = coupling(VALUES)
    assert caught[0].filename == __file__
    assert result.to_pandas().empty and "0 windows" in result._repr_html_()
    with pytest.raises(OrdstreamError, match="no rows"):
        result.matrix()


def test_names_stay_text_in_the_page_and_the_plot():
    result = coupling(FRAME.set_axis(["<script>", r"$\bad{$", "_c"], axis=1), **SPANS)
    assert "<script>" not in result._repr_html_() and "&lt;script&gt;:_c" in result._repr_html_()
    figure = drawn(result)
    assert len(figure.axes[-1].get_legend().get_texts()) == 3


def drawn(result, **choice):
    from matplotlib import pyplot

    figure = result.plot(**choice)
    figure.draw_without_rendering()
    pyplot.close(figure)
    return figure


def test_the_plot_has_a_matrix_for_each_condition_and_marks_alerts():
    result = coupling(made_raw(), rule=f"{DISTANCE} < 0.5", **SPANS)
    rest, task, _, course = drawn(result).axes
    for axis in (rest, task):
        expected = result.matrix(condition=axis.get_title())
        np.testing.assert_array_equal(axis.images[0].get_array().filled(np.nan), expected)
    legend = [text.get_text() for text in course.get_legend().get_texts()]
    assert legend == ["a:b", "a:c", "b:c", "rest", "task", "threshold"]
    assert course.collections[-1].get_segments()[0][0, 0] == result.events[0]["time"]


def test_the_manuals_three_lines(tmp_path, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.chdir(tmp_path)
    info = mne.create_info(list("abc"), 50, "eeg")
    raw = mne.io.RawArray(VALUES.T * 1e-5, info, verbose="error")
    raw.set_annotations(mne.Annotations([0, 6], 6, ["rest", "task"])).export("recording.edf")
    lines = (ROOT / "docs/notebooks.md").read_text("utf-8").split("```")[1].splitlines()[1:]
    exec("\n".join(lines), {"mne": mne, "ordstream": ordstream})
    assert len(lines) == 3
    assert [axis.get_title() for axis in pyplot.gcf().axes[:2]] == ["rest", "task"]
    pyplot.close()


@pytest.mark.parametrize("spans", [{}, SPANS])
def test_epochs_and_variants_are_plotted(spans):
    *matrices, _, course = drawn(coupling(made_epochs(), delay=[1, 2], **spans)).axes
    titles = [f"{event}, delay {delay}" for delay in (1, 2) for event in ("left", "right")]
    assert [axis.get_title() for axis in matrices] == titles
    assert sorted(text.get_text() for text in course.get_legend().get_texts()) == sorted(titles)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: coupling(FRAME, windw=5), "Did you mean window"),
        (lambda: coupling(FRAME, checkpoint="state"), "no option 'checkpoint'"),
        (lambda: coupling(VALUES, window="1s"), "the keyword window"),
        (lambda: coupling(FRAME, **SPANS).matrix("wsmi"), "was not measured"),
        (lambda: coupling(FRAME, **SPANS).matrix(delay=2), "not run with several"),
        (lambda: coupling(FRAME, **SPANS).to_xarray("pump"), "no stream 'pump'"),
        (lambda: coupling(made_raw(), **SPANS).matrix(condition="nap"), "are: rest, task"),
    ],
)
def test_refusals(call, said):
    with pytest.raises(OrdstreamError, match=said):
        call()


def test_an_array_needs_none_of_the_extras_and_a_missing_one_is_named():
    code = """
import sys, numpy as np, ordstream
samples = np.random.default_rng(0).normal(size=(1000, 2))
result = ordstream.coupling(samples)
result._repr_html_(), ordstream.permutation_entropy(samples)
assert not {"pandas", "xarray", "mne", "matplotlib"} & set(sys.modules)
sys.modules.update(dict.fromkeys(["pandas", "xarray", "matplotlib", "mne_connectivity"]))
for method in (result.matrix, result.to_xarray, result.plot, result.to_mne, result.by_condition):
    try:
        method()
    except ordstream.OrdstreamError as error:
        print(error)
"""
    said = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert said.count('pip install ".[notebook]"') == 5
