"""A host that was started by hand or in a container, with no launcher.

Each agent has its own connection. The host starts a round after all have claimed their ids, so that
neighbours never hear from one that is turned away. If its cells hop, or have faults to keep to, it
first agrees on the time with the other hosts.
"""

import asyncio
import functools
import math
import random
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cochannel_agents.core.codec import Codec
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.emulation.radio import Radio
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.traffic import CLOCK
from cochannel_agents.runtime.facts.pages import Extra, Profile
from cochannel_agents.runtime.facts.reporter import Answering
from cochannel_agents.runtime.host import Host
from cochannel_agents.runtime.identity import Outlived, Presence, differences, fingerprint
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.runtime.schedule import Schedule
from cochannel_agents.runtime.shared_connection import Member, SharedConnection
from cochannel_agents.runtime.storage import Disk
from cochannel_agents.runtime.timekeeping import MESSAGES, Timekeeper

_CODEC = Codec((*MESSAGES, Outlived))


@dataclass(frozen=True)
class Share:
    """What such a host is given."""

    name: str
    """Of the protocol."""
    specs: Sequence[NodeSpec]
    schedule: Schedule
    timed: bool
    """Whether anything happens at a set time of the run."""
    marks: Mapping[str, str] = field(default_factory=dict)
    manifest: bytes = b""
    stored: bytes | None = None
    """What a durable protocol finds at its first start."""
    radio: Radio | None = None
    """A real one, for its only agent."""


class Deployed:
    """`say` is given an agent and a line, and `on_fact` an agent and a time, fact and value."""

    def __init__(
        self,
        share: Share,
        address_for: Callable[[str], Address],
        say: Callable[[str, str], None] = lambda *_: None,
        on_fact: Callable[[str, float, Fact, Any], None] = lambda *_: None,
    ) -> None:
        first = share.specs[0]
        self.host = Host(share.schedule)
        self.time = Timekeeper(
            time.monotonic(), time.time(), first.settings, self._send_time, random.Random()
        )
        self._keeps_time = first.protocol.hops or share.timed
        self.unconnected = {spec.id for spec in share.specs}
        self.warnings: dict[str, str] = {}
        self._share, self._first, self._say = share, first, say
        self._fingerprint = fingerprint(share.marks)
        self._unclaimed = set(self.unconnected)
        self._lives: dict[str, int] = {}
        self._epoch: float | None = None
        """The agreed time at the run's time 0. None until the host has begun."""
        self._worst_uncertainty = 0.0
        self._wake: asyncio.TimerHandle | None = None
        postmarks = Postmarks()
        for spec in share.specs:
            shared = SharedConnection(
                spec.run,
                [spec.id],
                address_for(spec.id),
                self.host.timers,
                postmarks,
                watchful=True,
            )
            self._add(spec, shared, functools.partial(on_fact, spec.id))

    @property
    def begun(self) -> bool:
        return self._epoch is not None

    def uncertainty(self) -> float | None:
        """The most by which its cells' time has been off from the keeper's."""
        if self.time.steady:
            present = self.time.uncertainty(time.monotonic())
            self._worst_uncertainty = max(self._worst_uncertainty, present)
        return self._worst_uncertainty if self._first.protocol.hops else None

    def _add(self, spec: NodeSpec, shared: SharedConnection, on_fact: Callable[..., None]) -> None:
        (member,), topics = shared.members, shared.topics
        profile = Profile(self._share.name, spec.settings, spec.antenna)
        reporter = Answering(member, shared, profile, self._extra, self.uncertainty, on_fact)
        disk = Disk(self._share.stored)
        self.host.add([spec], shared, lambda _: reporter, disk, self._share.radio)
        self.host.agents[spec.id].life = round(time.time() * 1000) - 1
        Presence(spec, shared, self._on_claimed, self.host.fail)
        hear = functools.partial(self._on_clock_message, spec.id)
        shared.serve(member, topics.clock_exchange(spec.id), CLOCK, hear)
        if spec is self._first:
            shared.serve(member, topics.clock_claims(), CLOCK, hear)
        shared.on_packet = self._on_packet
        shared.watchers.append(functools.partial(self._on_link, spec.id))
        shared.connection.on_trouble = lambda why: self._say(spec.id, f"{why}; trying again")

    def _extra(self) -> Extra:
        zero = self.host.timers.origin if self._share.timed and self.begun else None
        return Extra(zero, self._share.marks, self._share.manifest)

    def _on_link(self, agent: str, up: bool) -> None:
        self._say(agent, "connected" if up else "lost the broker; reconnecting")
        self.unconnected.discard(agent)
        if agent == self._first.id:
            self._keep_time(self.time.on_link, up)

    def _on_claimed(self, agent: str) -> None:
        self._unclaimed.discard(agent)
        self.host.timers.call(self._follow_time)

    def _on_packet(self, member: Member, packet: Packet) -> None:
        if sensor := self.host.agents[member.id].sensor:
            sensor.on_packet(packet)
        known = self._lives[packet.sender] = max(packet.life, self._lives.get(packet.sender, 0))
        if packet.life < known:
            self._send(member.id, packet.sender, Outlived(known))

    def _on_clock_message(self, receiver: str, sender: str, payload: bytes) -> None:
        _, theirs, _, _, message = _CODEC.decode(sender, payload)
        for what in differences(self._fingerprint, theirs) - self.warnings.keys():
            self.warnings[what] = f"the host of {sender!r} was started with other {what} than this"
            self._say(receiver, f"warning: {self.warnings[what]}")
        agent = self.host.agents[receiver]
        if not isinstance(message, Outlived):
            self._keep_time(self.time.on_message, sender, message)
        elif message.life > (agent.life or 0):
            self._say(receiver, "this host's clock has gone back; starting again")
            agent.life = message.life
            self.host.restart(agent)

    def _send_time(self, to: str | None, message: Message) -> None:
        self._send(self._first.id, to, message)

    def _send(self, me: str, to: str | None, message: Message) -> None:
        """These messages have no life, so the host's fingerprint goes in its place."""
        agent = self.host.agents[me]
        topics = agent.shared.topics
        route = topics.clock_claims(me) if to is None else topics.clock_exchange(to, me)
        payload = _CODEC.encode(Packet(me, self._fingerprint, 0, None, message))
        agent.shared.send(agent.member, route, payload, CLOCK)

    def _keep_time(self, event: Callable[..., None], *args: object) -> None:
        self.uncertainty()
        event(time.monotonic(), *args)
        if self._wake is not None:
            self._wake.cancel()
        if (due := self.time.wake_at) < math.inf:
            self._wake = asyncio.get_running_loop().call_at(due, self._keep_time, self.time.on_wake)
        self.host.timers.call(self._follow_time)

    def _follow_time(self, _: float) -> None:
        """Only hops need the time to stay agreed. Leases need one that is never corrected."""
        host, agreed = self.host, self.time
        if host.timers.end < math.inf or self._unclaimed:
            return
        if self._epoch is None:
            if agreed.steady or not self._keeps_time:
                self._begin()
        elif self._first.protocol.hops and agreed.steady:
            host.timers.correct(self._epoch - agreed.offset)
        elif self._first.protocol.hops:  # No schedule survives a step, so the cells start anew.
            for agent in host.agents:
                self._say(agent, "the run's clock has stepped; starting again")
            host.stand_down()
            self._epoch = None

    def _begin(self) -> None:
        """Time 0 is a round after the time was founded, so that hosts can start together."""
        now = time.monotonic()
        offset = self.time.offset if self._keeps_time else time.time() - now
        zero = self.time.founded + self._first.settings.round
        self._epoch = zero if self._share.timed else now + offset
        self.host.prepare(max(0.0, now + offset - self._epoch), self._epoch)
        self.host.begin(self._epoch - offset)
