import gzip

import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose, assert_array_equal

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings.options import RecordingOptions
from tests.connectors.recordings.writers import (
    gaps,
    joined,
    noise,
    opened,
    salvaged,
    write_xdf,
    xdf_stream,
)
from tests.support import read_items, read_samples

EEG, MOTION = noise(50, 3), noise(30, 2, seed=1)


@pytest.mark.parametrize(("name", "rate"), [("minimal.xdf", 10), ("clock_resets.xdf", 93.21)])
def test_real_files_equal_pyxdf(data, name, rate):
    path = data / "formats" / name
    (stream,), _ = pyxdf.load_xdf(path, [{"type": "EEG"}], dejitter_timestamps=False)
    layout, samples, times = read_samples(path)
    assert_array_equal(samples, stream["time_series"])
    assert_allclose(times, stream["time_stamps"] - stream["time_stamps"][0], rtol=0, atol=1e-9)
    assert layout.rate == rate
    assert list(opened(path).skipped.values()) == ["a stream of markers"]


def test_a_clock_reset_is_a_gap(data):
    assert list(gaps(read_items(data / "formats/clock_resets.xdf")).values()) == [25_497]


@pytest.mark.parametrize(("true", "used"), [(450, 450), (510, 510), (500.3, 500)])
@pytest.mark.parametrize("jitter", [0, 0.01])
def test_time_stamps_outrank_the_header(tmp_path, caplog, true, used, jitter):
    late = np.arange(9000) * (1 / true - 1 / 500)
    late += np.repeat(np.random.default_rng(0).uniform(0, jitter, 900), 10)
    late[4000:] += 7  # a pause is no lower rate
    stream = xdf_stream(1, "a", "EEG", noise(9000, 1), rate=500, late=late)
    rate = read_samples(write_xdf(tmp_path / "r.xdf", *stream))[0].rate
    assert rate == pytest.approx(used, rel=jitter / 10)
    assert ("states 500 Hz" in caplog.text) == (used != 500)


def test_choosing_a_stream(tmp_path):
    path = write_xdf(
        tmp_path / "two.xdf",
        *xdf_stream(1, "Muse", "EEG", EEG, ["TP9", "TP10", "Trigger"]),
        *xdf_stream(2, "Muse", "ACC", MOTION, rate=50),
        *xdf_stream(3, "Codes", "Markers", MOTION),
        *xdf_stream(4, "Off", "EEG", EEG[:0]),
    )
    for wanted in (None, "muse", "3"):
        with pytest.raises(ConnectorError, match=r"--xdf-stream.*2: Muse \(ACC, 2 channels, 50 Hz"):
            opened(path, recording=RecordingOptions(xdf_stream=wanted))
    layout, samples, _ = read_samples(path, recording=RecordingOptions(xdf_stream="eeg"))
    assert (layout.channels, samples.tolist()) == (("TP9", "TP10"), EEG[:, :2].tolist())
    layout, samples, _ = read_samples(path, recording=RecordingOptions(xdf_stream="2"))
    assert (layout.channels, layout.rate, samples.tolist()) == (("ch1", "ch2"), 50, MOTION.tolist())


def test_a_file_of_markers_says_so(tmp_path):
    with pytest.raises(ConnectorError, match=r"no signal to analyse \(Codes: a stream of markers"):
        opened(write_xdf(tmp_path / "m.xdf", *xdf_stream(1, "Codes", "Markers", MOTION)))


def test_compressed(tmp_path):
    plain = write_xdf(tmp_path / "z.xdf", *xdf_stream(1, "a", "EEG", EEG))
    (tmp_path / "z.xdf.gz").write_bytes(gzip.compress(plain.read_bytes()))
    assert_array_equal(read_samples(tmp_path / "z.xdf.gz")[1], EEG)


def test_a_file_cut_anywhere_in_a_chunk_gives_the_chunks_before(tmp_path):
    *whole, last, _ = xdf_stream(1, "a", "EEG", EEG)
    for size in [*range(1, 16), 100, len(last) - 1]:
        path = write_xdf(tmp_path / "cut.xdf", *whole, last[:size])
        assert_array_equal(joined(salvaged(path, "is not whole")), EEG[:40])


@pytest.mark.parametrize(("at", "message"), [(0, "is not whole"), (11, "cannot be decoded")])
def test_reading_goes_on_after_damage(tmp_path, at, message):
    chunks = xdf_stream(1, "a", "EEG", EEG)
    chunks[3] = chunks[3][:at] + b"\x07" + chunks[3][at + 1 :]
    (block,) = salvaged(write_xdf(tmp_path / "hole.xdf", *chunks), message)
    assert_array_equal(block.samples, np.delete(EEG, slice(10, 20), axis=0))
    assert block.times[[9, 10]].tolist() == [0.09, 0.2]
