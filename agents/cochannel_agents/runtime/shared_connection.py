"""One MQTT connection for all the agents of a process.

Every message goes to the broker, and reaches an agent only when the broker sends it back: the
process has each filter once, and hands a delivery to all who hold that filter. Each agent's traffic
is counted as if the connection were its own, which for a lone agent it is.
"""

import typing
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from cochannel_agents.core.wire import MalformedError
from cochannel_agents.emulation.node import Node
from cochannel_agents.mqtt.connection import Connection, is_guarded
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import (
    CONNECTION,
    MALFORMED,
    SUBSCRIBE,
    TELEMETRY,
    new_traffic,
    publish_bytes,
)
from cochannel_agents.runtime.control import Launch
from cochannel_agents.runtime.lag import Lag, Postmarks
from cochannel_agents.runtime.live import MAX_EARLY
from cochannel_agents.runtime.timers import Timers

MAX_KNOWN_TOPICS = 200_000


class Member(typing.Protocol):
    node: Node
    receipts: str
    """The topic of its receipts."""

    def on_receipt(self, payload: bytes) -> None: ...

    def on_link(self, up: bool) -> None: ...


class _Source(NamedTuple):
    """What a topic says of the messages on it."""

    sender: str
    postmark: int
    receivers: dict[Node, None]


class SharedConnection:
    def __init__(
        self,
        launch: Launch,
        timers: Timers,
        lag: Lag,
        postmarks: Postmarks,
        on_up: Callable[[], None],
    ) -> None:
        address, room = launch.address, launch.room
        self._topics = Topics(launch.run)
        self._guarded = is_guarded(address)
        carried = new_traffic()
        echo = self._topics.echo(launch.name).topic if self._guarded else None
        agents = [launch.name, *(spec.id for spec in launch.specs)]
        own = [self._topics.echo(agent).topic for agent in agents]
        self.connection = Connection(address, self, carried, echo=echo, own=own, users=room)
        self.awaited = 0
        """Messages from this process to itself that are still with the broker."""
        self._upkeep = carried[CONNECTION]
        self._room, self._wide = room, launch.wide
        self._receipts = self._topics.receipts("").topic
        self._timers = timers
        self._lag = lag
        self._postmarks = postmarks
        self._on_up = on_up
        self._members: dict[str, Member] = {}
        """By the topic of their receipts."""
        self._held: dict[Member, list[str]] = {}
        """The filters of those that are connected."""
        self._upkeep_seen: dict[Member, tuple[int, int]] = {}
        self._receivers: defaultdict[str, dict[Node, None]] = defaultdict(dict)
        self._subscribed: set[str] = set()
        self._sources: dict[str, _Source] = {}
        self._own_topics: set[str] = set()
        self._begun = self._passing = False
        self._early: list[tuple[str, bytes]] = []

    def add(self, member: Member) -> None:
        self._members[member.receipts] = member
        if self.connection.up:
            self._admit(member)
            if self._begun:
                member.node.link(self._timers.event_time(), True)

    def remove(self, member: Member) -> None:
        """The process keeps the filters, and drops what arrives for no one."""
        del self._members[member.receipts]
        self._release(member)

    def begin(self, now: float) -> None:
        """Let the protocols start, as soon as there is a connection."""
        self._begun = True
        if self.connection.up:
            self._link(True)

    def publish(self, route: Route, payload: bytes) -> bool:
        """False if the message was dropped."""
        if not (self.connection.up and self.connection.send(route.topic, payload)):
            return False
        if (self._topics.widened(route.filter) if self._wide else route.filter) in self._subscribed:
            self._own_topics.add(route.topic)
            self.awaited += 1
        return True

    def subscribe(self, member: Member, filters: Sequence[str]) -> None:
        if filters and member in self._held:
            member.node.traffic[SUBSCRIBE].count_subscribe(filters)
            self._held[member] += filters
            for each in filters:
                self._receivers[each][member.node] = None
            self._ask_for(filters)

    def count_upkeep(self, member: Member) -> None:
        """Bring its count of pings and disconnects up to date. It has as many as the process."""
        if member in self._upkeep_seen:
            sent, received = self._upkeep_seen[member]
            self._upkeep_seen[member] = self._upkeep.bytes_out, self._upkeep.bytes_in
            tally = member.node.traffic[CONNECTION]
            tally.bytes_out += self._upkeep.bytes_out - sent
            tally.bytes_in += self._upkeep.bytes_in - received

    def filters(self) -> dict[str, Sequence[str]]:
        radios = (member.node.radio for member in self._members.values())
        self._subscribed.clear()
        self._early.clear()
        return {
            TELEMETRY: self._news_for_broker(self._members),
            SUBSCRIBE: self._news_for_broker(each for radio in radios for each in radio.filters()),
        }

    def on_link(self, up: bool) -> None:
        for member in self._members.values():
            (self._admit if up else self._release)(member)
            member.on_link(up)
        if up:
            self._on_up()
        else:
            self._lag.disconnects += 1
            self._passing, self.awaited = False, 0
        if self._begun:
            self._link(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        if not self._passing:
            if len(self._early) < MAX_EARLY * self._room:
                self._early.append((topic, payload))
            else:
                self._lag.undelivered += 1
            return
        source = self._sources.get(topic)
        if source is None:
            if topic.startswith(self._receipts):
                if topic in self._members:
                    self._members[topic].on_receipt(payload)
                return
            source = self._learn(topic)
        sender, postmark, receivers = source
        if topic in self._own_topics:
            self.awaited -= 1
        if not receivers:
            return
        nodes = tuple(receivers)
        try:
            packet = nodes[0].codec.decode(sender, payload)
        except MalformedError:
            for node in nodes:
                node.traffic[MALFORMED].count_delivery(topic, payload)
            return
        now = self._timers.event_time()
        transit = self._postmarks.age(postmark, packet.seq, self._timers.origin + now)
        if transit > self._lag.transit:
            self._lag.transit = transit
        Node.all_receive(nodes, now, packet, publish_bytes(topic, payload))

    def _learn(self, topic: str) -> _Source:
        if len(self._sources) >= MAX_KNOWN_TOPICS:
            self._sources.clear()
        sender, receivers = (
            self._topics.sender(topic),
            self._receivers[self._topics.filter_of(topic)],
        )
        self._sources[topic] = _Source(sender, Postmarks.place(sender), receivers)
        return self._sources[topic]

    def _news_for_broker(self, filters: Iterable[str]) -> list[str]:
        """The filters that the process must add for these. They count as added from now on."""
        wanted = map(self._topics.widened, filters) if self._wide else filters
        new = [each for each in dict.fromkeys(wanted) if each not in self._subscribed]
        self._subscribed.update(new)
        return new

    def _ask_for(self, filters: Sequence[str]) -> None:
        if new := self._news_for_broker(filters):
            self.connection.subscribe(new, SUBSCRIBE)

    def _admit(self, member: Member) -> None:
        node = member.node
        echo = self._topics.echo(node.spec.id).topic if self._guarded else None
        self.connection.count_handshake(node.traffic[CONNECTION], echo)
        self._upkeep_seen[member] = self._upkeep.bytes_out, self._upkeep.bytes_in
        node.traffic[TELEMETRY].count_subscribe([member.receipts])
        self._ask_for([member.receipts])
        self._held[member] = []
        self.subscribe(member, node.radio.filters())

    def _release(self, member: Member) -> None:
        self.count_upkeep(member)
        self._upkeep_seen.pop(member, None)
        for each in self._held.pop(member, ()):
            self._receivers[each].pop(member.node, None)

    def _link(self, up: bool) -> None:
        for member in self._members.values():
            member.node.link(self._timers.event_time(), up)
        if up:
            self._passing = True
            early, self._early = self._early, []
            for topic, payload in early:
                self.on_payload(topic, payload)
