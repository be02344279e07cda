"""What becomes of a message between two cells: it arrives, perhaps late, or it is lost.

Each node has links of its own, which are a stack of layers. A copy from the broker passes down
through the layers, and each may drop it, hold it back or pass it on. A layer serves one node, so
it is given a list of one copy. Under `--mac`, the driver puts a `SharedChannel` on top.
"""

import functools
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import Packet, fields_size
from cochannel_agents.emulation.impairments import ChangingLinkModel, Impairments
from cochannel_agents.emulation.losses import Why
from cochannel_agents.emulation.node import Copy, Frame, Links, Node, Receive, codec_of
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.emulation.timers import Scheduler
from cochannel_agents.mqtt.traffic import Tally

MAX_WAITING = 64
"""On a slow control channel, this many messages may wait behind the one that is on the air."""


def links_of(spec: NodeSpec, scheduler: Scheduler, publish: Callable[[Frame], None]) -> Links:
    """The layers that the run's settings and impairments call for."""
    links: Links = IdealLinks(publish)
    slow = None
    if spec.settings.bitrate and not spec.settings.shares_channel and spec.id != CENTRAL:
        links = slow = SlowLinks(links, scheduler, spec.settings.bitrate)
    if spec.impairments.active:
        links = ImpairedLinks(links, scheduler, spec)
    return MixedLinks(links, spec, slow) if spec.mix else links


class IdealLinks:
    """A frame is published at once, and every copy is heard as soon as it comes."""

    __slots__ = ("send",)

    def __init__(self, publish: Callable[[Frame], None]) -> None:
        self.send = publish

    def way_in(self, sender: str) -> Receive:
        return Node.receive


class SlowLinks:
    """A control channel of finite speed: a cell hears one message at a time, and others wait."""

    def __init__(self, inner: Links, scheduler: Scheduler, bitrate: float) -> None:
        self.send = inner.send
        self._inner, self._call_at = inner, scheduler.call_at
        self._seconds_per_byte = 8 / bitrate
        self._ends: deque[float] = deque()  # Each message in the queue is heard by its time here.

    def way_in(self, sender: str) -> Receive:
        """The central agent's messages come by the backhaul, which has no such limit."""
        return self._inner.way_in(sender) if sender == CENTRAL else self._enqueue

    def overhear(self, now: float, packet: Packet, node: Node, tally: Tally) -> None:
        """A message of another protocol takes its turn in the queue, and is then thrown away."""
        while self._ends and self._ends[0] <= now:
            self._ends.popleft()
        if len(self._ends) <= MAX_WAITING:
            tally.heard_bytes += self._take_turn(now, packet, node)

    def _take_turn(self, now: float, packet: Packet, node: Node) -> int:
        """Gives the size of the message, which is now the last in the queue."""
        ends, payload = self._ends, codec_of(node.spec.protocol_of(packet.sender)).encode(packet)
        size = fields_size(packet, payload) + node.spec.settings.air_header
        ends.append((ends[-1] if ends else now) + size * self._seconds_per_byte)
        node.wiring.hearing_until = node.timers.local(ends[-1])
        return size

    def _enqueue(self, now: float, packet: Packet, copies: Sequence[Copy]) -> None:
        [(node, _, tally, _)], ends = copies, self._ends
        if node.halted:
            return
        while ends and ends[0] <= now:
            ends.popleft()
        if len(ends) > MAX_WAITING:
            tally.overflowed += 1
            node.trace_loss(now, packet, Why.OVERFLOW)
            return
        size = self._take_turn(now, packet, node)
        self._call_at(ends[-1], self._hear, packet, copies, size)

    def _hear(self, now: float, packet: Packet, copies: Sequence[Copy], size: int) -> None:
        [(node, _, tally, _)] = copies
        tally.heard_bytes += 0 if node.halted else size
        self._inner.way_in(packet.sender)(now, packet, copies)


class MixedLinks:
    """In a network of several protocols, a cell is given only the messages of its own."""

    def __init__(self, inner: Links, spec: NodeSpec, slow: SlowLinks | None) -> None:
        self.send = inner.send
        self._inner, self._understands, self._slow = inner, spec.understands, slow

    def way_in(self, sender: str) -> Receive:
        return self._inner.way_in(sender) if self._understands(sender) else self._ignore

    def follow(self, impairments: Impairments) -> None:
        assert isinstance(self._inner, ImpairedLinks), "the run must be strikable"
        self._inner.follow(impairments)

    def _ignore(self, now: float, packet: Packet, copies: Sequence[Copy]) -> None:
        for node, signal, tally, _ in copies:
            tally.inaudible += 1
            if self._slow and not node.halted:
                if packet.sender not in node.routing.signals:
                    node.lock_on(now, packet.sender, signal)
                self._slow.overhear(now, packet, node, tally)


class ImpairedLinks:
    """Injected loss, delay, duplicates and partitions, on the links that lead to one node."""

    def __init__(self, inner: Links, scheduler: Scheduler, spec: NodeSpec) -> None:
        self.send = inner.send
        self._inner, self._scheduler, self._spec = inner, scheduler, spec
        self._links: dict[str, _ImpairedLink] = {}

    def way_in(self, sender: str) -> Receive:
        if sender not in self._links:
            pass_on = self._inner.way_in(sender)
            self._links[sender] = _ImpairedLink(sender, self._spec, self._scheduler, pass_on)
        return self._links[sender].carry

    def follow(self, impairments: Impairments) -> None:
        """Use these impairments from now on. Copies that are on their way keep their delay."""
        self._spec = replace(self._spec, impairments=impairments)
        for sender, link in self._links.items():
            link.follow(impairments, sender, self._spec.id)


class _ImpairedLink:
    """A partition stops a copy that sets out during it, or that arrives during it."""

    __slots__ = ("_model", "_parted", "_pass_on", "_scheduler")

    def __init__(self, sender: str, spec: NodeSpec, scheduler: Scheduler, pass_on: Receive) -> None:
        impairments, ends = spec.impairments, (sender, spec.id)
        self._model = impairments.model(*ends, spec.settings.seed, *ends, spec.life)
        may_part = impairments.sides or impairments.strikable
        self._parted = functools.partial(impairments.parted, *ends) if may_part else None
        self._scheduler, self._pass_on = scheduler, pass_on

    def follow(self, impairments: Impairments, sender: str, receiver: str) -> None:
        assert isinstance(self._model, ChangingLinkModel)
        self._model.follow(impairments.course(sender, receiver)[1])
        self._parted = functools.partial(impairments.parted, sender, receiver)

    def carry(self, now: float, packet: Packet, copies: Sequence[Copy]) -> None:
        delays, parted = self._model.certain or self._model.delays(now), self._parted
        if not delays or (parted and parted(now)):
            self._lose(now, packet, copies)
            return
        unstopped = list(delays) if parted else None
        for delay in delays:
            if not delay:
                self._pass_on(now, packet, copies)
            elif unstopped:
                self._scheduler.call_at(now + delay, self._arrive, packet, copies, unstopped)
            else:
                self._scheduler.call_at(now + delay, self._pass_on, packet, copies)

    def _arrive(
        self, now: float, packet: Packet, copies: Sequence[Copy], unstopped: list[float]
    ) -> None:
        """A duplicated message counts as lost only if the partition stops both of its copies."""
        if self._parted and self._parted(now):
            unstopped.pop()
            if not unstopped:
                self._lose(now, packet, copies)
        else:
            self._pass_on(now, packet, copies)

    def _lose(self, now: float, packet: Packet, copies: Sequence[Copy]) -> None:
        [(node, _, tally, _)] = copies
        tally.lost += 1
        if node.tracing:
            parted = self._parted and self._parted(now)
            node.trace_loss(now, packet, Why.PARTITION if parted else Why.LOSS)
