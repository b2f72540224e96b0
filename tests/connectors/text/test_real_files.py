"""Public recordings against NumPy's reader, which is told where each table is."""

import numpy as np
import pytest

from tests.connectors.text.reading import read, read_piped

# file, what NumPy needs, the columns of signals, the first channel, what is skipped
FILES = [
    ("eeg/seizure_8ch.csv", {"delimiter": ",", "skiprows": 1}, range(1, 9), "c3", []),
    ("eeg/eeg-eye-state.csv", {"delimiter": ",", "skiprows": 1}, range(14), "AF3", ["class"]),
    (
        "eeg/openbci.txt",
        {"delimiter": ",", "skiprows": 5},
        range(1, 22),
        "EXG Channel 0",
        ["Sample Index", "Marker Channel", "Timestamp (Formatted)"],
    ),
    ("sensors/santa_fe_b.txt", {"comments": "%"}, range(3), "ch1", []),
    ("sensors/skab_normal.csv", {"delimiter": ";", "skiprows": 1}, range(1, 9), "Accel", []),
    (
        "sensors/skab_valve.csv",
        {"delimiter": ";", "skiprows": 1},
        range(1, 9),
        "Accel",
        ["anomaly", "changepoint"],
    ),
    ("sensors/d00_te.dat", {}, range(52), "ch1", []),
    ("sensors/d14_te.dat", {}, range(52), "ch1", []),
    ("formats/with_comments.lvm", {"skiprows": 23}, range(1, 4), "Pressão ABS.", ["Comment"]),
    (
        "formats/museS_monitor1.csv",
        {"delimiter": ",", "skiprows": 1},
        range(1, 38),
        "Delta_TP9",
        ["Elements"],
    ),
    (
        "reference/pair.csv",
        {"delimiter": ",", "skiprows": 1, "converters": lambda cell: float(cell or "nan")},
        range(2),
        "x",
        [],
    ),
]


@pytest.mark.parametrize(("name", "how", "columns", "first", "skipped"), FILES)
def test_samples_equal_numpys(data, name, how, columns, first, skipped):
    outcome = read(data / name)
    expected = np.loadtxt(data / name, usecols=columns, encoding="latin-1", **how)
    np.testing.assert_array_equal(outcome.samples, expected)
    assert outcome.layout.channels[0].startswith(first)
    assert list(outcome.skipped) == skipped
    piped = read_piped((data / name).read_bytes(), longest=30_000)
    assert piped.content() == outcome.content()


@pytest.mark.parametrize(
    ("name", "how", "per_second"),
    [
        ("eeg/seizure_8ch.csv", {"delimiter": ",", "skiprows": 1, "usecols": 0}, 1),
        ("eeg/openbci.txt", {"delimiter": ",", "skiprows": 5, "usecols": 22}, 1000),
        ("formats/with_comments.lvm", {"skiprows": 23, "usecols": 0}, 1),
        ("sensors/skab_valve.csv", {"delimiter": ";", "skiprows": 1, "usecols": 0}, None),
        ("formats/museS_monitor1.csv", {"delimiter": ",", "skiprows": 1, "usecols": 0}, None),
    ],
)
def test_times_equal_numpys(data, name, how, per_second):
    kind = float if per_second else "datetime64[ns]"
    expected = np.loadtxt(data / name, kind, encoding="latin-1", **how)
    expected = expected / per_second if per_second else expected
    np.testing.assert_array_equal(read(data / name).times, expected)


def test_openbci_states_its_rate_and_repeats_a_label(data):
    layout = read(data / "eeg/openbci.txt", channels=["2", "Sample Index"]).layout
    assert layout.rate == 250
    assert layout.channels == ("EXG Channel 1", "Sample Index")
    assert {"Not Used", "Not Used#2"} < set(layout.offered)
