"""Many streams in one: how control lines and connections to the broker reach another machine.

It needs only a command's standard input and output, so it opens no port and no forwarding has to be
allowed. A frame is a channel's number, a length and that many bytes.
"""

import functools
import socket
import struct
from collections.abc import Callable

from cochannel_agents.runtime.launching.pipe import Pipe

MAX_BACKLOG_BYTES = 2**29
"""Past this, a reader has stalled for good, and its stream is closed."""
_HEADER = struct.Struct("!ii")
_CLOSE, _OPEN = 0, -1
"""In place of a length."""


class Tunnel:
    """One end. `accept` gives the socket for a channel that the other end opens, or raises OSError.

    The two ends number their channels with opposite `signs`. The owner of the `Pipe` that carries
    it gives `take` what arrives.
    """

    def __init__(self, sign: int, accept: Callable[[int], socket.socket]) -> None:
        self.carrier: Pipe
        self.on_hang_up: Callable[[int], None] = lambda _: None
        """Is given a channel that the other end has closed first."""
        self._sign, self._opened = sign, 0
        self._accept = accept
        self._channels: dict[int, Pipe] = {}
        self._unread = bytearray()

    def open(self, end: socket.socket) -> None:
        self._opened += self._sign
        self.carrier.send(_HEADER.pack(self._opened, _OPEN))
        self._attach(self._opened, end)

    def take(self, data: bytes) -> None:
        unread, start = self._unread, 0
        unread += data
        while len(unread) - start >= _HEADER.size:
            channel, length = _HEADER.unpack_from(unread, start)
            if (end := start + _HEADER.size + max(length, 0)) > len(unread):
                break
            self._on_frame(channel, length, bytes(unread[start + _HEADER.size : end]))
            start = end
        del unread[:start]

    def close(self) -> None:
        self.carrier.close()
        while self._channels:
            self._channels.popitem()[1].close()

    def _attach(self, channel: int, end: socket.socket) -> None:
        self._channels[channel] = Pipe.over(end, functools.partial(self._pass_on, channel))

    def _pass_on(self, channel: int, data: bytes) -> None:
        if len(self.carrier.unsent) > MAX_BACKLOG_BYTES:
            data = b""
        if not data and (pipe := self._channels.pop(channel, None)):
            pipe.close()
        self.carrier.send(_HEADER.pack(channel, len(data)) + data)

    def _on_frame(self, channel: int, length: int, data: bytes) -> None:
        if length == _OPEN:
            try:
                self._attach(channel, self._accept(channel))
            except OSError:
                self._pass_on(channel, b"")
        elif (pipe := self._channels.get(channel)) is None:
            return
        elif length == _CLOSE:
            self._channels.pop(channel).finish()
            self.on_hang_up(channel)
        elif len(pipe.unsent) > MAX_BACKLOG_BYTES:
            self._pass_on(channel, b"")
        else:
            pipe.send(data)
