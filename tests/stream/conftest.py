import numpy as np
import pytest

from tests.operators.signals import coupled


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Writes a CSV file in the working folder: by default a, b, c at 100 Hz."""
    monkeypatch.chdir(tmp_path)

    def write(name="in.csv", samples=600, times="regular", header="a,b,c"):
        values = coupled(samples, 3) if isinstance(samples, int) else samples
        if times is not None:
            stamps = np.arange(len(values)) / 100 if isinstance(times, str) else times
            values, header = np.column_stack([stamps, values]), f"time,{header}"
        np.savetxt(name, values, fmt="%.17g", delimiter=",", header=header, comments="")
        return name

    return write
