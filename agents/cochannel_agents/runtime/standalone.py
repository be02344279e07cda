"""An agent that is started by hand or in a container, with no launcher."""

import contextlib
import math
import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.wire import (
    WIRE_VERSION,
    Codec,
    MalformedError,
    Message,
    Packet,
    pack,
    reader,
    unpack,
)
from cochannel_agents.emulation.node import Node, NodeSpec, sample_weight
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.topics import Route
from cochannel_agents.mqtt.traffic import CLOCK, CONNECTION, MALFORMED, TELEMETRY
from cochannel_agents.runtime.live import LiveAgent
from cochannel_agents.runtime.reporter import Reporter
from cochannel_agents.runtime.run_clock import RunClock

_read_claim = reader(tuple[int, bool, int, int])


@dataclass(frozen=True)
class Outlived(Message):
    """To an agent whose host's clock went back: the sender knows this later life of it."""

    code = 4
    life: int


_CODEC = Codec([Outlived])


class DuplicateIdError(Exception):
    """Another agent of the run has this id, and had it first."""


def new_life() -> int:
    return round(time.time() * 1000)


class StandaloneAgent(LiveAgent):
    """Its time is its host's Unix time or, if it hops, what the agents have agreed on.

    On each connection it claims its id on the presence topic. Of two that claim one id, the one
    that is running, or else the older, answers and the other stops. The protocol starts a round
    after the first claim, so that the neighbours never hear from an agent that is turned away.

    Agents in one process share a clock: pass the first one's to the others.
    """

    def __init__(
        self,
        spec: NodeSpec,
        protocol: str,
        address: Address,
        say: Callable[[str], None],
        clock: RunClock | None = None,
    ) -> None:
        super().__init__(spec, address, deployed=True)
        self.origin = self.loop.time() - time.time()
        self.channels: tuple[int, ...] = ()
        self.used: set[int] = set()
        self.heard: dict[str, None] = {}
        self.settled_at: float | None = None
        """On the loop's clock."""
        self.was_connected = False
        self.connection.on_trouble = lambda trouble: say(f"{trouble}; trying again")
        self._say = say
        self._presence = self.topics.presence(spec.id).topic
        self._birth = (spec.life, secrets.randbits(32))
        self._exchange = self.topics.clock_exchange(spec.id).filter
        self._lives: dict[str, int] = {}
        self._id_is_ours = False
        self._latest = -math.inf
        self._own_clock: RunClock | None = None
        if clock is None and spec.protocol.hops:
            clock = self._own_clock = RunClock(spec, self.connection, self.node.traffic)
        self.clock = clock
        if clock is not None:
            clock.watchers.append(self._follow_clock)
        self._reporter = Reporter(self, protocol, clock.uncertainty if clock else lambda: None)
        self._parts = [part for part in (self._own_clock, self._reporter) if part is not None]

    def now(self) -> float:
        """A correction never turns it back."""
        self._latest = max(self._latest, super().now())
        return self._latest

    def filters(self) -> dict[str, Sequence[str]]:
        return {
            CONNECTION: [self._presence],
            TELEMETRY: self._reporter.filters,
            CLOCK: self._own_clock.filters if self._own_clock else [self._exchange],
            **super().filters(),
        }

    def on_link(self, up: bool) -> None:
        self._say("connected" if up else "lost the broker; reconnecting")
        if up:
            self.connection.publish(self._presence, pack(self._claim()), CONNECTION)
        if up and not self.was_connected:
            self.was_connected = True
            self.loop.call_later(self.node.spec.settings.round, self._take_id)
        if self._own_clock:
            self._own_clock.on_link(up)
        super().on_link(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        if topic == self._presence:
            self._on_claim(topic, payload)
        elif self.topics.filter_of(topic) == self._exchange and self._is_outlived(payload):
            self.node.traffic[CLOCK].count_delivery(topic, payload)
        elif not any(part.takes(topic, payload) for part in self._parts):
            super().on_payload(topic, payload)

    def on_packet(self, packet: Packet) -> None:
        known = self._lives[packet.sender] = max(packet.life, self._lives.get(packet.sender, 0))
        if packet.life < known:
            me = self.node.spec.id
            payload = _CODEC.encode(Packet(me, 0, 0, None, Outlived(known)))
            route = self.topics.clock_exchange(packet.sender, me)
            self.connection.publish(route.topic, payload, CLOCK)

    def _is_outlived(self, payload: bytes) -> bool:
        with contextlib.suppress(MalformedError):
            message = _CODEC.decode("", payload).message
            if isinstance(message, Outlived) and message.life > self.node.spec.life:
                self._forget_life("this host's clock has gone back", message.life)
                self._follow_clock()
            return True
        return False

    def publish(self, route: Route, packet: Packet, payload: bytes, repeat: bool) -> None:
        if sample_weight(packet.seq):
            self._reporter.record(self.now(), Fact.SENT, packet.seq)
        super().publish(route, packet, payload, repeat)

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        self.loop.call_at(self.origin + time, self._call_if_due, self.node, time, callback, args)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        self._reporter.record(time, fact, value)
        if fact is Fact.TUNED:
            self.channels = value
            self.used.update(value)
            self._say(f"on channel {' '.join(map(str, value))}" if value else "silent")
        elif fact is Fact.FOUND:
            self.heard[value] = None
        elif fact is Fact.SETTLED:
            self.settled_at = self.origin + time if value else None

    def on_halt(self) -> None:
        self._reporter.farewell()

    def _claim(self) -> tuple[int, bool, int, int]:
        return (WIRE_VERSION, not self._id_is_ours, *self._birth)

    def _on_claim(self, topic: str, payload: bytes) -> None:
        try:
            claim = _read_claim(unpack(payload))
            if claim[0] != WIRE_VERSION:
                raise MalformedError("unknown version")
        except MalformedError:
            self.node.traffic[MALFORMED].count_delivery(topic, payload)
            return
        self.node.traffic[CONNECTION].count_delivery(topic, payload)
        spec = self.node.spec
        if claim[2:] == self._birth:
            return
        if claim > self._claim():
            self.connection.publish(self._presence, pack(self._claim()), CONNECTION)
        elif spec.id == CENTRAL:
            self.fail(DuplicateIdError(f"run {spec.run!r} already has a central agent"))
        else:
            cause = f"run {spec.run!r} already has an agent with the id {spec.id!r}"
            self.fail(DuplicateIdError(f"{cause}; give each agent its own --id"))

    def _take_id(self) -> None:
        if self.failure.done():
            return
        self._id_is_ours = True
        self._follow_clock()

    def _follow_clock(self) -> None:
        if self.node.halted:
            return
        if self.clock is not None and not self.clock.time.steady:
            if self._switched_on:
                self._forget_life("the run's clock has stepped", self.node.spec.life)
            return
        if self.clock is not None:
            self.origin = -self.clock.time.offset
        if self._id_is_ours and not self._switched_on:
            self._latest = -math.inf
            self._call(self.switch_on, ())

    def _forget_life(self, cause: str, after: int) -> None:
        """No schedule survives a step in the time, so the cell falls silent and starts anew."""
        self._say(f"{cause}; starting again")
        old = self.node
        old.halt(self.now())
        if old.started:
            self._reporter.record(self.now(), Fact.POWER, None)
        self.node = Node(replace(old.spec, life=max(after + 1, new_life())), self)
        self.node.traffic, self.node.lateness = old.traffic, old.lateness
        self.channels, self.settled_at, self._switched_on = (), None, False

    def _link(self, up: bool) -> None:
        starting = up and self._switched_on and not self.node.started
        if starting:
            self._reporter.record(self.now(), Fact.POWER, self.node.spec.life)
        super()._link(up)
        if starting:  # Only now, since what was held back for the start has no latency to speak of.
            self.node.on_heard = self._sample_heard

    def _sample_heard(self, now: float, packet: Packet) -> None:
        if sample_weight(packet.seq):
            self._reporter.record(now, Fact.HEARD, (packet.sender, packet.life, packet.seq))

    def _call_if_due(
        self, node: Node, time: float, callback: Callable[..., None], args: Sequence[Any]
    ) -> None:
        """The time may have been corrected since the timer was set."""
        if node is not self.node:
            return
        if self.now() < time - 1e-5:
            self.call_at(time, callback, *args)
        else:
            self._latest = max(self._latest, time)
            self._call(callback, args)
