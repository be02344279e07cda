"""A stream of bytes on the event loop."""

import asyncio
import os
import socket
from collections.abc import Callable
from typing import Self


class Pipe:
    """It owns its descriptors. `listen` is given what arrives, and no bytes at the end.

    Sending never waits. Otherwise two ends that both had much to say would wait on each other.
    """

    def __init__(self, reading: int, writing: int, listen: Callable[[bytes], None]) -> None:
        self.open = True
        self.unsent = bytearray()
        self._reading, self._writing = reading, writing
        self._listen = listen
        self._finishing = False
        self._loop = asyncio.get_running_loop()
        os.set_blocking(reading, False)
        os.set_blocking(writing, False)
        self._loop.add_reader(reading, self._read)

    @classmethod
    def over(cls, end: socket.socket, listen: Callable[[bytes], None]) -> Self:
        descriptor = end.detach()
        return cls(descriptor, descriptor, listen)

    def send(self, data: bytes) -> None:
        if self.open:
            idle = not self.unsent
            self.unsent += data
            if idle and self._write():
                self._loop.add_writer(self._writing, self._write_more)

    def drain(self) -> None:
        """Wait until all is sent. For a process that is about to end."""
        if self.open:
            os.set_blocking(self._writing, True)
            while self._write():
                pass

    def finish(self) -> None:
        """Close once all is sent."""
        self._finishing = True
        if not self.unsent:
            self.close()

    def close(self) -> None:
        if self.open:
            self.open = False
            self._loop.remove_reader(self._reading)
            self._loop.remove_writer(self._writing)
            for descriptor in {self._reading, self._writing}:
                os.close(descriptor)

    def _write(self) -> bool:
        """Whether anything is left to send."""
        try:
            del self.unsent[: os.write(self._writing, self.unsent)]
        except BlockingIOError:
            pass
        except OSError:  # The other end has gone, which `_read` reports.
            self.unsent.clear()
        return bool(self.unsent)

    def _write_more(self) -> None:
        if not self._write():
            self._loop.remove_writer(self._writing)
            if self._finishing:
                self.close()

    def _read(self) -> None:
        try:
            data = os.read(self._reading, 65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
        self._listen(data)
