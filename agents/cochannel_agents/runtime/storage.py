"""What a live agent keeps across a crash."""

import fcntl
import os
from pathlib import Path


class Disk:
    """For an agent whose host outlives its crashes."""

    def __init__(self, data: bytes | None = None) -> None:
        self._data = data

    def read(self) -> bytes | None:
        return self._data

    def write(self, data: bytes) -> None:
        self._data = data


class SyncedFile(Disk):
    """One file, replaced whole. One process owns it, and a successor waits until that is dead."""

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
