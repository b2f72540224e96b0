"""No library here writes GDF or CNT, so those files are put together from their layouts."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

from ordstream.connectors.errors import ConnectorError
from tests.connectors.recordings.writers import cut, joined, noise, opened, patch, salvaged
from tests.support import read_items, read_samples

COUNTS = (noise(1000, 2) * 100).astype("<i2")


def write_gdf(path, per_record=(100, 100)):
    """Version 1.25, in ten records of a second, with one event."""
    general = b"GDF 1.25" + b"X X".ljust(160) + b"2024013112000000" + struct.pack("<q", 768)
    general += bytes(44) + struct.pack("<qIII", 10, 1, 1, 2)
    signals = b"C3".ljust(16) + b"C4".ljust(16) + b" " * 160 + b"uV".ljust(8) * 2
    signals += struct.pack("<4d4q", *[-32768, -32768, 32767, 32767] * 2) + b" " * 160
    signals += struct.pack("<4i", *per_record, 3, 3) + bytes(64)
    records = np.hstack([COUNTS[: 10 * n, c].reshape(10, n) for c, n in enumerate(per_record)])
    events = b"\3" + (100).to_bytes(3, "little") + struct.pack("<IIHHI", 1, 201, 769, 0, 300)
    path.write_bytes(general + signals + records.tobytes() + events)
    return path


def write_cnt(path, kind):
    samples = COUNTS.astype(kind).tobytes()
    path.write_bytes(bytes(1050) + samples + struct.pack("<BllHBcl", 1, 8, 0, 7, 0, b"\0", 1050))
    patch(path, 0, b"Version 3.0")
    patch(path, 370, struct.pack("<H4xH", 2, 100))
    patch(path, 864, struct.pack("<i", 1000))
    patch(path, 886, struct.pack("<i", 1050 + len(samples)))
    for at, name in (900, b"C3"), (975, b"C4"):
        patch(path, at, name)
        patch(path, at + 19, struct.pack("<2f", at / 100, 1))
        patch(path, at + 59, struct.pack("<f8xf", 204.8, 1))
    return path


def test_gdf(tmp_path):
    (block,) = read_items(write_gdf(tmp_path / "a.gdf"))
    assert (block.layout.channels, block.layout.rate) == (("C3", "C4"), 100)
    assert_allclose(block.samples * 1e6, COUNTS, atol=1e-6)
    assert block.annotations == (("769", 200, 500),)


def test_a_slower_gdf_channel_is_not_resampled(tmp_path):
    path = write_gdf(tmp_path / "a.gdf", (100, 10))
    with pytest.raises(ConnectorError, match=r"C4 at a lower rate.*--channels"):
        opened(path)
    assert_allclose(read_samples(path, channels=("c3",))[1] * 1e6, COUNTS[:, :1], atol=1e-6)


@pytest.mark.parametrize("kind", ["<i2", "<i4"])
def test_cnt(tmp_path, kind):
    (block,) = read_items(write_cnt(tmp_path / "a.cnt", kind))
    assert (block.layout.channels, block.layout.rate) == (("C3", "C4"), 100)
    assert_allclose(block.samples * 1e6, COUNTS, rtol=1e-6)
    assert block.annotations == (("7", 0, 0),)


@pytest.mark.parametrize(("kind", "scale"), [("<i2", 2**15), ("<i4", 2**31), ("<f4", 1)])
def test_wav_equals_what_scipy_wrote(tmp_path, kind, scale):
    samples = (noise(40_000, 3) * 100).astype(kind)
    wavfile.write(tmp_path / "a.wav", 8000, samples)
    layout, found, times = read_samples(tmp_path / "a.wav", channels=("3", "1"))
    assert (layout.channels, layout.rate, times[8000]) == (("ch3", "ch1"), 8000, 1)
    assert_array_equal(found * scale, samples[:, [2, 0]])


def test_a_truncated_wav_gives_its_samples_and_then_fails(tmp_path):
    wavfile.write(path := tmp_path / "a.wav", 8000, COUNTS)
    cut(path, -401)
    assert_array_equal(joined(salvaged(path, "3,599 of the 4,000 bytes")) * 2**15, COUNTS[:899])
