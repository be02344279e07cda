"""The facts of a live run, kept on disk until it ends, so that its memory stays flat."""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, Any

import msgpack

from cochannel_agents.core.protocol import Fact

IN_MEMORY_BYTES = 2**16


class Spool:
    """Where the disk is full, they stay in memory."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._written = 0
        self._unwritten = bytearray()
        self._room = IN_MEMORY_BYTES
        self._pack = msgpack.Packer().pack

    def add(self, agent: str, boot: int, entries: Sequence[tuple[float, Fact, Any]]) -> None:
        self._unwritten += self._pack((agent, boot, entries))
        if len(self._unwritten) > self._room:
            with contextlib.suppress(OSError):
                self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                count = self._file.write(self._unwritten)
                self._written += count
                del self._unwritten[:count]
            self._room = len(self._unwritten) + IN_MEMORY_BYTES

    def read(self) -> Iterator[tuple[str, int, Sequence[tuple[float, int, Any]]]]:
        """Everything, in the order of its arrival."""
        unpacker = msgpack.Unpacker(use_list=False, max_buffer_size=0)
        for start in range(0, self._written, IN_MEMORY_BYTES):
            assert self._file is not None
            unpacker.feed(os.pread(self._file.fileno(), IN_MEMORY_BYTES, start))
            yield from unpacker
        unpacker.feed(self._unwritten)
        yield from unpacker

    def close(self) -> None:
        if self._file:
            self._file.close()
