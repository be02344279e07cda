"""A file by which a container's health check sees that an agent is alive."""

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

from cochannel.errors import InputError

GAP_S = 2.0


@contextlib.contextmanager
def kept_fresh(file: str | None, connected: Callable[[], bool]) -> Iterator[None]:
    """The event loop keeps writing `connected` or `waiting` there, so a hung one shows."""
    if file is None:
        yield
        return
    path = Path(file)

    def write() -> None:
        path.write_text("connected\n" if connected() else "waiting\n")

    async def refresh() -> None:
        while True:
            await asyncio.sleep(GAP_S)
            with contextlib.suppress(OSError):
                write()

    try:
        if path.exists() and path.read_bytes()[:20] not in (b"", b"connected\n", b"waiting\n"):
            raise InputError("--health-file would overwrite this file; choose another", path)
        write()
    except OSError as error:
        raise InputError(f"cannot write the health file: {error.strerror}", path) from None
    task = asyncio.create_task(refresh())
    try:
        yield
    finally:
        task.cancel()
        with contextlib.suppress(OSError):
            if path.is_file():
                path.unlink()
