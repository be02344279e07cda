"""What a live agent keeps across a crash: one file, replaced whole."""

import fcntl
import os
from pathlib import Path


class SyncedFile:
    """One process owns it, for life. A successor waits here until that process is dead."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = os.open(path.with_suffix(".lock"), os.O_CREAT | os.O_WRONLY, 0o600)
        fcntl.flock(self._lock, fcntl.LOCK_EX)

    def read(self) -> bytes | None:
        try:
            return self._path.read_bytes()
        except FileNotFoundError:
            return None

    def write(self, data: bytes) -> None:
        """It is on the disk on return. A crash before that leaves the old content whole."""
        fresh = self._path.with_suffix(".new")
        with open(fresh, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(fresh, self._path)
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
