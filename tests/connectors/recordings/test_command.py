"""Recordings and filters through the command."""

import shutil
from datetime import time

import edfio
import mne
import numpy as np
import pytest
from scipy import signal

from ordstream import Monitor
from tests.connectors.recordings.writers import cut, noise, write_edf, write_xdf, xdf_stream
from tests.support import ROOT, csv_rows, invoke

ONE_ROW = ["--window", "all", "--hop", 10**6]


@pytest.mark.parametrize(
    ("name", "samples", "transcripts"),
    [
        ("eeg/motor_64ch.edf", 15_808, 15_806),
        ("formats/clock_resets.xdf", 27_815, 27_815 - 2 * 2),
        ("formats/duplicate_channel_labels.edf", 2500, 2498),
        ("formats/edfPlusC.edf", 4000, 3998),
        ("formats/edfPlusD.edf", 2200, 2200 - 6 * 2),
        ("formats/minimal.xdf", 9, 7),
        ("formats/short_psg.edf", 30_000, 29_998),
        ("formats/test.eeg", 7900, 7898),
        ("formats/test_bdf_stim_channel.bdf", 5000, 4998),
    ],
)
def test_no_pattern_is_lost_or_spans_a_gap(data, name, samples, transcripts):
    (row,) = csv_rows(invoke("run", data / name, "--pair", "1:2", *ONE_ROW).stdout)
    assert (int(row["sample"]), int(row["n"])) == (samples, transcripts)


def test_a_filtered_pair_is_referred_to_the_whole_cap(data):
    path = data / "eeg/motor_64ch.edf"
    cap = np.array([channel.data for channel in edfio.read_edf(path).signals])[:, :15_808]
    pair = (cap - cap.mean(axis=0))[[8, 12]]
    sections = signal.butter(4, (8, 13), "bandpass", fs=128, output="sos")
    alpha = signal.sosfilt(sections, pair - pair[:, :1]).T
    expected = Monitor(channels=["C3", "C4"], window=1280, hop=128).update(alpha)
    filters = ["--rereference", "average", "--band", "alpha"]
    rows = csv_rows(invoke("run", path, "--pair", "c3:c4", "--window", "10s", *filters).stdout)
    assert [float(row["entropy"]) for row in rows] == expected["entropy"].ravel().tolist()


def test_bipolar_channels_can_be_paired_and_durations_follow_decimation(data):
    options = "--bipolar c3:cz --bipolar 13:cz --pair c4-cz:c3-cz --decimate 2 --window 10s"
    row = csv_rows(invoke("run", data / "eeg/motor_64ch.edf", *options.split()).stdout)[0]
    assert (row["source"], row["sample"], float(row["time"])) == ("C4-Cz", "640", 1278 / 128)


def test_a_truncated_recording_gives_its_rows_and_then_fails(tmp_path):
    path = write_edf(tmp_path / "cut.edf", [(name, 100, noise(1000)) for name in "ab"])
    cut(path, -1)
    done = invoke("run", path, *ONE_ROW, expect=2)
    assert csv_rows(done.stdout)[0]["sample"] == "900"
    assert "9 whole records of the 10" in done.stderr


def test_jitter_in_xdf_is_no_gap_but_a_pause_is(tmp_path):
    lateness = np.repeat(np.random.default_rng(0).uniform(0, 0.08, 300), 10)
    lateness[2000:] += 3
    path = write_xdf(tmp_path / "j.xdf", *xdf_stream(1, "a", "EEG", noise(3000, 2), late=lateness))
    assert csv_rows(invoke("run", path, *ONE_ROW).stdout)[0]["n"] == "2996"


def test_a_bad_channel_keeps_its_number_but_is_no_part_of_the_reference(tmp_path):
    raw = mne.io.RawArray(noise(5, 500), mne.create_info(list("abcde"), 100), verbose="error")
    raw.info["bads"] = ["b"]
    raw.save(path := tmp_path / "bad_raw.fif", verbose="error")
    done = invoke("run", path, "--pair", "1:3", "--rereference", "average", *ONE_ROW)
    assert csv_rows(done.stdout)[0]["target"] == "c"
    assert "4 signals: a, c, d, e" in done.stderr
    assert "3  c" in invoke("inspect", path).stdout


def test_merged_recordings_pair_the_samples_of_one_moment(tmp_path):
    values = noise(2000)
    paths = [
        write_edf(tmp_path / f"{name}.edf", [(name, 100, part)], starttime=time(12, 0, second))
        for name, part, second in [("a", values[:1500], 0), ("b", values[500:], 5)]
    ]
    done = invoke("run", *paths, "--merge", "clock", *ONE_ROW)
    (row,) = csv_rows(done.stdout)
    assert (row["n"], float(row["similarity_distance"])) == ("998", 0)


def test_a_checkpoint_of_version_1_goes_on_with_what_is_marked_bad(tmp_path, monkeypatch):
    """It was stopped within its first batch, where the source has no position yet."""
    shutil.copytree(ROOT / "tests/fixtures/marked_bad_v1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    options = "--window 200 --hop 100 --measures entropy --to v1.csv --checkpoint state"
    invoke("run", "b_raw.fif", *options.split())
    assert (tmp_path / "v1.csv").read_text() == (tmp_path / "unbroken.csv").read_text()


def test_an_option_for_another_format_gets_a_warning(tmp_path):
    path = write_edf(tmp_path / "a.edf", [(name, 100, noise(100)) for name in "ab"])
    said = invoke("inspect", path, "--variable", "x", "--mixed-rates", "average").stderr
    assert "--variable has no effect" in said and "--mixed-rates" not in said
