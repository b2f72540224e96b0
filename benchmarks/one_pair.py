"""One pair against other packages."""

import antropy
import infomeasure
import numpy as np
import pyinform

from benchmarks.harness import race, speedup
from benchmarks.many_pairs import HOP, WINDOW, monitor_for, noise
from ordstream.operators import OrdinalEncoder


def entropies(columns, length):
    return [antropy.perm_entropy(column, order=length, normalize=True) for column in columns]


def whole(samples, **settings):
    """The one row of a window that holds everything."""
    monitor = monitor_for(samples, window="all", hop=2**40, **settings)
    monitor.update(samples)
    return monitor.finish()


def long_recording(length):
    """antropy has no transcripts, so the check is on the permutation entropies both can give."""
    samples = noise(10**7, 2)
    columns = np.ascontiguousarray(samples.T)
    own = whole(samples, length=length, measures="source_entropy,target_entropy")
    found = [own["source_entropy"].item(), own["target_entropy"].item()]
    np.testing.assert_allclose(found, entropies(columns, length), atol=1e-9)
    ours, theirs = race(
        lambda: monitor_for(samples, length=length).update(samples),
        lambda: entropies(columns, length),
        repeats=3,
    )
    work = f"one pair, 10⁷ samples, L={length}, hop {HOP}"
    return speedup(work, "antropy once on each channel", ours, theirs, 5)


def every_sample():
    samples = noise(22_000, 2)
    columns = np.ascontiguousarray(samples.T)

    def each_window():
        ends = range(WINDOW, len(samples) + 1)
        return [entropies(columns[:, max(end - WINDOW - 2, 0) : end], 3) for end in ends]

    own = monitor_for(samples, hop=1, measures="source_entropy,target_entropy").update(samples)
    found = np.hstack([own["source_entropy"], own["target_entropy"]])
    np.testing.assert_allclose(found, each_window(), atol=1e-9)
    ours, theirs = race(lambda: monitor_for(samples, hop=1).update(samples), each_window, repeats=3)
    return speedup("one pair, hop 1", "antropy on every window", ours, theirs, 200)


def transfer_entropy(samples):
    return whole(samples, measures="transfer_entropy")["transfer_entropy"].item()


def against_pyinform():
    samples = noise(10**7, 2)
    source, target = np.ascontiguousarray(OrdinalEncoder().update(samples).codes[2:].T)

    def theirs():
        return pyinform.transfer_entropy(source, target, k=1)

    np.testing.assert_allclose(transfer_entropy(samples), theirs(), atol=1e-9)
    times = race(lambda: transfer_entropy(samples), theirs)
    return speedup("transfer entropy, 10⁷ raw samples", "pyinform on ready symbols", *times, 1)


def against_infomeasure():
    samples = noise(50_000, 2)

    def theirs():
        return infomeasure.transfer_entropy(*samples.T, approach="ordinal", embedding_dim=3, base=2)

    np.testing.assert_allclose(transfer_entropy(samples), theirs(), atol=1e-9)
    ours, slow = race(lambda: transfer_entropy(samples))[0], race(theirs, repeats=1)[0]
    return speedup("transfer entropy, 50,000 raw samples", "infomeasure, ordinal", ours, slow, 1000)


def long_recordings():
    return (long_recording(length) for length in (3, 5))


ROWS = (long_recordings, every_sample, against_pyinform, against_infomeasure)
