"""An agent that is started by hand, with no launcher and no recorder."""

import secrets
import time
from collections.abc import Callable, Sequence
from typing import Any

from cochannel_agents.address import Address
from cochannel_agents.live import LiveAgent
from cochannel_agents.node import NodeSpec
from cochannel_agents.protocols.base import Fact
from cochannel_agents.traffic import CONNECTION, MALFORMED
from cochannel_agents.wire import WIRE_VERSION, MalformedError, pack, reader, unpack

_read_claim = reader(tuple[int, int, int])


class DuplicateIdError(Exception):
    """Another agent of the run has this id, and had it first."""


class StandaloneAgent(LiveAgent):
    """Its time is Unix time, so that agents on different hosts agree on phase slots.

    On each connection it claims its id on the presence topic. Of two that claim one id, the older
    answers and the younger stops. The protocol starts a round after the first claim, so that the
    neighbours never hear from an agent that is turned away.
    """

    def __init__(self, spec: NodeSpec, address: Address, say: Callable[[str], None]) -> None:
        super().__init__(spec, address)
        self.origin = self.loop.time() - time.time()
        self.channels: tuple[int, ...] = ()
        self.used: set[int] = set()
        self.heard: list[str] = []
        self.settled_at: float | None = None
        self.was_connected = False
        self._say = say
        self._presence = self.topics.presence(spec.id).topic
        self._claim = (WIRE_VERSION, spec.life, secrets.randbits(32))

    def filters(self) -> dict[str, Sequence[str]]:
        return {CONNECTION: [self._presence], **super().filters()}

    def on_link(self, up: bool) -> None:
        self._say("connected" if up else "lost the broker; reconnecting")
        if up:
            self.connection.publish(self._presence, pack(self._claim), CONNECTION)
        if up and not self.was_connected:
            self.was_connected = True
            self.call_at(self.now() + self.node.spec.settings.round, self.switch_on)
        super().on_link(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        if topic != self._presence:
            super().on_payload(topic, payload)
            return
        try:
            claim = _read_claim(unpack(payload))
            if claim[0] != WIRE_VERSION:
                raise MalformedError("unknown version")
        except MalformedError:
            self.node.traffic[MALFORMED].count_delivery(topic, payload)
            return
        self.node.traffic[CONNECTION].count_delivery(topic, payload)
        if claim < self._claim:
            spec = self.node.spec
            cause = f"run {spec.run!r} already has an agent with the id {spec.id!r}"
            self.fail(DuplicateIdError(f"{cause}; give each agent its own --id"))
        elif claim > self._claim:
            self.connection.publish(self._presence, pack(self._claim), CONNECTION)

    def record(self, time: float, fact: Fact, value: Any) -> None:
        if fact is Fact.TUNED:
            self.channels = value
            self.used.update(value)
            self._say(f"on channel {' '.join(map(str, value))}" if value else "silent")
        elif fact is Fact.FOUND:
            self.heard.append(value)
        elif fact is Fact.SETTLED:
            self.settled_at = time if value else None
