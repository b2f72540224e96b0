import json
import sys

import pytest
from numpy.testing import assert_array_equal

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings import recording
from tests.connectors.recordings.writers import gaps, joined, opened
from tests.support import ROOT, read_items

POSITIONS = [
    stored
    for file in sorted(ROOT.glob("tests/fixtures/recording_positions_v*.json"))
    for stored in json.loads(file.read_text()).items()
]


@pytest.mark.parametrize(
    ("name", "batch"),
    [
        ("formats/edfPlusD.edf", 200),
        ("formats/test_bdf_stim_channel.bdf", 1500),
        ("formats/test.vhdr", 3000),
        ("formats/clock_resets.xdf", 12_876),
        ("sensors/v102s.hea", 30_001),
    ],
)
def test_resuming_after_any_batch_gives_the_same(data, monkeypatch, name, batch):
    whole = read_items(data / name)
    monkeypatch.setattr(recording, "_BATCH_SAMPLES", batch)
    blocks, shares, source = [], [], opened(data / name)
    while first := next(source.read(), None):
        blocks += first
        shares.append(source.progress())
        position, source = json.dumps(source.position()), opened(data / name)
        source.seek(json.loads(position))
    assert_array_equal(joined(blocks), joined(whole))
    assert [t for b in blocks for t in b.times] == [t for b in whole for t in b.times]
    assert gaps(blocks) == gaps(whole)
    assert 0 < shares[0] < shares[1] < shares[-1] == 1


@pytest.mark.parametrize(("name", "stored"), POSITIONS)
def test_stored_positions_are_still_understood(data, name, stored):
    source = opened(data / name)
    source.seek(stored["position"])
    block = next(source.read())[0]
    assert [block.times[0], block.gap] == stored["next_time_and_gap"]


@pytest.mark.parametrize("suffix", ["edf", "bdf", "vhdr", "fif", "set", "xdf", "hea"])
@pytest.mark.parametrize("content", [b"", b"\x89PNG\r\n" + bytes(range(256)) * 4])
def test_a_file_of_another_kind_gets_a_message(tmp_path, suffix, content):
    path = tmp_path / f"wrong.{suffix}"
    path.write_bytes(content)
    with pytest.raises(ConnectorError, match=path.name):
        read_items(path)


@pytest.mark.parametrize(("suffix", "module"), [("fif", "mne"), ("xdf", "pyxdf"), ("hea", "wfdb")])
def test_a_missing_extra_names_its_install_command(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / f"a.{suffix}").touch()
    with pytest.raises(ConnectorError, match=rf"package {module}.*pip install .*\[eeg\]"):
        opened(tmp_path / f"a.{suffix}")
