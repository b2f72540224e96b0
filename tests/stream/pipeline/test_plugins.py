"""Another package adds a source, a sink and a measure without editing ours."""

import json
import os

import numpy as np
import pytest

from ordstream import (
    Monitor,
    OrdstreamError,
    read,
    register_measure,
    register_sink,
    register_source,
    write,
)
from ordstream.connectors import Block, Layout, Sink, Source
from tests.stream.pipeline.guests import measuring
from tests.support import ordstream

PLUGIN = """
import json
import numpy as np
from ordstream.connectors import Block, Layout, Sink, Source

class Waves(Source):
    def __init__(self, address, options):
        pass
    def read(self):
        wave = np.sin(np.arange(300.0))
        yield [Block("waves", Layout(("a", "b"), rate=10), np.column_stack([wave, wave]))]

class Tally(Sink):
    def __init__(self, address, options, position):
        self.file = open(address, "w")
    def write(self, rows):
        self.file.writelines(f"{value}\\n" for value in rows.columns["top_share"].ravel())
    def close(self):
        self.file.close()

def top_share(shares, group):
    return shares.max(axis=-1)
"""
ENTRIES = """
[ordstream.sources]
waves = waves_plugin:Waves
broken = waves_plugin:Absent
[ordstream.sinks]
tally = waves_plugin:Tally
[ordstream.measures]
top_share = waves_plugin:top_share
"""


def test_through_entry_points(tmp_path):
    (tmp_path / "waves_plugin.py").write_text(PLUGIN)
    (about := tmp_path / "waves_plugin-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: waves_plugin\nVersion: 1\n")
    (about / "entry_points.txt").write_text(ENTRIES)
    where = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    done = ordstream(
        *("run", "waves://", "--window", "10s", "--hop", "10s", "--measures", "top_share"),
        *("--rule", "top_share > 0.9", "--alerts", "-", "--to", "a.tally", "--to", "a.html"),
        **where,
    )
    assert (tmp_path / "a.tally").read_text() == "1.0\n" * 3
    assert json.loads(done.stdout)["measure"] == "top_share"
    assert "top_share" in (tmp_path / "a.html").read_text()
    assert "cannot be loaded" in ordstream("run", "broken://", expect=2, **where).stderr


def test_by_registering(tmp_path):
    class Noise(Source):
        def read(self):
            yield [Block("noise", Layout(("a", "b")), np.random.default_rng(0).random((150, 2)))]

    class Keep(Sink):
        def write(self, rows):
            kept.extend(rows.sample.tolist())

    kept = []
    register_source("noise", lambda address, options: Noise())
    register_sink("keep:", lambda address, options, position: Keep())
    (tmp_path / "a.NOISE").touch()
    for address in ("noise:", "noise://here", "noise:abc", tmp_path / "a.NOISE"):
        (read(address) | measuring() | write("keep://")).run()
    assert kept == [100, 125, 150] * 4


def test_a_measure_gets_lags_and_surrogates_and_can_be_redefined():
    samples = np.random.default_rng(0).random((200, 2))
    for sign in (1, -1):
        register_measure("agreeing", lambda shares, group, s=sign: s * shares[..., group.identity])
        monitor = Monitor(
            ["a", "b"], window=200, lag=[0, 1], surrogates=9, measures="agreeing,order_classes"
        )
        results = monitor.update(samples)
        assert results["agreeing_lag_1"] == sign * results["order_class_1_lag_1"]
        assert 0 < results["agreeing_p"] <= 1
    assert "agreeing" not in Monitor(["a", "b"], measures="all").columns


def test_a_measure_is_undefined_on_an_empty_window_and_checked():
    register_measure("one", lambda shares, group: np.ones(shares.shape[:-1]))
    assert np.isnan(
        Monitor(["a", "b"], window=5, measures="one").update(np.full((5, 2), np.nan))["one"]
    )
    register_measure("flat", lambda shares, group: shares.max())
    with pytest.raises(OrdstreamError, match=r"must return \(rows, pairs\)"):
        Monitor(["a", "b"], window=5, measures="flat").update(np.zeros((5, 2)))


@pytest.mark.parametrize("name", ["entropy", "time", "order_class_2", "entropy_p", "A b", ""])
def test_names_that_would_clash(name):
    with pytest.raises(OrdstreamError, match="name"):
        register_measure(name, lambda shares, group: shares[..., 0])
