"""Starts and stops hosts for a launcher, on another machine or in a container.

It forks a host for each control line that comes through the tunnel, and passes the hosts'
connections back to the broker. When the tunnel closes or falls silent, it ends, and they with it.
"""

import asyncio
import contextlib
import os
import resource
import signal
import socket
import time
from pathlib import Path

from cochannel_agents import stderr
from cochannel_agents.runtime.launching import control
from cochannel_agents.runtime.launching.forking import ForkServer
from cochannel_agents.runtime.launching.pipe import Pipe
from cochannel_agents.runtime.launching.tunnel import Tunnel

BROKER_SOCKET = "broker"
SILENCE_S = 30.0
"""The launcher asks for the time every second. With no word for this long, it is gone."""
CONNECT_TIMEOUT_S = 5.0


class Relay:
    def __init__(self, private: Path, server: ForkServer) -> None:
        self.over = asyncio.Event()
        self._private, self._server = private, server
        self._loop = asyncio.get_running_loop()
        self._line: control.Line | None = None
        self._pids: dict[int, int] = {}
        self._watchdog = self._loop.call_later(SILENCE_S, self.over.set)
        self._tunnel = Tunnel(-1, self._accept)
        self._tunnel.on_hang_up = self._kill
        self._tunnel.carrier = Pipe(os.dup(0), os.dup(1), self._on_data)

    def _on_data(self, data: bytes) -> None:
        self._tunnel.take(data)
        if not data:
            self.over.set()

    def _accept(self, channel: int) -> socket.socket:
        """The first channel is the relay's own control line."""
        if self._line is None:
            end, ours = socket.socketpair()
            self._line = control.Line(ours, self._on_order)
        else:
            self._pids[channel], end = self._server.fork()
        return end

    def _kill(self, channel: int) -> None:
        with contextlib.suppress(KeyError, ProcessLookupError):
            os.kill(self._pids.pop(channel), signal.SIGKILL)

    def _on_order(self, order: control.Word | None) -> None:
        assert self._line is not None
        if isinstance(order, control.Ping):
            self._line.send(control.Pong(order.sent, time.monotonic(), self._line.malformed))
            self._watchdog.cancel()
            self._watchdog = self._loop.call_later(SILENCE_S, self.over.set)
        elif isinstance(order, control.Equip):
            try:
                self._equip(order)
                self._line.send(control.Ready(str(self._private)))
            except OSError as error:
                self._line.send(control.Failed(str(error)))

    def _equip(self, order: control.Equip) -> None:
        for number, content in enumerate(order.secrets):
            (self._private / str(number)).write_bytes(content)
        if order.broker is None:
            listener = socket.socket(socket.AF_UNIX)
            listener.bind(str(self._private / BROKER_SOCKET))
            listener.listen(socket.SOMAXCONN)
            self._loop.add_reader(listener, lambda: self._tunnel.open(listener.accept()[0]))
        else:
            try:
                socket.create_connection(order.broker, CONNECT_TIMEOUT_S).close()
            except OSError as error:
                where = ":".join(map(str, order.broker))
                raise OSError(f"cannot reach the broker at {where}: {error}") from None
        self._server.wait_until_ready()


def serve(private: str, protocols: list[tuple[str, list[str]]]) -> None:
    """`private` is a folder for this run alone. Each protocol is a class, and its user's files."""

    async def relay() -> None:
        over = Relay(Path(private), server).over
        for number in (signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, over.set)
        await over.wait()

    stderr.unblock()
    with contextlib.suppress(ValueError, OSError):
        most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 2**16), most))
    arguments = [""]
    for name, files in protocols:
        arguments += ["", name, *(each for file in files for each in (file, file))]
    with contextlib.closing(ForkServer(arguments)) as server:
        asyncio.run(relay())
