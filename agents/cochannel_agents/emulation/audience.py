"""From the broker to the protocols: the loops in which large runs spend their time.

They are a part of `Node` that works on many nodes at once, and so use what is private to it. All
nodes of a run have the same impairments, and those of one audience the same timers.
"""

from collections.abc import Callable
from typing import TypeAlias

from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.node import Node, sample_weight
from cochannel_agents.mqtt.traffic import Tally

HABIT = 16
"""Messages. Static protocols send fewer, and would only fill the memory with listeners."""
MAX_KEPT = 8
"""Lists of listeners. A filter with many senders must not keep one for each."""

Hear: TypeAlias = Callable[[float, Packet, float, Tally], None]
Listener: TypeAlias = tuple[Node, Hear | None, float, Tally]
"""A receiver, how it hears if not in the plain way, the signal, and its counts."""


class Audience:
    """The nodes that hold one topic filter."""

    __slots__ = ("_usual", "nodes")

    def __init__(self) -> None:
        self.nodes: dict[Node, None] = {}
        self._usual: dict[tuple[str, str], list[Listener]] = {}

    def add(self, node: Node) -> None:
        self.nodes[node] = None
        self._usual.clear()

    def remove(self, node: Node) -> None:
        self.nodes.pop(node, None)
        self._usual.clear()

    def take(self, packet: Packet, size: int) -> list[Listener]:
        """Count a delivery of `size` bytes to each. Gives those in range; do not change it."""
        sender, kind, seq = packet.sender, packet.message.kind, packet.seq
        if seq >= HABIT and (listeners := self._usual.get((sender, kind))):
            for _, _, _, tally in listeners:
                tally.delivered += 1
                tally.bytes_in += size
            return listeners
        listeners, usual = [], seq >= HABIT
        for node in self.nodes:
            tally = node.traffic[kind]
            tally.delivered += 1
            tally.bytes_in += size
            signal = node._signals.get(sender)
            hear: Hear | None = None
            if signal is None or node._long_way:
                if signal is None:
                    signal, usual = node.radio.measure(packet), False
                if signal is None:
                    tally.inaudible += 1
                    continue
                hear = node._hear if node._hearing is None else node._queue
            listeners.append((node, hear, signal, tally))
        if usual and len(self._usual) < MAX_KEPT:
            self._usual[sender, kind] = listeners
        return listeners


def hear_at_once(now: float, listeners: list[Listener], packet: Packet) -> None:
    """The plain way is `Node._pass_on`, written out to save a call for each delivery."""
    if listeners and listeners[0][0].on_heard and sample_weight(packet.seq):
        hearers, on_heard = 0, None
        for node, hear, _, _ in listeners:
            if not (hear or node._stopped):
                hearers, on_heard = hearers + 1, node.on_heard
        if on_heard:
            on_heard(now, packet, hearers)
    for node, hear, signal, tally in listeners:
        if hear:
            hear(now, packet, signal, tally)
        elif node._stopped:
            node._keep(packet, signal, tally)
        else:
            tally.received += 1
            protocol = node.protocol
            protocol.now = now if node._clock is None else node._clock.local(now)
            try:
                protocol.on_message(packet, signal)
            except (Exception, SystemExit) as error:
                node.wiring.raise_from_message(error)
            if protocol.effects:
                node._carry_out(now)


def hear_over_links(
    now: float, listeners: list[Listener], packet: Packet, held: list[Listener] | None = None
) -> None:
    """Each copy is heard after its link's delay, if it is not lost.

    Where all links have one fixed delay, a driver may wait for it once: the copies are then left
    in `held`.
    """
    if not listeners:
        return
    sender, first = packet.sender, listeners[0][0]
    call_at, partitioned = first._driver.call_at, first._partitioned
    sampled = first.on_heard and sample_weight(packet.seq)
    for node, hear, signal, tally in listeners:
        try:
            fate = node._fates[sender]
        except KeyError:
            fate = node._new_fate(sender)
        delays = fate.certain or fate.delays(now)
        if partitioned:
            delays = node._across_partitions(now, sender, delays)
        if not delays:
            tally.lost += 1
        for delay in delays:
            if held is not None:
                held.append((node, hear, signal, tally))
                continue
            pass_on = hear or (node._hear_sample if sampled else node._pass_on)
            if delay:
                call_at(now + delay, pass_on, packet, signal, tally)
            else:
                pass_on(now, packet, signal, tally)
