"""From the broker to the nodes: who gets a copy of a message, and with what signal."""

from typing import TypeAlias

from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.node import Node, Receive
from cochannel_agents.mqtt.traffic import Tally

CACHE_AFTER = 16
"""A sender's receivers are cached from this message on. Static protocols never send so many."""
MAX_CACHED = 8
"""A filter may have many senders, so it caches no more than this many lists of receivers."""

Receiver: TypeAlias = tuple[Receive, float, Tally]
"""The way into a node's links, the sender's signal there, and the node's counts of that kind."""


class Subscribers:
    """The nodes that hold one topic filter."""

    __slots__ = ("_cache", "nodes")

    def __init__(self) -> None:
        self.nodes: dict[Node, None] = {}
        self._cache: dict[tuple[str, str], list[Receiver]] = {}

    def add(self, node: Node) -> None:
        self.nodes[node] = None
        self._cache.clear()

    def remove(self, node: Node) -> None:
        self.nodes.pop(node, None)
        self._cache.clear()

    def receivers(self, packet: Packet, size: int) -> list[Receiver]:
        """Count a copy of `size` bytes for each node, and give those that are in range."""
        sender, kind = packet.sender, packet.message.kind
        cacheable = packet.seq >= CACHE_AFTER
        if cacheable and (receivers := self._cache.get((sender, kind))):
            for _, _, tally in receivers:
                tally.delivered += 1
                tally.bytes_in += size
            return receivers
        receivers = []
        for node in self.nodes:
            tally = node.traffic[kind]
            tally.delivered += 1
            tally.bytes_in += size
            signal = node.routing.signals.get(sender)
            if signal is None:
                signal, cacheable = node.routing.measure(packet), False
            if signal is None:
                tally.inaudible += 1
            else:
                receivers.append((node.arrive, signal, tally))
        if cacheable and len(self._cache) < MAX_CACHED:
            self._cache[sender, kind] = receivers
        return receivers


def deliver(now: float, packet: Packet, receivers: list[Receiver]) -> None:
    """Hand a copy to the links of each receiver."""
    for arrive, signal, tally in receivers:
        arrive(now, packet, signal, tally)
