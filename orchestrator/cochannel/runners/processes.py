"""Agent processes, and their control lines."""

import asyncio
import contextlib
import os
import resource
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection as Line
from typing import Self

from cochannel.errors import CochannelError
from cochannel_agents.forkserver import PID_BYTES
from cochannel_agents.launched import Launch

SPARE_FILES = 128
EXIT_TIMEOUT_S = 5.0


class AgentProcess:
    """`listen` is given each word from the agent, and then None when the process has ended."""

    def __init__(
        self, launch: Launch, pid: int, line: Line, listen: Callable[["AgentProcess", object], None]
    ) -> None:
        self.id = launch.spec.id
        self.life = launch.spec.life
        self.pid = pid
        self.alive = True
        self._line = line
        self._listen = listen
        asyncio.get_running_loop().add_reader(line.fileno(), self._read)
        self.tell(launch)

    def tell(self, order: object) -> None:
        with contextlib.suppress(OSError):  # It has died, which `_read` reports.
            self._line.send(order)

    def kill(self) -> None:
        if self.alive:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def close(self) -> None:
        if self.alive:
            self.alive = False
            asyncio.get_running_loop().remove_reader(self._line.fileno())
            self._line.close()

    def _read(self) -> None:
        try:
            word = self._line.recv()
        except (EOFError, OSError):
            self.close()
            word = None
        self._listen(self, word)


class Launcher:
    """Owns the fork server and its agents. None of them outlives it, or this process."""

    def __init__(self, agents: int) -> None:
        allow_files(agents + SPARE_FILES)
        self.processes: list[AgentProcess] = []
        self._socket, theirs = socket.socketpair()
        self._ready = False
        with theirs:
            self._server = subprocess.Popen(
                [sys.executable, "-P", "-m", "cochannel_agents.forkserver", str(theirs.fileno())],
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

    def wait_until_ready(self) -> None:
        """The server first loads the modules that its agents share."""
        if not self._ready:
            self._answer()
            self._ready = True

    def spawn(self, launch: Launch, listen: Callable[[AgentProcess, object], None]) -> AgentProcess:
        try:
            self.wait_until_ready()
            ours, theirs = socket.socketpair()
            with ours, theirs:
                socket.send_fds(self._socket, [b"."], [theirs.fileno()])
                process = AgentProcess(launch, self._answer(), Line(ours.detach()), listen)
        except OSError as error:
            raise CochannelError(
                f"cannot start agent process {len(self.processes) + 1}: {error.strerror or error};"
                " try --virtual"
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


def allow_files(count: int) -> None:
    """This process and the broker each hold one descriptor for each agent."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= count:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
    except (ValueError, OSError):
        raise CochannelError(
            f"this run needs {count} open files, but the limit is {hard}; raise it with "
            "`ulimit -n`, or use --virtual"
        ) from None
