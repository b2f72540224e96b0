"""The table of connectors: which factory serves which address.

Our own factories are imported on first use, so a run pays only for the libraries it needs.
"""

import pkgutil
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, cast

from ordstream.common.plugins import installed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.interfaces import Position, Sink, Source
from ordstream.connectors.options import ConnectorOptions
from ordstream.connectors.payloads import Block, Event, Rows

STANDARD_STREAM = "-"
_SCHEME = re.compile(r"([a-z][a-z0-9+]+)(?:(://|:\?|:$)|:|$)")

_TEXT = "text.source:open_text"
_SOURCES: dict[str, Any] = {
    "henon:": "henon:open_henon",
    "example:": "examples:ExampleSource",
    "kafka:": "kafka.source:open_topic",
    "lsl:": "lsl.factories:open_inlet",
    STANDARD_STREAM: _TEXT,
    ".csv": _TEXT,
    ".jsonl": _TEXT,
    ".ndjson": _TEXT,
    ".xlsx": "text.excel:open_workbook",
    ".xlsm": "text.excel:open_workbook",
    ".xls": "text.excel:open_old_workbook",
    ".zip": "files.zip_source:open_zip",
    ".parquet": "files.parquet_source:open_parquet",
    ".npy": "files.npy:open_npy",
    ".edf": "recordings.edf:open_edf",
    ".bdf": "recordings.edf:open_edf",
    ".rec": "recordings.edf:open_edf",
    ".vhdr": "recordings.mne_formats:open_with_mne",
    ".fif": "recordings.mne_formats:open_with_mne",
    ".set": "recordings.mne_formats:open_with_mne",
    ".gdf": "recordings.mne_formats:open_with_mne",
    ".cnt": "recordings.mne_formats:open_with_mne",
    ".xdf": "recordings.xdf:open_xdf",
    ".xdfz": "recordings.xdf:open_xdf",
    ".hea": "recordings.wfdb_record:open_wfdb",
    **dict.fromkeys((".wav", ".flac"), "recordings.wav:open_sound"),
    **dict.fromkeys((".mat", ".h5", ".hdf5", ".npz", ".tdms"), "arrays.source:open_arrays"),
}
_HEADER_BESIDE = {".dat": ".hea", ".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_ROW_SINKS: dict[str, Any] = {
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
    "http:": "webhook.sink:open_webhook",
    "https:": "webhook.sink:open_webhook",
    STANDARD_STREAM: "files.json_sink:open_event_sink",
    ".jsonl": "files.json_sink:open_event_sink",
}


class Held(str):
    """The address of data in memory. It brings its own factory."""

    open: Callable[[ConnectorOptions], Source]

    def __new__(cls, factory: Callable[[ConnectorOptions], Source]) -> "Held":
        address = super().__new__(cls, "memory://data")
        address.open = factory
        return address


def register_source(kind: str, factory: Callable[[str, ConnectorOptions], Source]) -> None:
    """Read the files that end in ".abc", or the addresses that begin "abc:", with `factory`.

    It takes the address and the reading options. The kind "abc" stands for both.
    """
    _SOURCES.update(dict.fromkeys(_kinds(kind), factory))


def register_sink(
    kind: str, factory: Callable[[str, ConnectorOptions, Position | None], Sink[Rows]]
) -> None:
    """Write results to a `kind` of address, as in `register_source`.

    The factory's third argument is None in a run without checkpoints, empty at the start of one
    with them, and else what the sink's `commit` last returned.
    """
    _ROW_SINKS.update(dict.fromkeys(_kinds(kind), factory))


def _kinds(text: str) -> list[str]:
    kind = text.lower().removesuffix("//")
    if not re.fullmatch(r"\.\w+|[a-z][a-z0-9+]+:?", kind):
        raise ConnectorError(f"{text!r} is no kind of address. Give one such as '.abc' or 'abc:'.")
    return [kind] if kind[0] == "." or kind[-1] == ":" else [f".{kind}", f"{kind}:"]


def _knows(table: dict[str, Any], group: str, kind: str) -> bool:
    if kind and kind not in table and (factory := installed(group, kind, kind.strip(".:"))):
        table[kind] = factory
    return kind in table


def open_source(address: str, options: ConnectorOptions) -> Source:
    """Open a source. A file with an extension that is not in the table is read as text."""
    if isinstance(address, Held):
        return address.open(options)
    path = local_path(address)
    if path is not None and not path.exists():
        raise ConnectorError(f"there is no file {address}. Check the path.")
    if path is not None and path.is_dir():
        raise ConnectorError(f"{address} is a folder. Give one of the files in it.")
    if path is not None and path.suffix in _HEADER_BESIDE:
        header = path.with_suffix(_HEADER_BESIDE[path.suffix])
        address = str(header) if header.exists() else address
    kind = _kind(address.removesuffix(".gz"))
    if not _knows(_SOURCES, "sources", kind) and path is not None:
        kind = STANDARD_STREAM
    return cast("Source", _factory(_SOURCES, kind, "read samples from")(address, options))


def open_row_sink(
    address: str, options: ConnectorOptions, checkpoint: Position | None = None
) -> Sink[Rows]:
    _knows(_ROW_SINKS, "sinks", _kind(address))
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
    return None if address == STANDARD_STREAM or _kind(address).endswith(":") else Path(address)


def _kind(address: str) -> str:
    if scheme := _SCHEME.match(address):
        kind, bare = f"{scheme[1]}:", scheme[0] == scheme[1]
        # Without slashes it could be a file's name.
        if scheme[2] or kind == "henon:" or (not bare and kind in _SOURCES | _ROW_SINKS):
            return kind
    return address if address == STANDARD_STREAM else Path(address).suffix.lower()


def _factory(table: Mapping[str, Any], kind: str, action: str) -> Any:
    # Only the kind is shown: the rest of an address can hold a secret.
    if kind not in table:
        what = f"{kind!r}" if kind else "a file with no extension"
        raise ConnectorError(f"cannot {action} {what}. Use one of: {' '.join(table)}")
    factory = table[kind]
    return factory if callable(factory) else pkgutil.resolve_name(f"ordstream.connectors.{factory}")
