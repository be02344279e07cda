"""The control line between `cochannel run` and an agent process, and what is said on it.

It carries no signalling and sets no pace: it switches agents on and off, and takes the telemetry
that the broker failed to deliver.
"""

import asyncio
import pickle
import socket
from collections.abc import Callable
from typing import NamedTuple

from cochannel_agents.emulation.node import NodeSpec
from cochannel_agents.mqtt.address import Address
from cochannel_agents.runtime.lag import Lag
from cochannel_agents.runtime.telemetry import Batch

PID_BYTES = 8
"""The fork server answers with a process id of this size."""
_LENGTH_BYTES = 4


class Launch(NamedTuple):
    """The first order."""

    run: str
    name: str
    """The id under which it tries out a broker's access rules."""
    specs: tuple[NodeSpec, ...]
    address: Address
    flush: float
    """Facts wait up to this many seconds, so that they go in batches."""
    room: int
    """The number of agents that have their home in this process."""
    wide: bool
    """Whether it subscribes to whole sorts of topic, and picks out what its agents asked for."""


class Start(NamedTuple):
    origin: float
    """The run's time 0 on the monotonic clock, which all processes of a machine share."""
    end: float


class Stop(NamedTuple):
    at: float


class Join(NamedTuple):
    spec: NodeSpec


class Resend(NamedTuple):
    """The recorder may have missed something of this agent, or with None of any."""

    agent: str | None


class Crash(NamedTuple):
    """Hand over the history, then go with no word to the broker or the neighbours.

    An agent that has a process to itself dies by SIGKILL.
    """

    agent: str


class Connected(NamedTuple):
    """The process has subscribed for the first time."""


class Facts(NamedTuple):
    agent: str
    batch: Batch


class Last(NamedTuple):
    agent: str
    batch: Batch
    lateness: float
    dropped: int


class Ended(NamedTuple):
    """The last word of a process."""

    lag: Lag


class Failed(NamedTuple):
    cause: str


class Line:
    """One end. `listen` is given each word that arrives, and then None when the line has closed.

    In place of a word that cannot be read, it is given the exception.
    Sending never waits. Otherwise two ends that both had much to say would wait on each other.
    """

    def __init__(self, end: socket.socket, listen: Callable[[object], None]) -> None:
        self.open = True
        self._socket = end
        self._listen = listen
        self._unread = bytearray()
        self._unsent = bytearray()
        self._loop = asyncio.get_running_loop()
        end.setblocking(False)
        self._loop.add_reader(end.fileno(), self._read)

    def send(self, word: object) -> None:
        if self.open:
            data, idle = pickle.dumps(word), not self._unsent
            self._unsent += len(data).to_bytes(_LENGTH_BYTES) + data
            if idle and self._write():
                self._loop.add_writer(self._socket.fileno(), self._write_more)

    def drain(self) -> None:
        """Wait until all is sent. For a process that is about to end."""
        self._socket.setblocking(True)
        while self._write():
            pass

    def close(self) -> None:
        if self.open:
            self.open = False
            self._loop.remove_reader(self._socket.fileno())
            self._loop.remove_writer(self._socket.fileno())
            self._socket.close()

    def _write(self) -> bool:
        """Whether anything is left to send."""
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:  # The other end has gone, which `_read` reports.
            self._unsent.clear()
        return bool(self._unsent)

    def _write_more(self) -> None:
        if not self._write():
            self._loop.remove_writer(self._socket.fileno())

    def _read(self) -> None:
        try:
            data = self._socket.recv(65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
            self._listen(None)
        unread = self._unread
        unread += data
        while len(unread) >= (end := _LENGTH_BYTES + int.from_bytes(unread[:_LENGTH_BYTES])):
            word = unread[_LENGTH_BYTES:end]
            del unread[:end]
            self._listen(_unpickled(word))


def _unpickled(data: bytearray) -> object:
    try:
        return pickle.loads(data)
    except Exception as error:  # It runs the file of a user's protocol.
        return error
