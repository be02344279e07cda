"""Agent processes, and their control lines."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from typing import Self

from cochannel.errors import CochannelError
from cochannel.launchers.capacity import FEWER_PROCESSES, SPARE_FILES, allow_files
from cochannel_agents.runtime.control import PID_BYTES, Line

EXIT_TIMEOUT_S = 5.0


class AgentProcess:
    """`listen` is given each word from the process, and then None when it has ended."""

    def __init__(
        self,
        pack: int,
        pid: int,
        end: socket.socket,
        listen: Callable[["AgentProcess", object], None],
    ) -> None:
        self.pack = pack
        """The number of the group of agents that have their home in it."""
        self.pid = pid
        self.lives: set[tuple[str, int]] = set()
        """Each agent in it, with its life, whose last words are still to come."""
        self._line = Line(end, lambda word: listen(self, word))
        self.tell = self._line.send
        self.close = self._line.close

    @property
    def alive(self) -> bool:
        return self._line.open

    def kill(self) -> None:
        if self.alive:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)


class Launcher:
    """Owns the fork server and its agents. None of them outlives it, or this process."""

    def __init__(self, processes: int) -> None:
        allow_files(processes + SPARE_FILES, FEWER_PROCESSES)
        self.processes: list[AgentProcess] = []
        self._socket, theirs = socket.socketpair()
        self._ready = False
        with theirs:
            self._server = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-m",
                    "cochannel_agents.runtime.forkserver",
                    str(theirs.fileno()),
                ],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,  # Ctrl-C is for us: we end the agents in good order.
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.kill()
            process.close()
        self._socket.close()
        try:
            self._server.wait(EXIT_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            os.killpg(self._server.pid, signal.SIGKILL)
            self._server.wait()

    def _wait_until_ready(self) -> None:
        """The server first loads the modules that its agents share."""
        if not self._ready:
            self._answer()
            self._ready = True

    def spawn(self, pack: int, listen: Callable[[AgentProcess, object], None]) -> AgentProcess:
        try:
            self._wait_until_ready()
            ours, theirs = socket.socketpair()
            with ours, theirs:
                socket.send_fds(self._socket, [b"."], [theirs.fileno()])
                process = AgentProcess(
                    pack, self._answer(), socket.socket(fileno=ours.detach()), listen
                )
        except OSError as error:
            raise CochannelError(
                f"cannot start agent process {len(self.processes) + 1}: {error.strerror or error};"
                f" {FEWER_PROCESSES}"
            ) from None
        self.processes.append(process)
        return process

    def _answer(self) -> int:
        data = self._socket.recv(PID_BYTES, socket.MSG_WAITALL)
        if len(data) < PID_BYTES:
            raise OSError("the fork server has died")
        pid = int.from_bytes(data, signed=True)
        if pid < 0:
            raise OSError(-pid, os.strerror(-pid))
        return pid
