"""The checkpoint folder: one file, replaced atomically, and a lock."""

import zlib
from collections.abc import Iterable
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec

from ordstream.connectors.channels import listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.files.output import rename_over, sync_file, sync_folder
from ordstream.connectors.interfaces import Position
from ordstream.connectors.kafka.memory import prefix_of
from ordstream.connectors.payloads import Block, Readings
from ordstream.operators.base import State
from ordstream.pipeline.plan import Plan
from ordstream.pipeline.state_format import UnreadableError, seal, unseal
from ordstream.runtime.resuming import changes, stored_settings, stream_state

if TYPE_CHECKING:
    from filelock import BaseFileLock

_MAGIC = b"ORDCHECK"
_AFRESH = "or give a new --checkpoint folder to start afresh, which replaces the outputs"


class Snapshot(msgspec.Struct):
    """A moment between two batches."""

    source: Position
    sinks: list[Position]
    streams: dict[str, bytes]
    totals: dict[str, int]
    finished: bool


class _Stored(msgspec.Struct):
    settings: dict[str, Any]
    inputs: list[tuple[str, int, int]]
    snapshot: Snapshot


class PackedStreams(dict[str, bytes]):
    """A run's `Store`: each stream's state as of the last checkpoint."""

    shared = False

    def streams(self) -> dict[str, bool]:
        return dict.fromkeys(self, False)

    def load(self, name: str) -> tuple[State, list[Block | Readings]] | None:
        return (stream_state(self[name]), []) if name in self else None

    def note_stall(self, name: str) -> None:
        """A run that resumes reports it again."""

    def delete(self, name: str) -> None:
        self.pop(name, None)


class Checkpoint:
    def __init__(
        self, folder: Path, plan: Plan, inputs: Iterable[Path], **places: list[str]
    ) -> None:
        self._folder, self._file = folder, folder / "checkpoint"
        self._plan, self._places = plan, places
        self._lock = _locked(folder, "Stop it, or give this run a folder of its own.")
        self._inputs = [_fingerprint(path) for path in inputs]

    def load(self) -> Snapshot | None:
        """The last snapshot, if there is one and this run may go on from it."""
        if not self._file.exists():
            return None
        stored = _read(self._file)
        states = ((name, stream_state(record)) for name, record in stored.snapshot.streams.items())
        before, now = stored.settings["to"], self._places["to"]
        # Dead letters shape nothing, so they may come and go.
        settings = stored.settings | {"to": [*filterfalse(_is_dead_letters, before)]}
        places = self._places | {"to": [*filterfalse(_is_dead_letters, now)]}
        if changed := changes(settings, self._plan, states, **places):
            raise ConnectorError(
                f"the checkpoint in {self._folder} was made with other settings: {changed}. "
                f"Use the earlier settings, {_AFRESH}."
            )
        for name, *_ in sorted(set(stored.inputs) ^ set(self._inputs)):
            raise ConnectorError(
                f"the input {name} has changed since the checkpoint in {self._folder} was made. "
                f"Put the earlier file back, {_AFRESH}."
            )
        if before != now:
            kept = len(places["to"])  # they are last
            stored.snapshot.sinks[kept:] = [{}] * (len(now) - kept)
        stored.snapshot.source["first_release"] = "version" not in stored.settings
        return stored.snapshot

    def save(self, snapshot: Snapshot) -> None:
        settings = stored_settings(self._plan, **self._places)
        _write(self._file, _Stored(settings, self._inputs, snapshot))

    def close(self) -> None:
        self._lock.release()


def reset_in_checkpoint(folder: Path, stream: str) -> None:
    """Delete one stream's state. The source and the outputs stay where they are."""
    if not (file := folder / "checkpoint").is_file():
        raise ConnectorError(f"there is no checkpoint in {folder}. Give the run's --checkpoint.")
    lock = _locked(folder, "Stop it first, and start it again afterwards.")
    try:
        stored = _read(file)
        memory = (stored.snapshot.source["source"] or {}).get("memory", {})
        devices = [memory.pop(key) for key in list(memory) if key.startswith(prefix_of(stream))]
        if stored.snapshot.streams.pop(stream, None) is None and not devices:
            known = listed(list(stored.snapshot.streams)) or "none"
            raise ConnectorError(f"the checkpoint has no stream {stream!r}. It has: {known}.")
        _write(file, stored)
    finally:
        lock.release()


def _read(file: Path) -> _Stored:
    try:
        return msgspec.convert(unseal(_MAGIC, file.read_bytes()), _Stored)
    except (UnreadableError, msgspec.ValidationError) as error:
        raise ConnectorError(
            f"cannot resume from the checkpoint {file}: {error}. Nothing was changed. "
            f"Restore it from a copy, {_AFRESH}."
        ) from error


def _write(file: Path, stored: _Stored) -> None:
    draft = file.with_suffix(".new")
    try:
        with draft.open("wb") as opened:
            opened.write(seal(_MAGIC, stored))
            sync_file(opened)
        rename_over(draft, file)
        sync_folder(file.parent)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise ConnectorError(
            f"cannot write the checkpoint in {file.parent}: {error.strerror}. The last one "
            "is intact: make room, then run the same command to resume."
        ) from error


def _is_dead_letters(place: str) -> bool:
    return place.startswith("rejected to ")


def _locked(folder: Path, remedy: str) -> "BaseFileLock":
    from ordstream.runtime.locks import lock_folder  # slow to import, and seldom needed

    try:
        lock = lock_folder(folder)
    except OSError as error:
        raise ConnectorError(
            f"cannot use {folder} for checkpoints: {error.strerror}. Give a writable folder."
        ) from error
    if lock is None:
        raise ConnectorError(f"another process is using the checkpoint folder {folder}. {remedy}")
    return lock


def _fingerprint(path: Path) -> tuple[str, int, int]:
    """By content, so a file may be moved or copied but not edited anywhere."""
    checksum = 0
    with path.open("rb") as file:
        while chunk := file.read(2**20):
            checksum = zlib.crc32(chunk, checksum)
        return path.name, file.tell(), checksum
