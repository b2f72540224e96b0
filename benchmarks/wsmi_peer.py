"""wSMI of MNE epochs, beside mne-connectivity: each from the `Epochs` to all values."""

import warnings
from dataclasses import replace

import mne
import numpy as np
from mne_connectivity import wsmi

import ordstream
from benchmarks.harness import race, speedup
from benchmarks.many_pairs import noise

EPOCHS, CHANNELS, SAMPLES, DELAY = 10, 64, 1000, 8


def measure():
    data = noise(EPOCHS * SAMPLES, CHANNELS).reshape(EPOCHS, SAMPLES, CHANNELS).swapaxes(1, 2)
    epochs = mne.EpochsArray(data, mne.create_info(CHANNELS, 250.0, "eeg"), verbose="error")
    pairs = np.triu_indices(CHANNELS, 1)

    def ours():
        return ordstream.coupling(epochs, delay=DELAY, measures="wsmi").to_pandas()["wsmi"]

    def theirs():
        # By default it would low-pass filter first, which here is left to `band`.
        with warnings.catch_warnings(action="ignore"):
            return wsmi(epochs, 3, DELAY, pairs, anti_aliasing=False, verbose="error").get_data()

    difference = np.abs(ours() - theirs().ravel()).max(skipna=False)
    assert difference < 1e-12, difference
    work = f"wSMI of {EPOCHS} epochs of {CHANNELS} channels × {SAMPLES:,} samples"
    row = speedup(work, "mne-connectivity", *race(ours, theirs, repeats=3), target=10)
    yield replace(row, outcome=f"{row.outcome}; values within {difference:.0e}")
