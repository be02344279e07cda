"""The hot path of a connected aiomqtt client.

paho reads a packet with three system calls, takes one packet per turn of the event loop, and with
aiomqtt builds two message objects for it; a publish takes three turns. That costs several times
what a protocol does with the message, and a machine that falls behind distorts a run. So this reads
the socket in blocks, frames and hands on each PUBLISH at QoS 0 itself, and writes at once.
It also sends the subscriptions that must keep their place among the publishes. Every other packet
is left to paho. It is the only code that uses private parts of either library.
"""

import asyncio
import functools
import socket
import sys
from collections.abc import Callable, Sequence
from typing import Any, cast

import aiomqtt

from cochannel_agents.mqtt.traffic import BARE_PACKET_BYTES, Tally

_PUBLISH = (0x30, 0x31)
"""At QoS 0, retained or not."""
_SUBSCRIBE = 0x82
_SUBACK = 0x90
_REFUSED = 0x80
_PINGREQ = b"\xc0\x00"
_PINGRESP = 0xD0
_QUICKACK = getattr(socket, "TCP_QUICKACK", None)
_MAX_GATHERED = 64
"""Packets. The broker should start on a long burst before its end."""


class FastPath:
    """Takes over a client's socket. Keep-alive packets are counted in `upkeep`.

    With `gather`, the packets of one turn of the event loop go in one write.
    """

    def __init__(
        self,
        client: aiomqtt.Client,
        deliver: Callable[[str, bytes], None],
        fail: Callable[[Exception], None],
        upkeep: Tally,
        upkeep_gap: float = 7.5,
        *,
        gather: bool = False,
    ) -> None:
        self._paho = cast(Any, client._client)
        self._socket: Any = self._paho.socket()
        self._tcp = tcp_socket(client)
        self._plain = type(self._socket) is socket.socket
        self._deliver = deliver
        self._fail = fail
        self._upkeep = upkeep
        self._upkeep_gap = upkeep_gap
        self._gather = gather
        self._gathered: list[bytes] = []
        self._subscribing: dict[bytes, tuple[Sequence[str], Callable[[str], None]]] = {}
        self._unread = bytearray()
        self._for_paho = bytearray()
        self._closed = False
        self._receive, self._paho._sock_recv = self._paho._sock_recv, self._feed_paho
        self._send, self._paho._sock_send = self._paho._sock_send, self._write
        if self._socket is None:
            raise aiomqtt.MqttError("the broker closed the connection")
        self._paho.on_publish = self._paho.on_socket_register_write = None
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(self._socket, self._read if self._plain else self._on_readable)
        if client._misc_task is not None:  # It would wake every agent each second.
            client._misc_task.cancel()
        self._loop.call_later(self._upkeep_gap, self._keep_alive)

    @property
    def backlog(self) -> int:
        """Packets that the socket has not taken yet."""
        return len(self._paho._out_packet)

    @property
    def descriptor(self) -> int:
        """Negative once the socket is closed."""
        return int(self._tcp.fileno())

    def take_in(self, size: int) -> int:
        """Read that many of the bytes that wait, or to the end of a record. Says how many."""
        taken = 0
        while taken < size and self.descriptor >= 0 and (before := unread_bytes(self.descriptor)):
            if self._plain:
                self._read(min(size, before))
                return min(size, before)
            self._on_readable()
            taken += max(1, before - unread_bytes(self.descriptor)) if self.descriptor >= 0 else 0
        return taken

    def publish(self, topic: str, payload: bytes) -> bool:
        """False if the connection is gone."""
        return self._queue(_publish_head(topic, len(payload)) + payload)

    def subscribe(self, filters: Sequence[str], refused: Callable[[str], None]) -> bool:
        """At QoS 0. `refused` is told of a filter that the broker turns down."""
        number = self._paho._mid_generate().to_bytes(2)
        self._subscribing[number] = filters, refused
        names = (each.encode() for each in filters)
        body = b"".join(len(name).to_bytes(2) + name + b"\0" for name in names)
        return self._queue(_fixed_head(_SUBSCRIBE, 2 + len(body)) + number + body)

    def flush(self) -> None:
        if self._gathered:
            block = b"".join(self._gathered)
            self._gathered.clear()
            self._hand_to_paho(block)

    def _queue(self, packet: bytes) -> bool:
        if not self._gather or (not self._gathered and self.backlog):
            return self._hand_to_paho(packet)
        if self._paho._sock is None:
            return False
        if not self._gathered:
            self._loop.call_soon(self.flush)
        self._gathered.append(packet)
        if len(self._gathered) >= _MAX_GATHERED:
            self.flush()
        return True

    def _hand_to_paho(self, packets: bytes) -> bool:
        """Its queue keeps them in order with its own. Of command 0 it keeps no account.

        While that is empty, a plain socket is first given what it will take.
        """
        if self._paho._sock is None:
            return False
        if self._plain and not self._paho._out_packet:
            try:
                sent = self._socket.send(packets)
            except OSError:  # paho meets it again, and knows what to do.
                sent = 0
            packets = packets[sent:]
            if not packets:
                return True
        return not self._paho._packet_queue(0, packets, 0, 0)

    def _keep_alive(self) -> None:
        if not self._paho.loop_misc():
            self._loop.call_later(self._upkeep_gap, self._keep_alive)

    def _write(self, data: bytes) -> int:
        try:
            written = int(self._send(data))
            if not written:  # Part of a WebSocket frame is left, and paho would drop the packet.
                raise BlockingIOError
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
        self._read()
        # A WebSocket gives one frame at a time, and TLS may have taken more off the socket.
        while self._tcp is not self._socket and self._paho._sock and self._socket.pending():
            self._read()

    def _read(self, size: int = 65536) -> None:
        """By default more than a TLS record, so that none is left half read."""
        try:
            data = self._receive(size)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        try:
            if data:
                self._acknowledge_at_once()
                self._split(data)
            else:
                self._closed = True
                self._run_paho()
        except Exception as error:
            self._fail(error)

    def _acknowledge_at_once(self) -> None:
        """A broker that uses Nagle's algorithm holds its next packet until we acknowledge."""
        if _QUICKACK is not None:
            try:  # noqa: SIM105 (`suppress` is three calls for each read)
                self._tcp.setsockopt(socket.IPPROTO_TCP, _QUICKACK, 1)
            except OSError:
                pass

    def _split(self, data: bytes) -> None:
        if self._unread:
            self._unread += data
            if packet_bounds(self._unread) is None:
                return
            data = bytes(self._unread)
            self._unread.clear()
        at, size, deliver = 0, len(data), self._deliver
        while at < size:
            if at + 1 < size and data[at + 1] < 0x80:  # As most are: a length of one byte.
                start = at + 2
                if (end := start + data[at + 1]) > size:
                    break
            elif bounds := packet_bounds(data, at):
                start, end = bounds
            else:
                break
            if data[at] in _PUBLISH:
                middle = start + 2 + (data[start] << 8 | data[start + 1] if end > start + 1 else 0)
                topic = data[start + 2 : middle if middle < end else end]
                deliver(topic.decode("utf-8", "replace"), data[middle:end])
            else:
                self._take(data[at:end], data[start:end])
            at = end
        if at < size:
            self._unread += data[at:]

    def _take(self, packet: bytes, body: bytes) -> None:
        if packet[0] == _SUBACK and body[:2] in self._subscribing:
            filters, refused = self._subscribing.pop(body[:2])
            for topic_filter, code in zip(filters, body[2:], strict=False):
                if code >= _REFUSED:
                    refused(topic_filter)
            return
        if packet[0] == _PINGRESP:
            self._upkeep.bytes_in += BARE_PACKET_BYTES
        self._for_paho += packet
        self._run_paho()

    def _run_paho(self) -> None:
        try:
            self._paho.loop_read()
        except Exception as error:
            raise aiomqtt.MqttError(f"the broker sent a bad packet: {error}") from None


def tcp_socket(client: aiomqtt.Client) -> Any:
    """The one beneath the WebSocket, if there is a WebSocket."""
    outer = client._client.socket()
    return getattr(outer, "_socket", outer)


def unread_bytes(descriptor: int) -> int:
    import fcntl  # Windows has neither, and never comes here.
    import termios

    return int.from_bytes(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)), sys.byteorder)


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


@functools.lru_cache(2**14)
def _publish_head(topic: str, payload_size: int) -> bytes:
    name = topic.encode()
    return _fixed_head(_PUBLISH[0], 2 + len(name) + payload_size) + len(name).to_bytes(2) + name


def _fixed_head(first: int, length: int) -> bytes:
    head = [first]
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    head.append(length)
    return bytes(head)


def packet_bounds(data: bytes | bytearray, at: int = 0) -> tuple[int, int] | None:
    """Where the body of the packet at this place starts and ends, if all of it is there."""
    size, length, shift = len(data), 0, 0
    while (at := at + 1) < size:
        length |= (data[at] & 0x7F) << shift
        if data[at] < 0x80:
            return (at + 1, at + 1 + length) if at + length < size else None
        if (shift := shift + 7) == 28:
            raise aiomqtt.MqttError("the broker sent a packet with a bad length")
    return None
