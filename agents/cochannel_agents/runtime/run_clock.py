"""The time that the cells of one process hop by, kept over the connection of the first."""

import asyncio
import math
import random
import time
from collections.abc import Callable

from cochannel_agents.core.wire import Codec, MalformedError, Message, Packet
from cochannel_agents.emulation.node import NodeSpec
from cochannel_agents.mqtt.connection import Connection
from cochannel_agents.mqtt.topics import Topics
from cochannel_agents.mqtt.traffic import CLOCK, MALFORMED, Traffic
from cochannel_agents.runtime.timekeeping import MESSAGES, Timekeeper


class RunClock:
    def __init__(self, spec: NodeSpec, connection: Connection, traffic: Traffic) -> None:
        self.watchers: list[Callable[[], None]] = []
        """Each is called when the offset or the steadiness changes."""
        self.worst_uncertainty = 0.0
        """While cells could hop."""
        self._loop = asyncio.get_running_loop()
        self._id = spec.id
        self._topics = Topics(spec.run)
        self._connection = connection
        self._traffic = traffic
        self._codec = Codec(MESSAGES)
        self._wake: asyncio.TimerHandle | None = None
        self.time = Timekeeper(
            self._loop.time(), time.time(), spec.settings, self._send, random.Random()
        )
        self._told = (self.time.offset, False)
        routes = self._topics.clock_claims(), self._topics.clock_exchange(spec.id)
        self.filters = [route.filter for route in routes]
        self._prefixes = tuple(each.removesuffix("+") for each in self.filters)

    def host_offset(self) -> float:
        """How far this host's clock is ahead of the run's time."""
        return time.time() - self._loop.time() - self.time.offset

    def uncertainty(self) -> float:
        """The worst so far."""
        if self.time.steady:
            present = self.time.uncertainty(self._loop.time())
            self.worst_uncertainty = max(self.worst_uncertainty, present)
        return self.worst_uncertainty

    def on_link(self, up: bool) -> None:
        self._step(self.time.on_link, up)

    def takes(self, topic: str, payload: bytes) -> bool:
        """Handle a message, if it is one of the clock's."""
        if not topic.startswith(self._prefixes):
            return False
        try:
            packet = self._codec.decode(self._topics.sender(topic), payload)
        except MalformedError:
            self._traffic[MALFORMED].count_delivery(topic, payload)
            return True
        self._traffic[CLOCK].count_delivery(topic, payload)
        self._step(self.time.on_message, packet.sender, packet.message)
        return True

    def _send(self, to: str | None, message: Message) -> None:
        topics, me = self._topics, self._id
        route = topics.clock_claims(me) if to is None else topics.clock_exchange(to, me)
        payload = self._codec.encode(Packet(me, 0, 0, None, message))
        self._connection.publish(route.topic, payload, CLOCK)

    def _step(self, event: Callable[..., None], *args: object) -> None:
        self.uncertainty()
        event(self._loop.time(), *args)
        if self._wake is not None:
            self._wake.cancel()
        if self.time.wake_at < math.inf:
            self._wake = self._loop.call_at(self.time.wake_at, self._step, self.time.on_wake)
        if self._told != (self.time.offset, self.time.steady):
            self._told = self.time.offset, self.time.steady
            for watcher in self.watchers:
                watcher()
