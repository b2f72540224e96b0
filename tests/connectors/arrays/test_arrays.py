"""Files of named arrays, written by the libraries that people use."""

import json
import sys
import tracemalloc

import h5py
import nptdms
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from ordstream.connectors.arrays import variable
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.recordings.options import RecordingOptions
from tests.connectors.recordings.writers import cut, joined, noise, opened, patch
from tests.support import read_items, read_samples

X, Y, SECONDS = noise(300, 3), noise(300, 2, seed=1), np.arange(300) / 50


def nested(content):
    tree = {}
    for path, value in content.items():
        *groups, name = path.split("/")
        node = tree
        for group in groups:
            node = node.setdefault(group, {})
        node[name] = value
    return tree


def write_mat5(path, content):
    cells = {k: np.array(v, object) if isinstance(v, list) else v for k, v in content.items()}
    savemat(path, nested(cells), do_compression=True)


def write_mat73(path, content):
    """As MATLAB lays it out: transposed, with texts as numbers behind references."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in content.items():
            if isinstance(value, list):
                cells = [f"#refs#/{name}{index}" for index in range(len(value))]
                for cell, text in zip(cells, value, strict=True):
                    file[cell] = np.frombuffer(text.encode("utf-16-le"), "<u2")[:, None]
                    file[cell].attrs["MATLAB_class"] = np.bytes_("char")
                file[name] = np.array([[file[cell].ref] for cell in cells], h5py.ref_dtype)
            else:
                file[name] = np.atleast_2d(value).T
    patch(path, 0, b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM")


def write_hdf5(path, content):
    with h5py.File(path, "w") as file:
        file.update(content)


WRITERS = {
    "v5.mat": write_mat5,
    "v73.mat": write_mat73,
    "a.h5": write_hdf5,
    "a.npz": lambda path, content: np.savez_compressed(path, **content),
}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    def write(**content):
        WRITERS[request.param](tmp_path / request.param, content)
        return tmp_path / request.param

    return write


def naming(*names):
    return RecordingOptions(variable=names)


@pytest.mark.parametrize("turned", [False, True])
def test_a_matrix_either_way_round_with_its_names_and_rate(write, turned):
    path = write(data=X.T if turned else X, Fs=250, labels=["C3", "Cz", "Tü"], events=Y[:5])
    layout, samples, _ = read_samples(path)
    assert (layout.channels, layout.rate) == (("C3", "Cz", "Tü"), 250)
    assert_array_equal(samples, X)
    assert list(opened(path).skipped) == ["events"]


def test_columns_get_their_roles(write):
    path = write(a=X[:, 0], b=X[:, 1], time=SECONDS, RecNo=np.arange(300), dt=0.001)
    layout, samples, times = read_samples(path)
    assert (layout.channels, layout.rate) == (("a", "b"), None)  # the times tell
    assert_array_equal(samples, X[:, :2])
    assert_array_equal(times, SECONDS)


def test_the_channels_of_a_matrix_are_numbered_from_1_beside_its_times(write):
    layout, samples, times = read_samples(write(data=X, t=SECONDS))
    assert layout.channels == ("ch1", "ch2", "ch3")
    assert_array_equal(samples, X)
    assert_array_equal(times, SECONDS)


def test_several_matrices_need_a_choice(write):
    path = write(acc=X, gyro=Y, slow=Y[:100], time=SECONDS)
    with pytest.raises(ConnectorError, match=r"--variable.*acc \(300 × 3\), gyro \(300 × 2\)"):
        opened(path)
    layout, samples, times = read_samples(path, recording=naming("gyro,acc"))
    assert layout.channels == ("gyro1", "gyro2", "acc1", "acc2", "acc3")
    assert_array_equal(samples, np.hstack([Y, X]))
    assert_array_equal(times, SECONDS)
    for names, message in [(("acc", "slow"), "differ in length"), (("mag",), "no signals called")]:
        with pytest.raises(ConnectorError, match=message):
            opened(path, recording=naming(*names))


def test_runs_are_not_paired_with_each_other_and_keep_their_own_rates(write):
    runs = {"one/a": X[:, 0], "one/b": X[:, 1], "two/a": Y[:, 0], "two/b": Y[:, 1]}
    path = write(**runs, **{"one/fs": 10, "two/fs": 20})
    with pytest.raises(ConnectorError, match="several sets of signals"):
        opened(path)
    layout, samples, _ = read_samples(path, recording=naming("/two"))
    assert (layout.channels, layout.rate, samples.tolist()) == (("a", "b"), 20, Y.tolist())


def test_a_group_for_each_channel(write):
    path = write(**{"flow/values": X[:, 0], "level/values": X[:, 1], "header/srate": 5})
    layout, _, _ = read_samples(path, channels=("level.values",))
    assert (layout.offered, layout.rate) == (("flow.values", "level.values"), 5)


def test_trials_are_not_taken_for_channels(write):
    with pytest.raises(ConnectorError, match=r"no array of signals.*epochs.*save one trial"):
        opened(write(epochs=noise(4, 3, 100)))


def test_a_file_cut_short_gets_a_message(write):
    cut(path := write(data=X), -900)
    with pytest.raises(ConnectorError, match=f"cannot read .*{path.name}"):
        read_items(path)


@pytest.mark.parametrize("name", ["v5.mat", "a.npz"])
def test_what_is_read_whole_has_a_limit_on_its_unpacked_size(tmp_path, monkeypatch, name):
    monkeypatch.setattr(variable, "MOST_BYTES_HELD", 100_000)
    WRITERS[name](tmp_path / name, {"in/data": np.zeros((10_000, 2))})
    with pytest.raises(ConnectorError, match=r"would take 160,\d+ bytes"):
        opened(tmp_path / name)


def test_objects_are_never_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", data=X, info=np.array([{"a": 1}] * 300))
    assert "never unpickled" in opened(tmp_path / "a.npz").skipped["info"]


def test_hdf5_records_attributes_and_links(tmp_path):
    records = np.zeros(300, [("when", "S19"), ("a", ">f4"), ("b", "i2")])
    dates = np.datetime64("2024-01-31T12:00:00") + np.arange(300)
    records["when"], records["a"], records["b"] = dates.astype(str), X[:, 0], X[:, 1]
    write_hdf5(tmp_path / "other.h5", {"data": X})
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file["log"], file["far"] = records, h5py.ExternalLink(tmp_path / "other.h5", "data")
        file["loop"] = file
        file.create_dataset("unused", (10**12, 2), "f8", chunks=(100, 2))
    layout, samples, times = read_samples(tmp_path / "a.hdf5")
    assert layout.channels == ("a", "b")
    assert_array_equal(samples.T, [records["a"], records["b"]])
    assert_array_equal(times, dates)


def write_tdms(path, samples, **properties):
    with nptdms.TdmsWriter(path) as writer:
        for part in np.array_split(samples, 20):
            channels = zip("ab", part.T, strict=True)
            writer.write_segment(
                [nptdms.ChannelObject("rig", n, v.copy(), properties) for n, v in channels]
            )
    return path


def test_tdms_with_its_increment_and_cut_short(tmp_path, caplog):
    path = write_tdms(tmp_path / "a.tdms", Y, wf_increment=1 / 51_200)
    layout, samples, _ = read_samples(path)
    assert (layout.channels, layout.rate, samples.tolist()) == (("a", "b"), 51_200, Y.tolist())
    cut(path, -130)
    assert_array_equal(read_samples(path)[1], Y[:285])
    assert "cut short" in caplog.text and "only the first 285" in caplog.text


def test_tdms_channels_that_start_apart_are_reported(tmp_path, caplog):
    with nptdms.TdmsWriter(tmp_path / "a.tdms") as writer:
        for name, start in ("a", "2024-01-31T12:00:00"), ("b", "2024-01-31T12:00:03"):
            timing = {"wf_increment": 0.1, "wf_start_time": np.datetime64(start)}
            writer.write_segment([nptdms.ChannelObject("rig", name, noise(50), timing)])
    opened(tmp_path / "a.tdms")
    assert "start up to 3 s apart" in caplog.text


@pytest.mark.parametrize("suffix", ["h5", "tdms"])
def test_a_long_file_is_read_in_pieces_and_resumes(tmp_path, suffix):
    path, samples = tmp_path / f"long.{suffix}", noise(2_000_000, 2)
    if suffix == "tdms":
        write_tdms(path, samples)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("data", data=samples.T, chunks=(1, 150_000), compression="lzf")
    source = opened(path)
    tracemalloc.start()
    count = sum(len(block.samples) for batch in source.read() for block in batch)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (count, peak < samples.nbytes / 2) == (len(samples), True)
    source, resumed = opened(path), opened(path)
    first = next(source.read())
    resumed.seek(json.loads(json.dumps(source.position())))
    assert_array_equal(joined(first + [b for batch in resumed.read() for b in batch]), samples)


@pytest.mark.parametrize("suffix", ["mat", "h5", "npz", "tdms", "wav", "gdf", "cnt"])
@pytest.mark.parametrize("content", [b"", b"time,a,b\n" * 200])
def test_a_file_of_another_kind_gets_a_message(tmp_path, suffix, content):
    (path := tmp_path / f"wrong.{suffix}").write_bytes(content)
    with pytest.raises(ConnectorError, match=path.name):
        read_items(path)


@pytest.mark.parametrize(
    ("suffix", "module"), [("h5", "h5py"), ("tdms", "nptdms"), ("wav", "soundfile")]
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / f"a.{suffix}").touch()
    with pytest.raises(ConnectorError, match=rf"package {module}.*\[formats\]"):
        opened(tmp_path / f"a.{suffix}")
