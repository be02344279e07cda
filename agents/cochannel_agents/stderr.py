"""A standard error that never holds its process up, be it closed, full or unread."""

import atexit
import io
import os
import sys
import threading

MAX_WAITING_BYTES = 2**20
PATIENCE_S = 1.0
LINE_WAIT_S = 0.1
"""`print` writes a line in pieces. Waiting for its end keeps the lines of two processes apart."""


class Unblocking(io.TextIOBase):
    """A thread does the writing. What finds no room while the reader lags is dropped."""

    _writer: threading.Thread | None

    def __init__(self, encoding: str) -> None:
        self._encoding = encoding
        self._start_afresh()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._start_afresh)

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._encoding

    def fileno(self) -> int:
        return 2

    def isatty(self) -> bool:
        return os.isatty(2)

    def write(self, text: str) -> int:
        data = text.encode(self._encoding, "backslashreplace")
        with self._changed:
            if len(self._waiting) < MAX_WAITING_BYTES:
                self._waiting += data
                self._changed.notify_all()
            if self._writer is None:
                self._writer = threading.Thread(target=self._write_on, daemon=True)
                self._writer.start()
        return len(text)

    def drain(self) -> None:
        """Wait until all is written, or the reader has taken nothing for a while."""
        with self._changed:
            while self._waiting and self._changed.wait(PATIENCE_S):
                pass

    def _start_afresh(self) -> None:
        self._changed = threading.Condition()
        self._waiting = bytearray()
        self._writer = None

    def _has_whole_lines(self) -> bool:
        return self._waiting.endswith(b"\n") or len(self._waiting) >= 4096

    def _write_on(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting)
                self._changed.wait_for(self._has_whole_lines, LINE_WAIT_S)
                data = self._waiting[:4096]
            try:
                done = os.write(2, data)
            except OSError:
                done = len(data)
            with self._changed:
                del self._waiting[:done]
                self._changed.notify_all()


def unblock() -> None:
    """For a process of our own. A closed stream is filled, or a socket would take its number."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    if sys.stderr is sys.__stderr__:
        sys.stderr = Unblocking(getattr(sys.stderr, "encoding", "utf-8"))
        atexit.register(drain)


def drain() -> None:
    if isinstance(sys.stderr, Unblocking):
        sys.stderr.drain()
