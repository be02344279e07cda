"""The hot path of a connected aiomqtt client.

paho reads a packet with three system calls, takes one packet per turn of the event loop, and with
aiomqtt builds two message objects for it; a publish takes three turns. That costs several times
what a protocol does with the message, and a machine that falls behind distorts a run. So this reads
the socket in blocks, hands on each PUBLISH at QoS 0 itself, leaves every other packet to paho, and
has paho write at once. It is the only code that uses private parts of either library.
"""

import asyncio
import contextlib
import socket
from collections.abc import Callable
from typing import Any, cast

import aiomqtt

from cochannel_agents.traffic import BARE_PACKET_BYTES, Tally

_PUBLISH = (0x30, 0x31)
"""At QoS 0, retained or not."""
_PINGREQ = b"\xc0\x00"
_PINGRESP = 0xD0
_QUICKACK = getattr(socket, "TCP_QUICKACK", None)


class FastPath:
    """Takes over a client's socket. Keep-alive packets are counted in `upkeep`."""

    def __init__(
        self,
        client: aiomqtt.Client,
        deliver: Callable[[str, bytes], None],
        fail: Callable[[Exception], None],
        upkeep: Tally,
        upkeep_gap: float = 7.5,
    ) -> None:
        self._paho = cast(Any, client._client)
        self._socket: Any = self._paho.socket()
        self._deliver = deliver
        self._fail = fail
        self._upkeep = upkeep
        self._upkeep_gap = upkeep_gap
        self._unread = bytearray()
        self._for_paho = bytearray()
        self._closed = False
        self._receive, self._paho._sock_recv = self._paho._sock_recv, self._feed_paho
        self._send, self._paho._sock_send = self._paho._sock_send, self._write
        if self._socket is None:
            raise aiomqtt.MqttError("the broker closed the connection")
        self._paho.on_publish = self._paho.on_socket_register_write = None
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket, self._on_readable)
        if client._misc_task is not None:  # It would wake every agent each second.
            client._misc_task.cancel()
        self._loop.call_later(self._upkeep_gap, self._keep_alive)

    @property
    def backlog(self) -> int:
        """Packets that the socket has not taken yet."""
        return len(self._paho._out_packet)

    def publish(self, topic: str, payload: bytes) -> bool:
        """False if the connection is gone."""
        return not self._paho.publish(topic, payload).rc

    def _keep_alive(self) -> None:
        if not self._paho.loop_misc():
            self._loop.call_later(self._upkeep_gap, self._keep_alive)

    def _write(self, data: bytes) -> int:
        try:
            written = int(self._send(data))
        except BlockingIOError:  # paho removes the writer when all is sent, or the socket closes.
            self._loop.add_writer(self._socket, self._paho.loop_write)
            raise
        if data == _PINGREQ:
            self._upkeep.bytes_out += BARE_PACKET_BYTES
        return written

    def _feed_paho(self, size: int) -> bytes:
        if not (self._for_paho or self._closed):
            raise BlockingIOError
        data = bytes(self._for_paho[:size])
        del self._for_paho[:size]
        return data

    def _on_readable(self) -> None:
        try:
            data = self._receive(65536)  # More than a TLS record, so none is left half read.
        except BlockingIOError:
            return
        except OSError:
            data = b""
        try:
            if data:
                self._acknowledge_at_once()
                self._unread += data
                self._split()
            else:
                self._closed = True
                self._run_paho()
        except Exception as error:
            self._fail(error)

    def _acknowledge_at_once(self) -> None:
        """A broker that uses Nagle's algorithm holds its next packet until we acknowledge."""
        if _QUICKACK is not None:
            with contextlib.suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, _QUICKACK, 1)

    def _split(self) -> None:
        unread = self._unread
        while bounds := packet_bounds(unread):
            start, end = bounds
            packet = bytes(unread[:end])
            del unread[:end]
            if packet[0] in _PUBLISH:
                middle = start + 2 + int.from_bytes(packet[start : start + 2])
                self._deliver(packet[start + 2 : middle].decode(errors="replace"), packet[middle:])
                continue
            if packet[0] == _PINGRESP:
                self._upkeep.bytes_in += BARE_PACKET_BYTES
            self._for_paho += packet
            self._run_paho()

    def _run_paho(self) -> None:
        try:
            self._paho.loop_read()
        except Exception as error:
            raise aiomqtt.MqttError(f"the broker sent a bad packet: {error}") from None


def report_early_close(client: aiomqtt.Client) -> None:
    """Make a close before CONNACK fail the connection at once, and with its cause.

    paho drops that cause, and aiomqtt then waits out its timeout. Yet this is how a broker turns
    away a client certificate under TLS 1.3, and a client with no TLS.
    """
    paho = cast(Any, client._client)
    receive = paho._sock_recv

    def closed(cause: OSError) -> None:
        if not client._connected.done():
            error = aiomqtt.MqttError(str(cause))
            error.__cause__ = cause
            client._connected.set_exception(error)

    def receive_or_report(size: int) -> bytes:
        try:
            data: bytes = receive(size)
        except BlockingIOError:
            raise
        except OSError as error:
            closed(error)
            raise
        if not data:
            closed(ConnectionResetError())
        return data

    paho._sock_recv = receive_or_report


def packet_bounds(data: bytes | bytearray) -> tuple[int, int] | None:
    """Where the body of the first packet starts and ends, if all of it is there."""
    length = 0
    for i in range(1, min(len(data), 5)):
        length |= (data[i] & 0x7F) << (7 * (i - 1))
        if data[i] < 0x80:
            return (i + 1, i + 1 + length) if i + 1 + length <= len(data) else None
    if len(data) >= 5:
        raise aiomqtt.MqttError("the broker sent a packet with a bad length")
    return None
