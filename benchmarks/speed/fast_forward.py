"""A day of the memory run's traffic, put through the embedded broker as fast as it goes."""

import asyncio
import socket
from pathlib import Path

from cochannel.launchers.brokers import OwnBroker
from cochannel_agents.mqtt.topics import Topics

HOURS = (1, 3, 6, 12, 24)
TILES = 9


def packet(first, *parts):
    body, length = b"".join(parts), b""
    size = len(body)
    while size > 127:
        length, size = length + bytes([size % 128 + 128]), size // 128
    return bytes([first]) + length + bytes([size]) + body


def text(words):
    return len(words).to_bytes(2) + words.encode()


def heap_by_hour(cells, log_sizes):
    """In a minute a cell of `dha` sends 240 hops, 30 pages and a beacon, and gets 6 receipts."""
    broker, topics = OwnBroker("embedded", log_sizes), Topics("abcdef")
    broker.launch()
    try:
        asyncio.run(broker.listening())
        clients = {name: connected(broker, name) for name in ("recorder", *map(str, range(cells)))}
        routes = dict.fromkeys(clients, ())
        for cell in map(str, range(cells)):
            two_seconds = [(topics.cell(cell), 13)] * 8 + [(topics.telemetry(cell), 500)]
            routes[cell] = [*two_seconds * 30, (topics.tile((int(cell) % TILES, 0), cell), 30)]
            routes["recorder"] += ((topics.receipts(cell), 10),) * 6
        with connected(broker, "subscriber") as subscriber:  # Its logs outlast it.
            for each in {route.filter for own in routes.values() for route, _ in own}:
                subscriber.sendall(packet(0x82, b"\0\1", text(each), b"\0"))
                subscriber.recv(5)
        minute = {
            name: b"".join(packet(0x30, text(route.topic), bytes(size)) for route, size in own)
            for name, own in routes.items()
        }
        for hour in range(1, max(HOURS) + 1):
            for name, client in [*clients.items()] * 60:
                client.sendall(minute[name] + packet(0xC0))  # The ping's answer paces it.
                client.recv(2)
            if hour in HOURS:
                lines = Path(f"/proc/{broker._process.pid}/smaps_rollup").read_text().split()
                yield hour, int(lines[lines.index("Pss_Anon:") + 1]) / 1024
    finally:
        broker.kill()


def connected(broker, name):
    client = socket.create_connection(broker.address[:2], timeout=60)
    client.sendall(packet(0x10, text("MQTT"), b"\4\2\xff\xff", text(name)))
    client.recv(4)
    return client
