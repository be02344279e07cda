"""The live driver: one node on the asyncio loop, with its own MQTT connection."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Sequence
from typing import Any

from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import MalformedError, Packet
from cochannel_agents.emulation.node import Node, NodeSpec
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import Connection, is_guarded
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import MALFORMED, SUBSCRIBE, publish_bytes
from cochannel_agents.runtime.storage import SyncedFile

MAX_EARLY = 10_000
"""Of the messages to one agent from neighbours that woke a moment before it."""
SWITCH_S = 0.0002
"""While one cell computes in a thread, each system call of its process-mates waits this long."""


def compute_aside(
    work: Callable[[], Any], done: Callable[[Any], None], fail: Callable[[Exception], None]
) -> None:
    """Do the work in a thread, and then call `done` or `fail` on this event loop."""
    loop = asyncio.get_running_loop()

    def aside() -> None:
        outcome: tuple[Any, ...]
        try:
            outcome = (done, work())
        except Exception as error:
            outcome = (fail, error)
        with contextlib.suppress(RuntimeError):  # The run has ended meanwhile.
            loop.call_soon_threadsafe(*outcome)

    threading.Thread(target=aside, daemon=True).start()


async def stay_connected(
    connection: Connection,
    stop: asyncio.Event,
    failure: asyncio.Future[None],
    halt: Callable[[], None],
) -> None:
    """Until `stop` is set, or something fails, which is then raised. `halt` precedes the close."""
    connected = asyncio.create_task(connection.run())
    stopped = asyncio.create_task(stop.wait())
    try:
        endings: list[asyncio.Future[Any]] = [connected, stopped, failure]
        await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        halt()
        connection.close()
        await asyncio.wait([connected], timeout=2)  # A stalled broker must not hold us.
        for outcome in (failure, connected):
            if outcome.done():
                outcome.result()
    finally:
        connected.cancel()
        stopped.cancel()


class LiveAgent:
    """Hosts a node in real time. Subclasses say where its facts go, and when it starts."""

    def __init__(self, spec: NodeSpec, address: Address, *, deployed: bool = False) -> None:
        self.node = Node(spec, self)
        self.topics = Topics(spec.run)
        echo = self.topics.echo(spec.id).topic if deployed or is_guarded(address) else None
        self.connection = Connection(address, self, self.node.traffic, echo=echo, watchful=deployed)
        self.loop = asyncio.get_running_loop()
        self.origin = self.loop.time()
        """The run's time 0, on the loop's clock."""
        self.failure: asyncio.Future[None] = self.loop.create_future()
        self._switched_on = False
        self._file = None if spec.storage is None else SyncedFile(spec.storage)
        self._early: list[tuple[Packet, int]] = []

    def now(self) -> float:
        return self.loop.time() - self.origin

    def switch_on(self, now: float) -> None:
        """Let the protocol start, as soon as there is a connection."""
        self._switched_on = True
        if self.connection.up:
            self._link(True)

    def filters(self) -> dict[str, Sequence[str]]:
        return {SUBSCRIBE: self.node.radio.filters()}

    def on_link(self, up: bool) -> None:
        self._link(up)

    def _link(self, up: bool) -> None:
        if self._switched_on:
            self.node.link(self.now(), up)
        if self.node.started:
            early, self._early = self._early, []
            for packet, size in early:
                self.node.receive(self.now(), packet, size)

    def on_payload(self, topic: str, payload: bytes) -> None:
        try:
            packet = self.node.codec.decode(self.topics.sender(topic), payload)
        except MalformedError:
            self.node.traffic[MALFORMED].count_delivery(topic, payload)
            return
        self.on_packet(packet)
        if self.node.started:
            self.node.receive(self.now(), packet, publish_bytes(topic, payload))
        elif len(self._early) < MAX_EARLY:  # From a neighbour that woke a moment before us.
            self._early.append((packet, publish_bytes(topic, payload)))

    def on_packet(self, packet: Packet) -> None:
        """It has come from the broker, and is about to go to the node."""

    def publish(self, route: Route, packet: Packet, payload: bytes, repeat: bool) -> None:
        self.connection.publish(route.topic, payload, packet.message.kind, repeat)

    def subscribe(self, filters: list[str]) -> None:
        self.connection.subscribe(filters, SUBSCRIBE)

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        self.loop.call_at(self.origin + time, self._call, callback, args)

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        compute_aside(work, lambda result: self._call(callback, (result,)), self.fail)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        raise NotImplementedError

    def store(self, data: bytes) -> None:
        assert self._file is not None
        self._file.write(data)

    def recall(self) -> bytes | None:
        assert self._file is not None
        return self._file.read()

    def on_halt(self) -> None:
        """The protocol has stopped, and the connection is about to close."""

    def fail(self, error: Exception) -> None:
        if not self.failure.done():
            self.failure.set_exception(error)

    async def run_until(self, stop: asyncio.Event) -> None:
        """Stay connected until `stop` is set. Raises whatever made the agent fail."""

        def halt() -> None:
            self.node.halt(self.now())
            self.on_halt()

        await stay_connected(self.connection, stop, self.failure, halt)

    def _call(self, callback: Callable[..., None], args: Sequence[Any]) -> None:
        try:
            callback(self.now(), *args)
        except Exception as error:
            self.fail(error)
