"""From the broker to the nodes: who gets a copy of a message, and with what signal."""

from typing import TypeAlias

from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.node import Copy, Node, Receive

CACHE_AFTER = 16
"""A sender's receivers are cached from this message on. Static protocols never send so many."""
MAX_CACHED = 8
"""A filter may have many senders, so it caches no more than this many lists of receivers."""

Receiver: TypeAlias = tuple[Receive, list[Copy]]
"""What `Links.way_in` gave, and the copies to call it with. Nodes with ideal links share one."""


class Subscribers:
    """The nodes that hold one topic filter."""

    __slots__ = ("_cache", "nodes")

    def __init__(self) -> None:
        self.nodes: dict[Node, None] = {}
        self._cache: dict[tuple[str, str], tuple[list[Receiver], list[int]]] = {}
        """By sender and kind: the receivers, and the size of each message not yet counted."""

    def add(self, node: Node) -> None:
        self.nodes[node] = None
        if self._cache:
            self._clear_cache()

    def remove(self, node: Node) -> None:
        self.nodes.pop(node, None)
        self._clear_cache()

    def receivers(self, packet: Packet, size: int) -> list[Receiver]:
        """Give the nodes that are in range, and count a copy of `size` bytes for every node.

        The counts are complete only after `update_counts`, which does many messages in one pass.
        """
        sender, kind = packet.sender, packet.message.kind
        cacheable = packet.seq >= CACHE_AFTER
        if cacheable and (cached := self._cache.get((sender, kind))):
            receivers, sizes = cached
            sizes.append(size)
            return receivers
        receivers = []
        latest: Receive | None = None
        for node in self.nodes:
            tally = node.traffic[kind]
            tally.delivered += 1
            tally.bytes_in += size
            signal = node.routing.signals.get(sender)
            if from_stranger := signal is None:
                signal, cacheable = node.routing.measure(packet), False
            if signal is None:
                tally.inaudible += 1
                continue
            if (way_in := node.links.way_in(sender)) is not latest:
                copies: list[Copy] = []
                receivers.append((latest := way_in, copies))
            copies.append((node, signal, tally, from_stranger))
        if cacheable and len(self._cache) < MAX_CACHED:
            self._cache[sender, kind] = receivers, []
        return receivers

    def update_counts(self) -> None:
        for receivers, sizes in self._cache.values():
            messages, size = len(sizes), sum(sizes)
            sizes.clear()
            for _, copies in receivers if messages else ():
                for _, _, tally, _ in copies:
                    tally.delivered += messages
                    tally.bytes_in += size

    def _clear_cache(self) -> None:
        self.update_counts()
        self._cache.clear()


def deliver(now: float, packet: Packet, receivers: list[Receiver]) -> None:
    """Hand a copy to the links of each receiver."""
    for way_in, copies in receivers:
        way_in(now, packet, copies)
