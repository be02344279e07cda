"""Our end of the fork server. None of its processes outlives it, or this process."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.hashing import FIXED_HASHING
from cochannel_agents.user_protocols.blame import Source
from cochannel_agents.user_protocols.guard import Guard, source_of

PID_BYTES = 8
"""The server answers with a process id of this size."""
EXIT_TIMEOUT_S = 5.0


def class_name(built_in: type[Protocol]) -> str:
    return f"{built_in.__module__}:{built_in.__name__}"


def arguments(
    protocols: Sequence[type[Protocol]],
    planner: type[Protocol] | None,
    folder: Path,
    method: Source | None = None,
) -> list[str]:
    """The central agent's class and any `method` of the user's, and then the cells' classes.

    Each of those comes after an empty argument.
    """
    given = [class_name(planner) if planner else ""]
    given += _copied(method, folder / "method") if method else []
    for number, protocol in enumerate(protocols):
        if issubclass(protocol, Guard):
            given += ["", *_copied(source_of(protocol), folder / str(number))]
        else:
            given += ["", class_name(protocol)]
    return given


def _copied(source: Source, folder: Path) -> list[str]:
    """The name of a user's class or function, and their files.

    Each file is followed by a copy in `folder`, so that an edit during the run has no effect.
    """
    folder.mkdir()
    given = [source.name]
    for number, (path, text) in enumerate(((source.path, source.text), *source.helpers)):
        (folder / str(number)).write_bytes(text)
        given += [path, str(folder / str(number))]
    return given


class ForkServer:
    def __init__(self, arguments: Sequence[str]) -> None:
        self._socket, theirs = socket.socketpair()
        self._ready = False
        with theirs:
            program = [sys.executable, "-P", "-m", "cochannel_agents.runtime.launching.forkserver"]
            self._server = subprocess.Popen(
                [*program, str(theirs.fileno()), *arguments],
                pass_fds=[theirs.fileno()],
                env=os.environ | FIXED_HASHING,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for us: we end the agents in good order.
            )

    def close(self) -> None:
        self._socket.close()
        try:
            self._server.wait(EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()

    def wait_until_ready(self) -> None:
        """The server first loads the modules that its hosts share."""
        if not self._ready:
            self._answer()
            self._ready = True

    def fork(self) -> tuple[int, socket.socket]:
        """The id of a new process, and our end of its control line. Raises OSError."""
        self.wait_until_ready()
        ours, theirs = socket.socketpair()
        with ours, theirs:
            socket.send_fds(self._socket, [b"."], [theirs.fileno()])
            return self._answer(), socket.socket(fileno=ours.detach())

    def _answer(self) -> int:
        data = self._socket.recv(PID_BYTES, socket.MSG_WAITALL)
        if len(data) < PID_BYTES:
            raise OSError("the fork server has died")
        pid = int.from_bytes(data, signed=True)
        if pid < 0:
            raise OSError(-pid, os.strerror(-pid))
        return pid
