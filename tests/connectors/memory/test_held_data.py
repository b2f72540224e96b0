"""Whatever holds the samples, the same ones come out, with their names and times."""

import mne
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.memory.address import address_of
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source
from ordstream.connectors.text.options import TextOptions

VALUES = np.random.default_rng(0).normal(size=(200, 2))
HOLED = VALUES.copy()
HOLED[7, 0] = np.nan
FRAME = pd.DataFrame(HOLED, columns=["a", "b"])
SECONDS = np.arange(200) / 4
DATES = pd.date_range("2024-03-31 00:59:40", periods=200, freq="250ms", tz="UTC")
UTC = DATES.tz_convert(None).to_numpy()


def blocks_of(data, **text):
    source = open_source(address_of(data), ConnectorOptions(text=TextOptions(**text)))
    return [block for batch in source.read() for block in batch]


def joined(blocks, field):
    return np.concatenate([getattr(block, field) for block in blocks])


@pytest.mark.parametrize(
    ("data", "names"),
    [
        (HOLED, "ch1 ch2"),
        (HOLED.tolist(), "ch1 ch2"),
        (HOLED.astype(">f8"), "ch1 ch2"),
        (np.ma.array(VALUES, mask=np.isnan(HOLED)), "ch1 ch2"),
        (FRAME.astype("Float64").to_numpy(object), "ch1 ch2"),
        (FRAME, "a b"),
        (FRAME.astype("Float64"), "a b"),
        (FRAME.astype("Float64").astype(object), "a b"),
        (FRAME.astype("Sparse[float]"), "a b"),
        (FRAME.set_axis([0, 1], axis=1), "0 1"),
        (FRAME.set_axis(["a", "a"], axis=1), "a a#2"),
        (FRAME.set_axis(range(5, 405, 2)), "a b"),
        (FRAME.rename_axis("trial_row"), "a b"),
        (FRAME.to_records(index=False), "a b"),
        ({"a": np.ma.array(VALUES[:, 0], mask=np.isnan(HOLED[:, 0])), "b": HOLED[:, 1]}, "a b"),
        (pl.from_pandas(FRAME), "a b"),
        (pl.from_pandas(FRAME).lazy(), "a b"),
    ],
)
def test_samples_and_names(data, names):
    blocks = blocks_of(data)
    assert blocks[0].layout.channels == tuple(names.split())
    assert blocks[0].times is None
    np.testing.assert_array_equal(joined(blocks, "samples"), HOLED)


@pytest.mark.parametrize(
    ("data", "times"),
    [
        (FRAME.set_axis(SECONDS), SECONDS),
        (FRAME.set_axis(pd.to_timedelta(SECONDS, "s")), SECONDS),
        (FRAME.set_axis(pd.Index(np.arange(200) * 250, name="time_ms")), SECONDS),
        (FRAME.rename_axis("t"), np.arange(200)),
        (FRAME.set_axis(DATES.tz_convert("Europe/Berlin")), UTC),
        (FRAME.set_axis(DATES.tz_localize(None).to_period("ms")), UTC),
        (FRAME.set_axis(DATES.strftime("%Y-%m-%d %H:%M:%S.%f")), UTC),
        (FRAME.assign(time=DATES).set_index("time"), UTC),
        (pl.from_pandas(FRAME.assign(when=DATES.tz_convert("Asia/Tokyo"))), UTC),
        (xr.DataArray(HOLED.T, {"channel": ["a", "b"], "time": SECONDS}), SECONDS),
    ],
)
def test_times(data, times):
    blocks = blocks_of(data)
    assert blocks[0].layout.channels == ("a", "b")
    np.testing.assert_array_equal(joined(blocks, "times"), times)
    np.testing.assert_array_equal(joined(blocks, "samples"), HOLED)


def test_a_named_time_column_wins_over_the_index():
    blocks = blocks_of(FRAME.set_axis(DATES).assign(clock=SECONDS), time_column="clock")
    assert blocks[0].layout.channels == ("a", "b")
    np.testing.assert_array_equal(joined(blocks, "times"), SECONDS)


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_axis(SECONDS)])
@pytest.mark.parametrize("keys", [["left", "right"], [3, 8]])
def test_outer_levels_of_the_index_are_streams(frame, keys):
    blocks = blocks_of(pd.concat([frame, frame], keys=keys))
    for key in keys:
        own = [block for block in blocks if block.stream == str(key)]
        np.testing.assert_array_equal(joined(own, "samples"), HOLED)


def test_an_inner_level_of_the_index_names_the_sensors():
    (readings,) = blocks_of(FRAME[8:].set_axis(DATES[8:]).stack())
    assert readings.sensors == ("a", "b")
    np.testing.assert_array_equal(readings.values, VALUES[8:].ravel())


def test_dropped_rows_are_warned_of_unless_times_show_them(caplog):
    blocks_of(FRAME.assign(time=SECONDS).dropna())
    assert not caplog.text
    blocks_of(FRAME.dropna())
    assert "skips or repeats row numbers" in caplog.text


def test_each_epoch_is_a_stream_with_its_event():
    info = mne.create_info(["a", "b", "c", "STI"], 100, ["eeg"] * 3 + ["stim"])
    info["bads"] = ["b"]
    data = np.random.default_rng(1).normal(size=(2, 4, 50))
    events, names = np.array([[0, 0, 2], [60, 0, 1]]), {"left": 1, "right": 2}
    blocks = blocks_of(mne.EpochsArray(data, info, events, -0.1, names, verbose="error"))
    assert [(b.stream, *b.annotations[0]) for b in blocks] == [
        ("epoch 0", "right", 0, 50),
        ("epoch 1", "left", 0, 50),
    ]
    assert (blocks[1].layout.channels, blocks[1].times[0]) == (("a", "c"), -0.1)
    np.testing.assert_array_equal(blocks[1].samples, data[1, [0, 2]].T)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (VALUES.T, "transpose"),
        (VALUES[:50].T, "transpose"),
        (FRAME.T, "transpose"),
        (FRAME.set_index("b"), "does not rise"),
        (FRAME.set_axis(DATES).sample(frac=1, random_state=0), "sort_index"),
        (VALUES.reshape(2, 100, 2), "EpochsArray"),
        (VALUES * 1j, "real numbers"),
        (FRAME * 1j, "real number"),
        ([[1, 2], [3]], "rows of one length"),
        ({"a": [1, 2], "b": [3]}, "one length"),
        (FRAME[:0], "no rows"),
        (None, "cannot read samples from this NoneType"),
    ],
)
def test_refusals(data, said):
    with pytest.raises(ConnectorError, match=said):
        blocks_of(data)


def test_options_of_tables_are_not_ignored_for_an_array():
    with pytest.raises(ConnectorError, match="labels does not apply to an array"):
        blocks_of(VALUES, labels="ch2")
