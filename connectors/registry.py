"""The table of connectors: which factory serves which address.

A source factory is `(address, options) -> Source`. A sink factory is
`(address, options, checkpoint) -> Sink`, where `checkpoint` is None in a run without checkpoints,
empty at the start of one with them, and else the sink's last committed position.
Factories are imported on first use, so a run pays only for the libraries it needs.
"""

import pkgutil
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Sink, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Event, Rows

STANDARD_STREAM = "-"
_SCHEME = re.compile(r"([a-z][a-z0-9+]+)://|(henon)(?::|$)")

_TEXT = "text.source:open_text"
_SOURCES = {
    "henon:": "henon:open_henon",
    "kafka:": "kafka.source:open_topic",
    "lsl:": "lsl.factories:open_inlet",
    STANDARD_STREAM: _TEXT,
    ".jsonl": "text.json_lines:open_json_lines",
    ".ndjson": "text.json_lines:open_json_lines",
    ".xlsx": "text.excel:open_workbook",
    ".parquet": "files.parquet_source:open_parquet",
    ".npy": "files.npy:open_npy",
    ".edf": "recordings.edf:open_edf",
    ".bdf": "recordings.edf:open_edf",
    ".rec": "recordings.edf:open_edf",
    ".vhdr": "recordings.mne_formats:open_with_mne",
    ".fif": "recordings.mne_formats:open_with_mne",
    ".set": "recordings.mne_formats:open_with_mne",
    ".xdf": "recordings.xdf:open_xdf",
    ".xdfz": "recordings.xdf:open_xdf",
    ".hea": "recordings.wfdb_record:open_wfdb",
}
_HEADER_BESIDE = {".dat": ".hea", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_ROW_SINKS = {
    "kafka:": "kafka.sink:open_row_sink",
    STANDARD_STREAM: "files.csv_sink:open_row_sink",
    ".csv": "files.csv_sink:open_row_sink",
    ".jsonl": "files.json_sink:open_row_sink",
    ".parquet": "files.parquet_sink:open_row_sink",
    "lsl:": "lsl.factories:open_row_outlet",
}
_SAMPLE_SINKS = {
    "kafka:": "kafka.sink:open_sample_sink",
    "lsl:": "lsl.factories:open_sample_outlet",
    STANDARD_STREAM: "files.csv_sink:open_sample_sink",
    ".csv": "files.csv_sink:open_sample_sink",
    ".jsonl": "files.json_sink:open_sample_sink",
    ".parquet": "files.parquet_sink:open_sample_sink",
}
_EVENT_SINKS = {
    "kafka:": "kafka.sink:open_event_sink",
    "http:": "webhook:open_webhook",
    "https:": "webhook:open_webhook",
    STANDARD_STREAM: "files.json_sink:open_event_sink",
    ".jsonl": "files.json_sink:open_event_sink",
}


def open_source(address: str, options: ConnectorOptions) -> Source:
    """Open a source. A file with an extension that is not in the table is read as text."""
    path = local_path(address)
    if path is not None and not path.exists():
        raise ConnectorError(f"there is no file {address}. Check the path.")
    if path is not None and path.is_dir():
        raise ConnectorError(f"{address} is a folder. Give one of the files in it.")
    if path is not None and path.suffix in _HEADER_BESIDE:
        header = path.with_suffix(_HEADER_BESIDE[path.suffix])
        address = str(header) if header.exists() else address
    kind = _kind(address.removesuffix(".gz"))
    if path is not None and kind not in _SOURCES:
        kind = STANDARD_STREAM
    return cast("Source", _factory(_SOURCES, kind, "read samples from")(address, options))


def open_row_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None = None
) -> Sink[Rows]:
    factory = _factory(_ROW_SINKS, _kind(address), "write results to")
    return cast("Sink[Rows]", factory(address, options, checkpoint))


def open_sample_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None = None
) -> Sink[Block]:
    factory = _factory(_SAMPLE_SINKS, _kind(address), "send samples to")
    return cast("Sink[Block]", factory(address, options, checkpoint))


def open_event_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None = None
) -> Sink[Event]:
    factory = _factory(_EVENT_SINKS, _kind(address), "write events to")
    return cast("Sink[Event]", factory(address, options, checkpoint))


def local_path(address: str) -> Path | None:
    """The file that `address` names, if it names one."""
    return None if address == STANDARD_STREAM or _SCHEME.match(address) else Path(address)


def _kind(address: str) -> str:
    if scheme := _SCHEME.match(address):
        return f"{scheme[1] or scheme[2]}:"
    return address if address == STANDARD_STREAM else Path(address).suffix.lower()


def _factory(table: Mapping[str, str], kind: str, action: str) -> Any:
    # Only the kind is shown: the rest of an address can hold a secret.
    if kind not in table:
        what = f"{kind!r}" if kind else "a file with no extension"
        raise ConnectorError(f"cannot {action} {what}. Use one of: {' '.join(table)}")
    return pkgutil.resolve_name(f"ordstream.connectors.{table[kind]}")
