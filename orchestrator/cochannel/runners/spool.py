"""The facts of a live run, kept on disk until it ends, so that its memory stays flat."""

import contextlib
import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import msgpack

from cochannel.errors import CochannelError
from cochannel_agents.protocols.base import Fact

IN_MEMORY_BYTES = 2**18


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._pack = msgpack.Packer().pack
        self._error: OSError | None = None

    def add(self, agent: str, life: int, entries: Sequence[tuple[float, Fact, Any]]) -> None:
        try:
            self._file.write(self._pack((agent, life, entries)))
        except OSError as error:
            self._error = error

    def check(self) -> None:
        if self._error is not None:
            raise CochannelError(
                f"cannot keep the run's record in a temporary file: {self._error.strerror}; "
                "make room, or name another folder in TMPDIR"
            )

    def read(self) -> Iterator[tuple[str, int, Sequence[tuple[float, int, Any]]]]:
        """Everything, in the order of its arrival."""
        try:
            self._file.seek(0)
            if self._error is None:
                yield from msgpack.Unpacker(self._file, use_list=False, max_buffer_size=0)
        except OSError as error:
            self._error = error
        self.check()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
