"""One MQTT connection for one or more of a host's agents.

Every message goes to the broker, and reaches an agent only when the broker sends it back: the
connection has each filter once, and hands a delivery to all who hold that filter. Each agent's
traffic is counted as if the connection were its own, which for a lone agent it is.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from cochannel_agents.core.wire import MalformedError, Packet
from cochannel_agents.emulation.node import Node, codec_of
from cochannel_agents.emulation.subscribers import Subscribers, deliver
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import Connection, is_guarded
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import (
    CONNECTION,
    MALFORMED,
    SENSING,
    SUBSCRIBE,
    Traffic,
    new_traffic,
    publish_bytes,
)
from cochannel_agents.runtime.lag import Lag, Postmarks
from cochannel_agents.runtime.timers import Timers

MAX_KNOWN_TOPICS = 200_000
MAX_EARLY = 10_000
"""Of the messages to one agent from neighbours that woke a moment before it."""

Handler: TypeAlias = Callable[[str, bytes], None]
"""Is given a sender and a payload, and may raise MalformedError."""


@dataclass(eq=False, slots=True)
class Member:
    """An agent's part in the connection."""

    id: str
    node: Node | None = None
    """None while it is switched off."""
    traffic: Traffic = field(default_factory=new_traffic)
    dropped: int = 0
    """Messages that were never sent, because the broker had stalled."""
    lateness: float = 0.0
    """Of its earlier nodes."""
    services: dict[str, str] = field(default_factory=dict)
    """The kind of traffic of each filter that is not for signalling."""
    sensing: list[str] = field(default_factory=list)
    """Its filters for that."""
    filters: list[str] | None = None
    """For signalling. None while its node has no broker."""
    upkeep_seen: tuple[int, int] = (0, 0)


@dataclass(slots=True)
class _Source:
    """What a topic says of the messages on it."""

    sender: str
    postmark: int
    subscribers: Subscribers
    decode: Callable[[str, bytes], Packet] | None = None
    """By the sender's protocol. It is looked up once a node is there to ask."""


class SharedConnection:
    def __init__(
        self,
        run: str,
        agents: Sequence[str],
        address: Address,
        timers: Timers,
        postmarks: Postmarks,
        *,
        wide: bool = False,
        watchful: bool = False,
    ) -> None:
        self.topics = Topics(run)
        self.timers = timers
        self.postmarks = postmarks
        self.members = [Member(agent) for agent in agents]
        self.watchers: list[Callable[[bool], None]] = []
        """Each is told when the real connection comes or goes."""
        self.passing = False
        """Whether the run has begun, and the nodes have a broker."""
        self.on_passing: list[Callable[[bool], None]] = []
        """Each is told of a change in that, before the nodes are."""
        self.on_packet: Callable[[Member, Packet], None] | None = None
        self.hearers: list[Callable[[float, Packet, int], None]] | None = None
        """While a packet is delivered, each agent that samples its latency adds itself here."""
        self.awaited = 0
        """Messages from this connection to itself that are still with the broker."""
        self._echoes = watchful or is_guarded(address)
        carried, own = new_traffic(), [self.topics.echo(agent).topic for agent in agents]
        echo = own[0] if self._echoes else None
        self.connection = Connection(
            address, self, carried, echo=echo, own=own, watchful=watchful, users=len(agents)
        )
        self._upkeep = carried[CONNECTION]
        self._wide = wide
        self._lag: Lag = timers.lag
        self._services: dict[str, tuple[Member, str, Handler]] = {}
        self._sensors: defaultdict[str, list[tuple[Member, Handler]]] = defaultdict(list)
        self._subscribers: defaultdict[str, Subscribers] = defaultdict(Subscribers)
        self._subscribed: set[str] = set()
        self._sources: dict[str, _Source] = {}
        self._own_topics: set[str] = set()
        self._begun = self._cut = self._linked = False
        self._early: list[tuple[str, bytes]] = []

    def serve(self, member: Member, route: Route, kind: str, handler: Handler) -> None:
        """Before connecting: take messages that are not signalling, even while switched off."""
        member.services[route.filter] = kind
        self._services[route.filter] = member, kind, handler

    def sense(self, member: Member, filters: list[str], handler: Handler) -> None:
        """The same for sensing, at any time. An ACL from before it may refuse these filters."""
        member.sensing += filters
        for each in filters:
            self._sensors[each].append((member, handler))
        if self.connection.up:
            self._subscribe_to_sensing({member: filters})

    def send(self, member: Member, route: Route, payload: bytes, kind: str) -> bool:
        """Publish one of those. No injected fault stops it. False if it was dropped."""
        if sent := self.connection.send(route.topic, payload):
            member.traffic[kind].count_publish(route.topic, payload)
        return sent

    def attach(self, member: Member, node: Node) -> None:
        member.node, node.traffic, node.lateness = node, member.traffic, member.lateness
        if self._linked:
            self._admit(member)
        if self.passing:
            node.link(self.timers.event_time(), True)

    def detach(self, member: Member) -> None:
        """The connection keeps the filters, and drops what arrives for no one."""
        self._release(member)
        member.lateness, member.node = member.node.lateness if member.node else 0.0, None

    def begin(self, begun: bool) -> None:
        """Let the protocols start, as soon as there is a connection."""
        self._begun = begun
        self._relink()

    def cut(self, cut: bool) -> None:
        """Have the nodes find the broker gone, or back."""
        self._cut = cut
        self._relink()

    def publish(self, member: Member, route: Route, payload: bytes) -> bool:
        """False if the message was dropped."""
        dropped = self.connection.dropped
        if not (self._linked and self.connection.send(route.topic, payload)):
            member.dropped += self.connection.dropped - dropped
            return False
        if (self.topics.widened(route.filter) if self._wide else route.filter) in self._subscribed:
            self._own_topics.add(route.topic)
            self.awaited += 1
        return True

    def subscribe(self, member: Member, filters: Sequence[str]) -> None:
        if filters and member.filters is not None and member.node:
            member.traffic[SUBSCRIBE].count_subscribe(filters)
            member.filters += filters
            for each in filters:
                self._subscribers[each].add(member.node)
            if new := self._news_for_broker(filters):
                self.connection.subscribe(new, SUBSCRIBE)

    def count_upkeep(self, member: Member) -> None:
        """Bring its count of pings and disconnects up to date. It has as many as the connection."""
        sent, received = member.upkeep_seen
        member.upkeep_seen = self._upkeep.bytes_out, self._upkeep.bytes_in
        if member.filters is not None:
            tally = member.traffic[CONNECTION]
            tally.bytes_out += self._upkeep.bytes_out - sent
            tally.bytes_in += self._upkeep.bytes_in - received

    def filters(self) -> dict[str, Sequence[str]]:
        routings = (member.node.routing for member in self.members if member.node)
        self._subscribed.clear()
        self._early.clear()
        return {
            CONNECTION: self._news_for_broker(self._services),
            SUBSCRIBE: self._news_for_broker(each for own in routings for each in own.filters()),
        }

    def on_link(self, up: bool) -> None:
        if not up:
            self._lag.disconnects += 1
            self.awaited = 0
        else:
            self._subscribe_to_sensing({m: m.sensing for m in self.members if m.sensing})
        self._relink()
        for watcher in self.watchers:
            watcher(up)

    def on_payload(self, topic: str, payload: bytes) -> None:
        source = self._sources.get(topic)
        if source is None:
            if not self.topics.is_signalling(topic):
                self._serve(topic, payload)
                return
            source = self._learn(topic)
        if not (self.passing or self._cut):
            if len(self._early) < MAX_EARLY * len(self.members):
                self._early.append((topic, payload))
            else:
                self._lag.undelivered += 1
            return
        sender, postmark, subscribers = source.sender, source.postmark, source.subscribers
        if topic in self._own_topics:
            self.awaited -= 1
        if not subscribers.nodes:
            return
        if source.decode is None:
            source.decode = codec_of(next(iter(subscribers.nodes)).spec.protocol_of(sender)).decode
        try:
            packet = source.decode(sender, payload)
        except MalformedError:
            for node in subscribers.nodes:
                node.traffic[MALFORMED].count_delivery(topic, payload)
            return
        now = self.timers.event_time()
        transit = self.postmarks.age(postmark, packet.seq, self.timers.origin + now)
        if transit > self._lag.transit:
            self._lag.transit = transit
        if self.on_packet:
            self.on_packet(self.members[0], packet)
        receivers = subscribers.receivers(packet, publish_bytes(topic, payload))
        subscribers.update_counts()
        hearers = self.hearers = []
        deliver(now, packet, receivers)
        self.hearers = None
        if hearers:
            hearers[0](now, packet, len(hearers))

    def _serve(self, topic: str, payload: bytes) -> None:
        sender, topic_filter = self.topics.sender(topic), self.topics.filter_of(topic)
        sensors = self._sensors.get(topic) or self._sensors.get(topic_filter) or []
        takers = [(member, SENSING, handler) for member, handler in sensors]
        if service := self._services.get(topic) or self._services.get(topic_filter):
            takers.append(service)
        for member, kind, handler in takers:
            tally = member.traffic[kind]
            try:
                handler(sender, payload)
            except MalformedError:
                tally = member.traffic[MALFORMED]
            tally.count_delivery(topic, payload)

    def _subscribe_to_sensing(self, filters: dict[Member, list[str]]) -> None:
        for member, own in filters.items():
            member.traffic[SENSING].count_subscribe(own)
        if new := self._news_for_broker(each for own in filters.values() for each in own):
            self.connection.subscribe(new, SENSING, needed=False)

    def _learn(self, topic: str) -> _Source:
        if len(self._sources) >= MAX_KNOWN_TOPICS:
            self._sources.clear()
        sender = self.topics.sender(topic)
        subscribers = self._subscribers[self.topics.filter_of(topic)]
        self._sources[topic] = _Source(sender, Postmarks.place(sender), subscribers)
        return self._sources[topic]

    def _news_for_broker(self, filters: Iterable[str]) -> list[str]:
        """The filters that the connection must add for these. They count as added from now on."""
        wanted = map(self.topics.widened, filters) if self._wide else filters
        new = [each for each in dict.fromkeys(wanted) if each not in self._subscribed]
        self._subscribed.update(new)
        return new

    def _relink(self) -> None:
        linked = self.connection.up and not self._cut
        if linked != self._linked:
            self._linked = linked
            for member in self.members:
                (self._admit if linked else self._release)(member)
        if (passing := linked and self._begun) != self.passing:
            self.passing = passing
            for watcher in self.on_passing:
                watcher(passing)
            for node in filter(None, (member.node for member in self.members)):
                node.link(self.timers.event_time(), passing)
            early, self._early = self._early, []
            for topic, payload in early:
                self.on_payload(topic, payload)

    def _admit(self, member: Member) -> None:
        if member.node:
            echo = self.topics.echo(member.id).topic if self._echoes else None
            self.connection.count_handshake(member.traffic[CONNECTION], echo)
            self.count_upkeep(member)
            for topic_filter, kind in member.services.items():
                member.traffic[kind].count_subscribe([topic_filter])
            member.filters = []
            self.subscribe(member, member.node.routing.filters())

    def _release(self, member: Member) -> None:
        self.count_upkeep(member)
        for each in member.filters or ():
            self._subscribers[each].remove(member.node)  # type: ignore[arg-type]
        member.filters = None
