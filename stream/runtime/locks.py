"""One process at a time in a folder, on any system."""

from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def lock_folder(folder: Path) -> BaseFileLock | None:
    """None if another holds it. The system releases the lock however the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "lock", thread_local=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        return None
    return lock
