"""The strongest pairs, as a run names them at its end."""

import numpy as np
import pytest

from tests.support import csv_rows, invoke


@pytest.mark.parametrize("missing", [0, 1500])
def test_a_mean_near_chance_is_not_called_uncoupled_if_the_pair_swings(tmp_path, missing):
    x, other = np.random.default_rng(0).normal(size=(2, 8000))
    x[:missing] = np.nan
    together_then_opposed = np.where(np.arange(8000) < 4000 + missing // 2, x, -x)
    np.save(path := tmp_path / "in.npy", np.column_stack([other, x, together_then_opposed]))

    done = invoke("run", path, "--pair", "2:3", "--window", 200)
    mean = np.nanmean([float(row["similarity_distance"] or "nan") for row in csv_rows(done.stdout)])
    assert f"ch2:ch3 {mean:.2f}. But ch2:ch3 swings" in done.stderr
    assert "But ch2:ch3 swings" in invoke("run", path, "--window", 200).stderr
    assert "no steady coupling" in invoke("run", path, "--pair", "1:2", "--window", 200).stderr
