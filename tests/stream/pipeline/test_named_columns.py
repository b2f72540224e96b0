import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from ordstream import Monitor
from ordstream.operators import SettingsError

VALUES = np.random.default_rng(0).normal(size=(60, 3)).cumsum(axis=1)
VALUES[5, 1] = np.nan
FRAME = pd.DataFrame(VALUES, columns=["a", "b", "c"])
SHUFFLED = FRAME.assign(note="text")[["c", "note", "a", "b"]]


def distances(block):
    return Monitor(["a", "b", "c"], window=60).update(block)["similarity_distance"].tolist()


@pytest.mark.parametrize(
    "block",
    [
        SHUFFLED,
        SHUFFLED.convert_dtypes(),
        pl.from_pandas(SHUFFLED),
        pa.Table.from_pandas(SHUFFLED),
        pd.DataFrame(VALUES),
        FRAME.set_axis(["x", "y", "z"], axis=1),
        FRAME.set_axis(["a", "y", "z"], axis=1),
        VALUES.tolist(),
    ],
)
def test_columns_go_by_name_or_else_by_place(block):
    assert distances(block) == distances(VALUES)


@pytest.mark.parametrize(("names", "said"), [("bax", "lack 'c'"), ("abca", "named 'a'")])
def test_names_that_contradict_the_places_are_refused(names, said):
    with pytest.raises(SettingsError, match=said):
        distances(pd.DataFrame(np.zeros((3, len(names))), columns=list(names)))
