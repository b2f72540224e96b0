import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings.options import RecordingOptions
from tests.connectors.recordings.writers import cut, joined, noise, opened, salvaged
from tests.support import read_samples


def write_record(folder, name, values, names=("a", "b", "c"), form="16"):
    count = len(names)
    wfdb.wrsamp(
        name, 100, ["mV"] * count, list(names), values, fmt=[form] * count, write_dir=str(folder)
    )
    return folder / f"{name}.hea"


def reference(path):
    return wfdb.rdrecord(str(path.with_suffix(""))).p_signal


@pytest.mark.parametrize("name", ["v102s.hea", "v102s.dat"])
def test_a_real_record_equals_wfdb(data, name):
    layout, samples, times = read_samples(data / "sensors" / name)
    assert_array_equal(samples, reference(data / "sensors/v102s.hea"))
    assert np.isnan(samples).any()
    assert (layout.channels, times[250]) == (("II", "V", "PLETH", "RESP"), 1)
    assert [file.name for file in opened(data / "sensors" / name).files] == [
        "v102s.hea",
        "v102s.dat",
    ]


@pytest.mark.parametrize("form", ["16", "212", "24", "80", "516"])
def test_storage_formats(tmp_path, form):
    path = write_record(tmp_path, "r", noise(40_001, 3), form=form)
    assert_array_equal(read_samples(path, channels=("c", "a"))[1], reference(path)[:, [2, 0]])


@pytest.mark.parametrize(
    "header",
    [
        "r 2 100\nr.dat 16\nr.dat 16\n",
        "r 2 100 80000\nr.dat 8\nr.dat 8\n",
        "r 2 100 40000\nr.dat 16\nr.dat 16:3\n",
    ],
    ids=["no length", "differences", "skew"],
)
def test_records_that_are_hard_to_read_in_parts(tmp_path, header):
    noise(80_000).astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(header)
    layout, samples, _ = read_samples(tmp_path / "r.hea")
    assert layout.channels == ("ch1", "ch2")
    assert_array_equal(samples, reference(tmp_path / "r.hea"))


def test_a_length_of_zero_is_unstated(tmp_path):
    (stored := noise(500, 2).astype("<i2")).tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 2 100 0\nr.dat 16 1\nr.dat 16 1\n")
    assert_array_equal(read_samples(tmp_path / "r.hea")[1], stored)


def test_several_samples_a_frame_are_mixed_rates(tmp_path):
    stored = noise(100, 5).astype("<i2")
    stored.tofile(tmp_path / "r.dat")
    path = tmp_path / "r.hea"
    path.write_text("r 2 10 100\nr.dat 16x4 1 16 0 0 0 0 ecg\nr.dat 16 1 16 0 0 0 0 resp\n")
    with pytest.raises(ConnectorError, match="40 Hz: ecg; 10 Hz: resp"):
        opened(path)
    layout, samples, _ = read_samples(path, channels=("ecg",))
    assert (layout.rate, samples.ravel().tolist()) == (40, stored[:, :4].ravel().tolist())
    averaged = read_samples(path, recording=RecordingOptions(mixed_rates="average"))[1]
    assert_allclose(averaged[:, 0], stored[:, :4].mean(axis=1))


def test_segments_with_changing_signals(tmp_path):
    write_record(tmp_path, "s1", noise(300, 2), "ab")
    write_record(tmp_path, "s2", noise(200, 1), "b")
    layout = "".join(f"~ 0 1/mV 16 0 0 0 0 {name}\n" for name in "ab")
    (tmp_path / "m_layout.hea").write_text(f"m_layout 2 100 0\n{layout}")
    path = tmp_path / "m.hea"
    path.write_text("m/4 2 100 70500\nm_layout 0\ns1 300\n~ 70000\ns2 200\n")
    assert_array_equal(read_samples(path)[1], reference(path))
    assert_array_equal(read_samples(path, channels=("a",))[1], reference(path)[:, :1])
    names = {"m.hea", "m_layout.hea", "s1.hea", "s2.hea", "s1.dat", "s2.dat"}
    assert {file.name for file in opened(path).files} == names


@pytest.mark.parametrize(("form", "size"), [("16", 4 * 700 + 1), ("212", 3 * 700 + 1)])
def test_a_truncated_record(tmp_path, form, size):
    path = write_record(tmp_path, "r", noise(1000, 2), "ab", form)
    whole = reference(path)
    cut(path.with_suffix(".dat"), size)
    assert_array_equal(joined(salvaged(path, "past sample 700 of 1,000")), whole[:700])
    path.with_suffix(".dat").unlink()
    with pytest.raises(ConnectorError, match=r"r\.dat.*beside it"):
        opened(path)
