"""A worker's place on its machine: a folder of its own, and a name that outlives a crash."""

import hashlib
import itertools
import shutil
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ordstream.runtime.locks import lock_folder


@dataclass(frozen=True)
class WorkerFolder:
    path: Path

    @property
    def name(self) -> str:
        """The same after a restart, even on an empty disk; different for each running worker."""
        return f"{socket.gethostname()}-{hashlib.sha256(bytes(self.path)).hexdigest()[:8]}"

    @property
    def copies(self) -> Path:
        return self.path / "copies"

    def keep_only_copies_of(self, topic_id: str) -> None:
        """A topic of the same name on another broker, or made anew, holds other state."""
        mark = self.path / "topic-id"
        if not mark.exists() or mark.read_bytes() != topic_id.encode():
            if self.copies.exists():
                shutil.rmtree(self.copies)
            mark.write_text(topic_id)


@contextmanager
def free_folder(state_dir: Path, group: str) -> Iterator[WorkerFolder]:
    """The first one that no running worker holds."""
    for number in itertools.count(1):
        folder = state_dir.resolve() / group / f"worker-{number}"
        if lock := lock_folder(folder):
            try:
                yield WorkerFolder(folder)
            finally:
                lock.release()
            return
