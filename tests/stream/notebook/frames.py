import io

import pandas as pd


def csv_frame(text):
    """The pyarrow engine reads every digit, whichever pandas it is."""
    return pd.read_csv(io.BytesIO(text.encode()), engine="pyarrow")
