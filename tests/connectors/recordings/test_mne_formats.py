import re

import mne
import numpy as np
import pybv
import pytest
from eeglabio.raw import export_set
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat, savemat

from ordstream.connectors.errors import ConnectorError
from tests.connectors.recordings.writers import cut, gaps, joined, noise, opened, salvaged
from tests.support import read_items, read_samples

VOLTS = noise(3, 1000) * 1e-6
NAMES = ["Fz", "Cz", "Pz"]


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


@pytest.fixture
def vhdr(tmp_path):
    pybv.write_brainvision(
        data=VOLTS, sfreq=100, ch_names=NAMES, fname_base="bv", folder_out=tmp_path
    )
    return tmp_path / "bv.vhdr"


def make_raw(volts=VOLTS, kinds="eeg"):
    return mne.io.RawArray(volts, mne.create_info(NAMES, 100, kinds), first_samp=70)


def write_set(path, annotations=None, separate=False):
    export_set(str(path), VOLTS, 100, NAMES, annotations=annotations)
    if separate:
        content = {k: v for k, v in loadmat(path, appendmat=False).items() if k[0] != "_"}
        content["data"].astype("<f4").T.tofile(path.with_suffix(".fdt"))
        savemat(path, content | {"data": path.with_suffix(".fdt").name}, appendmat=False)
    return path


def test_real_brainvision_equals_mne_and_its_bytes(data):
    path = data / "formats/test.vhdr"
    layout, samples, times = read_samples(path)
    assert_array_equal(samples.T, mne.io.read_raw(path).get_data())
    stored = np.fromfile(path.with_suffix(".eeg"), "<i2").reshape(-1, 32)
    assert_allclose(samples[:, :26], stored[:, :26] * 0.5e-6)
    assert (layout.rate, times[-1], gaps(read_items(path))) == (1000, 7.899, {})
    assert [file.name for file in opened(path).files] == ["test.vhdr", "test.eeg", "test.vmrk"]


def test_brainvision_pauses_are_gaps(vhdr):
    with vhdr.with_suffix(".vmrk").open("a") as markers:
        markers.write(
            "Mk1=New Segment,,1,1,0,20240101120000000000\n"
            "Mk2=New Segment,,301,1,0,20240101120010000000\n"
            "Mk3=New Segment,,801,1,0\n"
        )
    _, samples, times = read_samples(vhdr)
    assert gaps(read_items(vhdr)) == {300: 700, 800: 0}
    assert times[[299, 300, 800]].tolist() == [2.99, 10, 15]
    assert_allclose(samples.T, VOLTS, rtol=1e-6)


def test_truncated_brainvision(vhdr):
    cut(vhdr.with_suffix(".eeg"), 12 * 600 + 5)
    blocks = salvaged(vhdr, "bv.eeg breaks off after 600 samples")
    assert_allclose(joined(blocks).T, VOLTS[:, :600], rtol=1e-6)


def test_brainvision_stored_by_channel_is_refused_if_short(vhdr):
    text = re.sub("=MULTIPLEXED", "=VECTORIZED\nDataPoints=1000", vhdr.read_text("utf-8"))
    vhdr.write_text(text, "utf-8")
    (VOLTS * 1e7).astype("<f4").tofile(vhdr.with_suffix(".eeg"))
    assert_allclose(read_samples(vhdr, channels=("pz", "fz"))[1].T, VOLTS[[2, 0]], rtol=1e-6)
    cut(vhdr.with_suffix(".eeg"), 12 * 600)
    with pytest.raises(ConnectorError, match="one channel after another"):
        opened(vhdr)


@pytest.mark.parametrize("orientation", ["MULTIPLEXED", "VECTORIZED"])
@pytest.mark.parametrize(
    ("form", "stored"),
    [("INT_16", ">i2"), ("INT_32", ">i4"), ("IEEE_FLOAT_32", ">f4"), ("IEEE_FLOAT_32", "<f4")],
)
def test_brainvision_that_says_it_is_big_endian(vhdr, orientation, form, stored):
    text = vhdr.read_text("utf-8").replace("=MULTIPLEXED", f"={orientation}\nDataPoints=1000")
    vhdr.write_text(text.replace("=IEEE_FLOAT_32", f"={form}\nUseBigEndianOrder=YES"), "utf-8")
    counts = (VOLTS * 1e7).astype(stored)
    (counts.T if orientation == "MULTIPLEXED" else counts).tofile(vhdr.with_suffix(".eeg"))
    assert_allclose(read_samples(vhdr, channels=("3", "1"))[1].T * 1e7, counts[[2, 0]], rtol=1e-6)


def test_a_missing_data_file_is_named(vhdr):
    vhdr.with_suffix(".eeg").unlink()
    with pytest.raises(ConnectorError, match=r"bv\.eeg.*beside it"):
        opened(vhdr)


@pytest.mark.parametrize("name", ["one_raw.fif", "one_raw.fif.gz"])
def test_fif(tmp_path, name):
    raw = make_raw(kinds=["eeg", "stim", "eeg"])
    raw.save(tmp_path / name, fmt="double")
    (block,) = read_items(tmp_path / name)
    assert (block.stream, block.layout.channels, block.times[0]) == ("one_raw", ("Fz", "Pz"), 0)
    assert_array_equal(block.samples.T, VOLTS[[0, 2]])
    assert list(opened(tmp_path / name).skipped) == ["Cz"]


def test_fif_joins_and_acquisition_skips_are_gaps(tmp_path):
    raw = mne.concatenate_raws([make_raw(), make_raw()])
    raw.annotations.append(raw.first_time + 2, 1, "BAD_ACQ_SKIP")
    raw.save(tmp_path / "joined_raw.fif", fmt="double")
    _, samples, times = read_samples(tmp_path / "joined_raw.fif")
    assert gaps(read_items(tmp_path / "joined_raw.fif")) == {200: 100, 900: 0}
    assert_array_equal(samples.T, np.hstack([VOLTS[:, :200], VOLTS[:, 300:], VOLTS]))
    assert times[[199, 200]].tolist() == [1.99, 3]


def test_split_fif(tmp_path):
    volts = noise(3, 60_000)
    parts = make_raw(volts).save(tmp_path / "split_raw.fif", fmt="double", split_size="2MB")
    assert len(parts) == 2
    assert list(opened(parts[0]).files) == parts
    assert_array_equal(read_samples(parts[0])[1].T, volts)
    parts[1].unlink()
    first = joined(salvaged(parts[0], "split files is missing"))
    assert_array_equal(first.T, volts[:, : len(first)])


@pytest.mark.parametrize(("lost", "kept"), [(3000, 800), (56 + 2416, 900)])
def test_truncated_fif(tmp_path, lost, kept):
    path = tmp_path / "cut_raw.fif"
    make_raw().save(path, fmt="double")
    cut(path, -lost)
    assert_array_equal(joined(salvaged(path, "cut short")).T, VOLTS[:, :kept])


@pytest.mark.parametrize("separate", [False, True])
def test_eeglab_with_a_boundary(tmp_path, separate):
    notes = [["blink", "boundary"], np.array([1, 8.995]), np.array([0, 25])]
    path = write_set(tmp_path / "lab.set", notes, separate)
    _, samples, times = read_samples(path)
    assert_allclose(samples.T, VOLTS, rtol=1e-6)
    assert (gaps(read_items(path)), times[900]) == ({900: 2500}, 34)
    assert [file.suffix for file in opened(path).files] == [".set", ".fdt"][: 1 + separate]


def test_truncated_eeglab(tmp_path):
    path = write_set(tmp_path / "lab.set", separate=True)
    cut(path.with_suffix(".fdt"), 12 * 777 + 3)
    blocks = salvaged(path, "past sample 777 of 1,000")
    assert_allclose(joined(blocks).T, VOLTS[:, :777], rtol=1e-6)
