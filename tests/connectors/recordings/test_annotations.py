"""What recordings say about their own samples reaches the blocks."""

import struct

import edfio
import mne
import numpy as np
import pytest
import pyxdf
import wfdb
from numpy.testing import assert_array_equal

from ordstream.connectors.annotations import Conditions
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.recordings import recording
from ordstream.connectors.recordings.mne_formats import RawSource
from tests.connectors.recordings.writers import (
    gaps,
    joined,
    noise,
    opened,
    patch,
    write_edf,
    write_xdf,
    xdf_chunk,
    xdf_stream,
)
from tests.support import read_items


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(recording, "_BATCH_SAMPLES", 370)


def spans(blocks):
    conditions = Conditions()
    for block in blocks:
        conditions.update(block)
    return [(span.label, span.start, span.stop) for span in conditions.spans]


def everything(source):
    return [block for batch in source.read() for block in batch]


@pytest.fixture
def raw():
    info = mne.create_info(["Fz", "Cz", "Pz", "STI"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(noise(4, 1000), info, first_samp=70, verbose="error")
    raw.info["bads"] = ["Cz"]
    labels = ["rest", "BAD_blink", "go", "task", "EDGE boundary"]
    return raw.set_annotations(mne.Annotations([0, 2, 2.5, 5, 8], [5, 1, 0, 5, 0], labels))


def test_a_real_edf_has_the_annotations_that_mne_reads(data):
    path = data / "eeg/motor_64ch.edf"
    expected = [
        (n["description"], round(n["onset"] * 128), round((n["onset"] + n["duration"]) * 128))
        for n in mne.io.read_raw(path, verbose="error").annotations
    ]
    assert len(expected) > 30
    expected[-1] = (*expected[-1][:2], 15_808)  # padding follows
    assert spans(read_items(path, channels=("C3",))) == expected


def test_edf_annotations_keep_their_place_across_a_pause_and_bad_spans_are_gaps(tmp_path):
    notes = [edfio.EdfAnnotation(1, 2, "Augen geöffnet"), edfio.EdfAnnotation(3, 0.5, "BAD_move")]
    path = write_edf(tmp_path / "a.edf", [("a", 100, noise(1000))], annotations=notes)
    last_record = 768 + 9 * (path.stat().st_size - 768) // 10
    patch(path, last_record + 200, b"+19\x14\x14\0+19.2\x150.4\x14late\x14\0")
    blocks = read_items(path)
    assert gaps(blocks) == {300: 50, 850: 1000}
    assert spans(blocks) == [("Augen geöffnet", 100, 300), ("late", 870, 910)]


def test_brainvision_markers_hold_until_the_next(data):
    found = spans(read_items(data / "formats/test.vhdr", channels=("1",)))
    assert found[:2] == [("Stimulus/S253", 486, 496), ("Stimulus/S255", 496, 1769)]
    assert (len(found), found[-1]) == (13, ("Optic/O  1", 7699, 7900))


def test_a_raw_in_memory_reads_as_its_file_does(raw, tmp_path):
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    kept = raw.get_data(["Fz", "Pz"], reject_by_annotation="omit", verbose="error").T
    for source in RawSource(raw, ConnectorOptions()), opened(tmp_path / "a_raw.fif"):
        blocks = everything(source)
        assert (blocks[0].layout.channels, blocks[0].layout.rate) == (("Fz", "Pz"), 100)
        assert source.skipped["Cz"] == "marked bad"
        assert_array_equal(joined(blocks), kept)
        times = np.concatenate([block.times for block in blocks])
        assert_array_equal(times, np.delete(raw.times, slice(200, 300)))
        assert gaps(blocks) == {200: 100, 700: 0}
        assert spans(blocks) == [("rest", 0, 400), ("go", 200, 900), ("task", 400, 900)]


def test_a_bad_channel_keeps_its_number_and_can_be_named(raw):
    block = everything(RawSource(raw, ConnectorOptions(channels=("3", "cz"))))[0]
    assert block.layout.channels == ("Pz", "Cz")


def test_a_run_begun_by_version_1_goes_on_with_what_is_marked_bad(raw):
    source = RawSource(raw, ConnectorOptions())
    source.seek({"version": 1, "frame": 100})
    assert_array_equal(joined(everything(source)), raw.get_data()[:3, 100:].T)
    assert source.position() == {"version": 1, "frame": 1000}


def test_a_recording_that_is_all_bad_says_so(raw):
    raw.set_annotations(mne.Annotations(0, 10, "bad"))
    with pytest.raises(ConnectorError, match="all of raw is marked bad"):
        everything(RawSource(raw, ConnectorOptions()))


def test_real_xdf_markers_are_those_of_pyxdf(data):
    path = data / "formats/clock_resets.xdf"
    (markers, eeg), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    expected = [
        (label, int(np.argmax(eeg["time_stamps"] >= stamp)))
        for stamp, (label,) in zip(markers["time_stamps"], markers["time_series"], strict=True)
        if stamp <= eeg["time_stamps"][-1]
    ]
    assert len(expected) > 100
    assert sorted(span[:2] for span in spans(read_items(path))) == sorted(expected)


def test_numbers_as_xdf_markers(tmp_path):
    header = (
        b"<info><name>m</name><type>Markers</type><nominal_srate>0</nominal_srate>"
        b"<channel_count>1</channel_count><channel_format>int32</channel_format></info>"
    )
    events = b"".join(struct.pack("<Bdi", 8, *e) for e in [(4990, 6), (4999, 7), (5002.5, 8)])
    chunks = xdf_chunk(2, header, 2), xdf_chunk(3, bytes([1, 3]) + events, 2)
    path = write_xdf(tmp_path / "m.xdf", *xdf_stream(1, "a", "EEG", noise(500, 2)), *chunks)
    assert spans(read_items(path)) == [("6", 0, 0), ("7", 0, 250), ("8", 250, 500)]


def test_wfdb_rhythms_are_spans_and_beats_are_markers(tmp_path, caplog):
    folder = str(tmp_path)
    wfdb.wrsamp("r", 100, ["mV"], ["II"], noise(1000, 1), fmt=["16"], write_dir=folder)
    at, symbols, asides = np.array([5, 90, 400, 700]), list("+N+V"), ["(N", "", "(AFIB\0", ""]
    wfdb.wrann("r", "atr", at, symbols, aux_note=asides, write_dir=folder)
    expected = [("N", 5, 400), ("N", 90, 700), ("AFIB", 400, 1000), ("V", 700, 1000)]
    assert spans(read_items(tmp_path / "r.hea")) == expected
    (tmp_path / "r.atr").write_bytes(b"\xff" * 7)
    assert len(joined(read_items(tmp_path / "r.hea"))) == 1000
    assert "r.atr is damaged" in caplog.text
