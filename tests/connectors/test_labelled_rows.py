"""Rows of several delays or bands, in every sink."""

import io
import json

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
from rich.console import Console

from ordstream.connectors.kafka.messages import Message
from ordstream.connectors.kafka.results import ResultDecoder, encode_rows
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Rows
from ordstream.connectors.registry import open_row_sink
from ordstream.connectors.terminal.sink import TerminalSink

LABELS = {"band": ("beta", "8-13"), "delay": (1, 40)}
COLUMNS = {"n": np.array([[9, 8], [7, 6]]), "entropy": np.array([[0.1, 0.2], [0.3, 0.4]])}
ROWS = Rows("s", (("a", "b"),) * 2, np.array([10, 20]), None, COLUMNS, labels=LABELS)
READERS = {
    "csv": lambda path: pyarrow.csv.read_csv(path).to_pylist(),
    "parquet": lambda path: pyarrow.parquet.read_table(path).to_pylist(),
    "jsonl": lambda path: list(map(json.loads, path.read_text().splitlines())),
}


@pytest.mark.parametrize("suffix", READERS)
def test_files_have_the_labels_after_the_pair(tmp_path, suffix):
    sink = open_row_sink(str(path := tmp_path / f"rows.{suffix}"), ConnectorOptions(), None)
    sink.write(ROWS)
    sink.close()
    rows = READERS[suffix](path)
    assert list(rows[0])[3:] == ["source", "target", "band", "delay", "n", "entropy"]
    expected = [("beta", 1, 0.1), ("8-13", 40, 0.2), ("beta", 1, 0.3), ("8-13", 40, 0.4)]
    assert [(row["band"], row["delay"], row["entropy"]) for row in rows] == expected


def test_kafka_messages_carry_them_both_ways():
    values = list(encode_rows(ROWS))
    named = {"source": "a", "target": "b", "band": "8-13", "delay": 40}
    assert json.loads(values[0])["rows"][1] == named | {"n": 8, "entropy": 0.2}
    first, _ = ResultDecoder().decode(Message(b"s", value) for value in values)
    assert first.labels == LABELS and list(first.columns) == list(COLUMNS)


def test_the_terminal_names_them():
    sink = TerminalSink(console=Console(file=(screen := io.StringIO()), width=100))
    sink.write(ROWS)
    sink.close()
    assert "b (band 8-13, delay 40)" in screen.getvalue()
