"""The made-up recordings hold the story that the guides tell."""

import numpy as np

from tests.support import invoke, read_samples


def test_the_pump():
    layout, samples, _ = read_samples("example:pump")
    flow, pressure, current, _ = samples.T
    healthy, failed = slice(0, 6 * 3600), slice(6 * 3600, 7 * 3600)
    assert layout.channels[:3] == ("flow", "pressure", "current")
    assert np.corrcoef(flow[healthy], current[healthy])[0, 1] > 0.9
    assert abs(np.corrcoef(flow[failed], current[failed])[0, 1]) < 0.3
    assert np.corrcoef(current[:-20], pressure[20:])[0, 1] < -0.9
    assert flow[healthy].min() < flow[failed].min() < flow[failed].max() < flow[healthy].max()


def test_an_unknown_example():
    assert "example:pump" in invoke("inspect", "example:pumps", expect=2).stderr
