"""Which names make a head, and where on it they lie."""

import mne
import numpy as np
import pytest

from ordstream.dashboard.electrodes import positions


def test_positions_agree_with_the_standard_montage():
    measured = mne.channels.make_standard_montage("standard_1020").get_positions()["ch_pos"]
    names = [name for name in measured if name not in ("A1", "A2", "M1", "M2")]
    ours = np.array(positions(names))
    x, y, z = (np.array([measured[name] for name in names]) - [0, -0.017, 0]).T
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    theirs = polar[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    theirs *= (ours * theirs).sum() / (theirs**2).sum()
    # Neighbours of the 10-10 system are 0.2 apart.
    assert np.linalg.norm(ours - theirs, axis=1).max() < 0.2


@pytest.mark.parametrize(
    ("spelled", "plain"),
    [
        ("Fc5.", "FC5"),
        ("T7..", "T7"),
        ("EEG C3-Ref", "C3"),
        ("EEG FP1-LE", "Fp1"),
        ("eeg_o2", "O2"),
        ("EEG.AF3", "AF3"),
        ("EEGF3", "F3"),
        ("C4-A1", "C4"),
        ("C4:M1", "C4"),
        ("P3 (µV)", "P3"),
        ("t3", "T7"),
        ("T6", "P8"),
        ("Cz#2", "Cz"),
    ],
)
def test_every_spelling_finds_its_electrode(spelled, plain):
    found = positions([spelled, plain, "Fz", "Pz"])
    assert found[0] == found[1] is not None


def test_a_bipolar_channel_lies_between_its_electrodes_and_others_nowhere():
    between, first, second, other = positions(["FP1-F7", "Fp1", "F7", "ECG"])
    assert between == pytest.approx(np.mean([first, second], axis=0), abs=1e-3)
    assert other is None


@pytest.mark.parametrize(
    "names", ["P1 P2 T1 T2 F3", "c1 c2 c3 c4 c5", "A1 A2 A3 A4", "Cz Pz", "O2 CO2 NOx T1 flow"]
)
def test_a_plants_sensors_make_no_head(names):
    assert positions(names.split()) is None
