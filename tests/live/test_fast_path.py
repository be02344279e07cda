"""Splitting a TCP stream into MQTT packets."""

import asyncio
import itertools
import socket
from types import SimpleNamespace

import aiomqtt
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cochannel_agents.mqtt.fast_path import FastPath, packet_bounds
from cochannel_agents.mqtt.traffic import Tally, publish_bytes

PINGRESP = b"\xd0\x00"
SUBACK = b"\x90\x03\x00\x01\x00"


def framed(first, body):
    length, head = len(body), bytearray([first])
    while length > 127:
        length, digit = divmod(length, 128)
        head.append(digit + 128)
    return bytes(head) + bytes([length]) + body


def publish(topic, payload, retained=False):
    name = topic.encode()
    return framed(0x30 + retained, len(name).to_bytes(2) + name + payload)


class Paho:
    """Reads the given chunks as if from a socket, and keeps what is left to it."""

    def __init__(self, sock, chunks):
        self.socket = lambda: sock
        self._sock_recv = lambda _size: chunks.pop(0)
        self._sock_send = len
        self.read = b""

    def loop_read(self):
        self.read += self._sock_recv(65536)


async def feed(chunks):
    delivered, failures, upkeep = [], [], Tally()
    ours, theirs = socket.socketpair()
    with ours, theirs:
        paho = Paho(ours, list(chunks))
        client = SimpleNamespace(_client=paho, _misc_task=None)
        path = FastPath(client, lambda *message: delivered.append(message), failures.append, upkeep)
        for _ in chunks:
            path._on_readable()
        asyncio.get_running_loop().remove_reader(ours)
    return delivered, paho.read, upkeep, failures


payloads = st.binary(max_size=200) | st.integers(16_360, 16_400).map(bytes)
messages = st.tuples(st.text(max_size=20), payloads, st.booleans())


@given(st.lists(messages | st.sampled_from([PINGRESP, SUBACK]), min_size=1, max_size=8), st.data())
def test_any_chunking_gives_the_same_packets(items, data):
    packets = [item if isinstance(item, bytes) else publish(*item) for item in items]
    stream = b"".join(packets)
    starts = list(itertools.accumulate(map(len, packets), initial=0))
    in_a_header = st.tuples(st.sampled_from(starts), st.integers(0, 5)).map(sum)
    cuts = data.draw(st.sets(in_a_header | st.integers(0, len(stream))))
    edges = sorted({0, len(stream), *(cut for cut in cuts if cut < len(stream))})
    chunks = [stream[a:b] for a, b in itertools.pairwise(edges)]
    delivered, left, upkeep, failures = asyncio.run(feed(chunks))
    assert failures == []
    assert delivered == [item[:2] for item in items if not isinstance(item, bytes)]
    assert left == b"".join(item for item in items if isinstance(item, bytes))
    assert upkeep.bytes_in == 2 * items.count(PINGRESP)


@pytest.mark.parametrize("body", [3, 127, 128, 16_383, 16_384, 2_097_151, 2_097_152])
def test_sizes_at_each_width_of_the_length_field(body):
    payload = bytes(body - 3)
    packet = publish("t", payload)
    assert packet_bounds(packet + PINGRESP) == (len(packet) - body, len(packet))
    assert packet_bounds(packet[:-1]) is None
    assert publish_bytes("t", payload) == len(packet)


async def test_an_endless_length_fails_the_connection():
    delivered, _, _, (failure,) = await feed([publish("t", b"x") + b"\x30\xff\xff\xff\xff\xff"])
    assert delivered == [("t", b"x")]
    assert isinstance(failure, aiomqtt.MqttError)
