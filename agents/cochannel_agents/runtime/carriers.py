"""Live, the carriers of a shared control channel travel through the broker, as notices.

A notice has its sender's times, so a delay on the way does not move the frame. It only matters
that the notice comes before the receiver needs it. Those that do not are counted, for a warning.
"""

import math
from dataclasses import dataclass

from cochannel_agents.core.codec import Codec
from cochannel_agents.core.geometry import home_tile, tiles_in_reach
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.emulation.node import Node
from cochannel_agents.emulation.routing import Site
from cochannel_agents.emulation.shared_channel import Carrier, SharedChannel, backoff_slot
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import SENSING
from cochannel_agents.runtime.facts.reporter import Reporter
from cochannel_agents.runtime.shared_connection import SharedConnection
from cochannel_agents.runtime.timekeeping import DRIFT


@dataclass(frozen=True)
class Notice(Message):
    """The frame with this sequence number takes the air. The times are on the sender's clock."""

    code = 1
    decided: float
    start: float
    end: float

    def __post_init__(self) -> None:
        if not self.decided <= self.start <= self.end:
            raise ValueError("an impossible frame")


CODEC = Codec([Notice])


def _routes(spec: NodeSpec, topics: Topics) -> tuple[Route, list[str]]:
    """The route of a cell's notices, and its filters. It gets its own back, to time the broker."""
    own, antenna = topics.carrier(spec.id), spec.antenna
    if spec.protocol.network_wide:
        return own, [topics.filter_of(own.topic)]
    if not isinstance(antenna, Site):
        return own, [topics.carrier(cell).filter for cell in (spec.id, *antenna)]
    place = antenna.position, antenna.range, antenna.geographic
    around = [topics.carrier_in(tile).filter for tile in tiles_in_reach(*place)]
    return topics.carrier_in(home_tile(*place), spec.id), around


class Carriers:
    """It is the `Medium` of each of the agent's lives."""

    def __init__(self, spec: NodeSpec, shared: SharedConnection, reporter: Reporter) -> None:
        self._spec, self._shared, self._reporter = spec, shared, reporter
        self._member, self._timers = reporter.member, shared.timers
        self._position = spec.antenna.position if isinstance(spec.antenna, Site) else None
        self._route, filters = _routes(spec, shared.topics)
        self._channel: SharedChannel
        self._common_time = True
        self._offsets: dict[str, tuple[int, float, float, float]] = {}
        """By sender: its life, our clock less its, when that was found, and its frame's end."""
        shared.sense(self._member, filters, self._on_notice)

    def attach(self, node: Node, common_time: bool) -> None:
        """Only a launcher keeps all hosts to one time."""
        self._channel, self._common_time = SharedChannel(node, self), common_time

    def spread(self, decided: float, carrier: Carrier) -> None:
        zero = 0.0 if self._common_time else self._timers.origin
        notice = Notice(zero + decided, zero + carrier.start, zero + carrier.end)
        payload = CODEC.encode(Packet(*carrier.frame, self._position, notice))
        self._shared.send(self._member, self._route, payload, SENSING)

    def count_collided(self, now: float, message: Message) -> None:
        self._reporter.transmitted(now, Fact.COLLIDED, message.code, 0)

    def _on_notice(self, sender: str, payload: bytes) -> None:
        _, life, seq, _, notice = packet = CODEC.decode(sender, payload)
        assert isinstance(notice, Notice)
        now, node, own = self._timers.event_time(), self._member.node, sender == self._spec.id
        if node is None or node.halted:
            return
        if not (own or sender in node.routing.signals or node.routing.measure(packet) is not None):
            return
        decided, start, end = self._on_our_clock(now, sender, life, notice)
        if not own:
            self._channel.sense(decided, Carrier((sender, life, seq), start, end))
        self._member.traffic[SENSING].received += 1
        if self._shared.passing:
            self._check_in_time(now, now - decided, start, end)

    def _check_in_time(self, now: float, delay: float, start: float, end: float) -> None:
        if start < self._channel.found_clear_at < end:
            self._member.traffic[SENSING].lost += 1  # Told in time, the cell would have backed off.
        if delay > min(end - start, backoff_slot(self._spec.settings)):
            self._reporter.transmitted(now, Fact.LATE, Notice.code, round(delay * 1e6))

    def _on_our_clock(
        self, now: float, sender: str, life: int, notice: Notice
    ) -> tuple[float, float, float]:
        """With no common time, the quickest of a sender's notices is taken to have had no delay."""
        if self._common_time:
            return notice.decided, notice.start, notice.end
        origin = self._timers.origin
        offset, free_at = origin + now - notice.decided, -math.inf
        if sender == self._spec.id:
            offset = 0.0
        elif (known := self._offsets.get(sender)) and known[0] == life:
            _, earlier, found_at, free_at = known
            offset = min(offset, earlier + DRIFT * (origin + now - found_at))
        self._offsets[sender] = life, offset, origin + now, notice.end + offset
        # A better offset must not make a frame overlap the same sender's last.
        start = min(max(notice.start + offset, free_at), notice.end + offset)
        return notice.decided + offset - origin, start - origin, notice.end + offset - origin
