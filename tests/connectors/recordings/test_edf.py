import gzip
import subprocess
import sys
from datetime import time

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings.options import RecordingOptions
from ordstream.connectors.recordings.rates import average_down
from tests.connectors.recordings.writers import (
    cut,
    gaps,
    joined,
    noise,
    opened,
    patch,
    salvaged,
    write_edf,
)
from tests.support import read_items, read_samples, unavailable

AVERAGE = RecordingOptions(mixed_rates="average")
RECORDS_FIELD = 236


@pytest.fixture
def plus(tmp_path):
    """EDF+ with two signals in ten records of a second."""
    signals = [("a", 50, noise(500)), ("b", 50, noise(500, seed=1))]
    return write_edf(tmp_path / "plus.edf", signals, annotations=[edfio.EdfAnnotation(1, 0, "x")])


def retime(path, record, text):
    size = (path.stat().st_size - 1024) // 10
    patch(path, 1024 + record * size + 200, text)


@pytest.mark.parametrize(
    "name",
    [
        "eeg/motor_64ch.edf",
        "formats/edfPlusC.edf",
        "formats/edfPlusD.edf",
        "formats/duplicate_channel_labels.edf",
        "formats/test_bdf_stim_channel.bdf",
    ],
)
def test_real_files_equal_edfio_and_mne(data, name):
    layout, samples, _ = read_samples(data / name)
    file = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(data / name)
    expected = [signal.data for signal in file.signals if signal.label != "Status"]
    count = np.flatnonzero(np.any(expected, axis=0))[-1] + 1  # the motor file ends in padding
    assert_array_equal(samples.T, np.array(expected)[:, :count])
    assert layout.rate == file.signals[0].sampling_frequency
    volts = mne.io.read_raw(data / name, verbose="error").get_data("eeg")
    assert_allclose(samples.T * 1e-6, volts[:, :count], rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize(
    ("suffix", "kind", "bits"), [("edf", 1, 15), ("bdf", 3, 23), ("bdf", 2, 23)]
)
def test_files_written_by_edflib_equal_its_reading(tmp_path, suffix, kind, bits):
    path = str(tmp_path / f"other.{suffix}")
    headers = pyedflib.highlevel.make_signal_headers(
        ["a", "b"], sample_frequency=333, digital_min=-(2**bits), digital_max=2**bits - 1
    )
    headers[1] |= {"physical_min": 200, "physical_max": -200}
    signals = (noise(2, 333 * 120) / 100 * 2**bits).astype(np.int32)
    signals[:, :2] = [-(2**bits), 2**bits - 1]
    with pyedflib.EdfWriter(path, 2, kind) as writer:
        writer.setSignalHeaders(headers)
        writer.writeSamples(signals, digital=True)
    _, samples, times = read_samples(path)
    assert_allclose(samples.T, pyedflib.highlevel.read_edf(path)[0], atol=1e-12)
    assert_array_equal(times, np.arange(333 * 120) / 333)


def test_names_numbers_and_what_is_skipped(data):
    (block,) = read_items(data / "formats/duplicate_channel_labels.edf")
    assert block.layout.channels == ("EEG F1-Ref", "EEG F2-Ref", "EEG F1-Ref#2")
    assert (block.stream, block.samples.flags.f_contiguous) == ("duplicate_channel_labels", True)
    everything, whole, _ = read_samples(data / "eeg/motor_64ch.edf")
    layout, samples, _ = read_samples(data / "eeg/motor_64ch.edf", channels=("c4", "C3..", "1"))
    assert (layout.channels, layout.offered) == (("C4", "C3", "Fc5"), everything.channels)
    assert_array_equal(samples, whole[:, [12, 8, 0]])
    assert list(opened(data / "eeg/motor_64ch.edf").skipped) == ["EDF Annotations"]


def test_a_status_channel_is_read_only_if_named(data):
    path = data / "formats/test_bdf_stim_channel.bdf"
    assert list(opened(path).skipped) == ["Status"]
    assert read_samples(path, channels=("status", "1"))[0].channels == ("Status", "C3")


def test_an_annotations_file_says_so(data):
    with pytest.raises(ConnectorError, match="only annotations"):
        opened(data / "formats/SC4001EC-Hypnogram.edf")


@pytest.mark.parametrize("flag", [b"EDF+D", b"EDF+C"])
def test_gaps_come_from_record_times_not_the_flag(data, tmp_path, flag):
    path = tmp_path / "gaps.edf"
    path.write_bytes((data / "formats/edfPlusD.edf").read_bytes())
    patch(path, 192, flag)
    blocks = read_items(path)
    assert gaps(blocks) == {200: 200, 400: 200, 1600: 400, 1800: 400, 2000: 600}
    assert read_samples(path)[2][::200].tolist() == [0, 2, 4, 5, 6, 7, 8, 9, 12, 15, 19]
    assert blocks[0].layout.gaps_marked


def test_a_file_flagged_discontinuous_may_have_no_gap(plus):
    patch(plus, 192, b"EDF+D")
    assert gaps(read_items(plus)) == {}


def test_fractional_record_times_make_no_gaps(tmp_path):
    path = write_edf(
        tmp_path / "tenths.edf",
        [("a", 250, noise(25_000))],
        data_record_duration=0.1,
        starttime=time(1, 2, 3, 394_531),
        annotations=[],
    )
    assert gaps(read_items(path)) == {}
    assert_array_equal(read_samples(path)[2], np.arange(25_000) / 250)


def test_a_clock_that_goes_back_is_a_break(plus):
    retime(plus, 9, b"+2")
    assert gaps(read_items(plus)) == {450: 0}


def test_a_destroyed_record_becomes_a_gap(plus):
    whole = read_samples(plus)[1]
    retime(plus, 4, b"\0\0")
    blocks = salvaged(plus, "1 of its records have no time")
    assert gaps(blocks) == {200: 50}
    assert_array_equal(joined(blocks), np.delete(whole, slice(200, 250), axis=0))


def test_without_record_times_only_a_continuous_file_is_read(plus):
    retime(plus, 0, b"\0\0")
    assert len(read_samples(plus)[1]) == 500
    patch(plus, 192, b"EDF+D")
    with pytest.raises(ConnectorError, match="says that it has gaps"):
        opened(plus)


def test_a_truncated_file_gives_its_whole_records(plus):
    whole = read_samples(plus)[1]
    cut(plus, -300)
    assert_array_equal(joined(salvaged(plus, "8 whole records of the 10")), whole[:400])


@pytest.mark.parametrize(("stated", "warns"), [(b"-1", False), (b"0 ", True), (b"  ", False)])
def test_a_header_that_was_never_finished(plus, caplog, stated, warns):
    patch(plus, RECORDS_FIELD, stated)
    assert len(read_samples(plus)[1]) == 500
    assert ("not closed" in caplog.text) == warns


@pytest.mark.parametrize(
    ("suffix", "kept", "mode"),
    [
        ("edf", 930, "constant"),
        ("bdf", 997, "constant"),
        ("edf", 650, "constant"),
        ("edf", 930, "edge"),
    ],
)
def test_padding_is_no_signal(tmp_path, suffix, kept, mode):
    signals = [("a", 100, np.pad(noise(kept), (0, 1000 - kept), mode))] * 2
    signals += [("slow", 1, np.pad(noise(kept // 100 + 1), (0, 9 - kept // 100)))]
    path = write_edf(tmp_path / f"padded.{suffix}", signals)
    assert len(read_samples(path, channels=("a",))[1]) == kept


@pytest.mark.parametrize(
    "other",
    [noise(1000), np.repeat(noise(20), 50), np.pad(noise(500), (0, 500), "edge")],
    ids=["another goes on", "values are always held", "flat for long"],
)
def test_a_flat_end_that_is_no_padding_is_kept(tmp_path, other):
    flat = np.pad(other[:950], (0, 50), "edge")
    path = write_edf(tmp_path / "flat.edf", [("a", 100, flat), ("b", 100, other)])
    assert len(read_samples(path)[1]) == 1000


@pytest.mark.parametrize(("scale", "expected"), [(2**23, {300: 0, 750: 0}), (2**10, {})])
def test_a_biosemi_pause_is_a_gap_unless_the_status_was_rescaled(tmp_path, scale, expected):
    status = np.full(1000, 0x1C00FF, np.int32)
    status[[*range(100), *range(300, 400), 750]] |= 1 << 16
    signals = [
        edfio.BdfSignal(noise(1000), 100, label="C3"),
        edfio.BdfSignal.from_digital(
            status, 100, label="Status", physical_range=(-scale, scale - 1)
        ),
    ]
    edfio.Bdf(signals).write(tmp_path / "paused.bdf")
    assert gaps(read_items(tmp_path / "paused.bdf")) == expected


def test_headers_as_they_are_really_written(plus):
    whole = read_samples(plus)[1]
    patch(plus, 244, b"1,000")
    patch(plus, 256, "Temp °C\0\0".encode("latin-1"))
    patch(plus, 272, b" ")
    layout, samples, _ = read_samples(plus)
    assert (layout.channels, layout.rate) == (("Temp °C", "ch2"), 50)
    assert_array_equal(samples, whole)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("time,a,b\n" * 99), "does not begin with the header"),
        (lambda path: cut(path, 0), "does not begin with the header"),
        (lambda path: cut(path, 700), "ends within its header"),
        (lambda path: patch(path, 252, b"x"), "the number of signals is 'x'"),
        (lambda path: patch(path, 252, b"2"), "does not fit its 2 signals"),
        (lambda path: patch(path, 244, b"0"), "have no rate"),
        (lambda path: patch(path, 256 + 3 * 216, b"99999999" * 2), "the limit is"),
        (lambda path: path.write_bytes(gzip.compress(path.read_bytes())), "gunzip"),
    ],
)
def test_a_bad_header_is_named(plus, spoil, message):
    spoil(plus)
    with pytest.raises(ConnectorError, match=message):
        opened(plus)


def test_mixed_rates_are_refused_unless_the_choice_has_one(data):
    path = data / "formats/short_psg.edf"
    with pytest.raises(ConnectorError, match=r"100 Hz: EEG Fpz-Cz.*; 1 Hz: Resp.*--mixed-rates"):
        opened(path)
    for signal in edfio.read_edf(path).signals:
        layout, samples, _ = read_samples(path, channels=(signal.label,))
        assert layout.rate == signal.sampling_frequency
        assert_array_equal(samples[:, 0], signal.data)


def test_mixed_rates_are_averaged_when_asked(data):
    path = data / "formats/short_psg.edf"
    layout, samples, times = read_samples(path, channels=("1", "4"), recording=AVERAGE)
    signals = edfio.read_edf(path).signals
    assert_allclose(samples[:, 0], signals[0].data.reshape(-1, 100).mean(axis=1), atol=1e-12)
    assert_array_equal(samples[:, 1], signals[3].data)
    assert (layout.rate, times.tolist()) == (1, list(range(300)))


@pytest.mark.parametrize(("fast", "slow"), [(256, 200), (10, 3), (7, 1)])
def test_averaging_rates_that_do_not_divide(fast, slow):
    frames = noise(4, fast)
    span = np.arange(fast) * slow // fast
    expected = np.column_stack([frames[:, span == k].mean(axis=1) for k in range(slow)])
    assert_allclose(average_down(frames, slow), expected, atol=1e-12)
    assert np.ptp(average_down(np.full((4, fast), 0.1), slow)) == 0


PEAK_GROWTH = """
import re, sys
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.registry import open_source
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) // 1024
batches = open_source(sys.argv[1], ConnectorOptions()).read()
count, early = len(next(batches)[0].samples), peak()
print(count + sum(len(block.samples) for (block,) in batches), peak() - early)
"""


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
def test_a_day_is_read_in_constant_memory(tmp_path, suffix):
    if sys.platform != "linux":
        unavailable("resident memory is read from /proc")
    path = write_edf(tmp_path / f"day.{suffix}", [(name, 256, noise(256)) for name in "abcd"])
    patch(path, RECORDS_FIELD, b"86400")
    with path.open("ab") as file:
        record = path.read_bytes()[1280:]
        file.truncate(1280 + 86_399 * len(record))
        file.write(record)
    printed = subprocess.check_output([sys.executable, "-c", PEAK_GROWTH, path], text=True)
    samples, megabytes = map(int, printed.split())
    assert samples == 86_400 * 256
    assert megabytes < 20  # the file has at least 177
