"""What becomes of a message between two cells: it arrives, perhaps late, or it is lost.

Each node has links of its own, which are a stack of layers. A copy from the broker passes down
through the layers, and each may drop it, hold it back or pass it on.
"""

from collections import deque
from collections.abc import Callable

from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import Packet, fields_size
from cochannel_agents.emulation.impairments import LinkModel
from cochannel_agents.emulation.node import Frame, Links, Node, Receive
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.emulation.timers import Scheduler
from cochannel_agents.mqtt.traffic import Tally

MAX_WAITING = 64
"""On a slow control channel, this many messages may wait behind the one that is being heard."""


def links_of(spec: NodeSpec, scheduler: Scheduler, publish: Callable[[Frame], None]) -> Links:
    """The layers that the run's settings and impairments call for."""
    links: Links = IdealLinks(publish)
    if spec.settings.bitrate and spec.id != CENTRAL:
        links = SlowLinks(links, scheduler, spec.settings.bitrate)
    if spec.impairments.active:
        links = ImpairedLinks(links, scheduler, spec)
    return links


class IdealLinks:
    """A frame is published at once, and every copy is heard as soon as it comes."""

    def __init__(self, publish: Callable[[Frame], None]) -> None:
        self.send = publish

    def attach(self, node: Node) -> Receive:
        return node.receive


class SlowLinks:
    """A control channel of finite speed: a cell hears one message at a time, and others wait."""

    def __init__(self, inner: Links, scheduler: Scheduler, bitrate: float) -> None:
        self.send = inner.send
        self._inner, self._call_at = inner, scheduler.call_at
        self._seconds_per_byte = 8 / bitrate
        self._ends: deque[float] = deque()  # Each message in the queue is heard by its time here.

    def attach(self, node: Node) -> Receive:
        self._node, self._pass_on = node, self._inner.attach(node)
        return self._arrive

    def _arrive(self, now: float, packet: Packet, signal: float, tally: Tally) -> None:
        node, ends = self._node, self._ends
        while ends and ends[0] <= now:
            ends.popleft()
        if packet.sender == CENTRAL or node.halted:  # The central agent uses the backhaul.
            self._pass_on(now, packet, signal, tally)
        elif len(ends) > MAX_WAITING:
            tally.overflowed += 1
        else:
            size = fields_size(packet, node.codec.encode(packet)) + node.spec.settings.air_header
            ends.append((ends[-1] if ends else now) + size * self._seconds_per_byte)
            node.wiring.hearing_until = node.timers.local(ends[-1])
            self._call_at(ends[-1], self._heard, packet, signal, tally, size)

    def _heard(self, now: float, packet: Packet, signal: float, tally: Tally, size: int) -> None:
        tally.heard_bytes += 0 if self._node.halted else size
        self._pass_on(now, packet, signal, tally)


class ImpairedLinks:
    """Injected loss, delay, duplicates and partitions, on the links that lead to one node."""

    def __init__(self, inner: Links, scheduler: Scheduler, spec: NodeSpec) -> None:
        self.send = inner.send
        self._inner, self._call_at, self._spec = inner, scheduler.call_at, spec
        self._has_partitions = bool(spec.impairments.sides)
        self._models: dict[str, LinkModel] = {}

    def attach(self, node: Node) -> Receive:
        self._pass_on = self._inner.attach(node)
        return self._arrive

    def _arrive(self, now: float, packet: Packet, signal: float, tally: Tally) -> None:
        model = self._models.get(packet.sender) or self._new_model(packet.sender)
        delays = model.certain or model.delays(now)
        if self._has_partitions:
            delays = self._across_partitions(now, packet.sender, delays)
        if not delays:
            tally.lost += 1
        for delay in delays:
            if delay:
                self._call_at(now + delay, self._pass_on, packet, signal, tally)
            else:
                self._pass_on(now, packet, signal, tally)

    def _new_model(self, sender: str) -> LinkModel:
        spec = self._spec
        key = spec.settings.seed, sender, spec.id, spec.life
        model = self._models[sender] = spec.impairments.model(sender, spec.id, *key)
        return model

    def _across_partitions(
        self, now: float, sender: str, delays: tuple[float, ...]
    ) -> tuple[float, ...]:
        """A partition stops a copy that sets out during it, or that would arrive during it."""
        parted, cell = self._spec.impairments.parted, self._spec.id
        if parted(sender, cell, now):
            return ()
        return tuple(delay for delay in delays if not parted(sender, cell, now + delay))
