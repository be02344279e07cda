"""The MQTT client that collects a live run's telemetry into a record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field

from cochannel.measure.overhead import signalling
from cochannel.measure.record import TIME_DIGITS, Event, Record
from cochannel_agents import telemetry
from cochannel_agents.address import Address
from cochannel_agents.mqtt import Connection
from cochannel_agents.node import sample_weight
from cochannel_agents.protocols.base import CENTRAL, Fact
from cochannel_agents.telemetry import Batch
from cochannel_agents.topics import Topics
from cochannel_agents.traffic import MALFORMED, TELEMETRY, Tally, Traffic, new_traffic
from cochannel_agents.wire import MalformedError

RECEIPT_GAP_S = 10.0
"""A receipt only lets an agent free memory, and each one wakes a process."""


@dataclass
class Stream:
    """The telemetry of one life of one agent."""

    received: int = 0
    """Entries are taken in order, so this is also the number of the next."""
    confirmed_at: float = 0.0
    traffic: Traffic = field(default_factory=new_traffic)


class Recorder:
    """`on_event` is given each fact once, in each agent's own order.

    `on_gap` is given the agent whose telemetry has a gap, or None if any may have. A `foreign`
    broker is one that the run did not start, and that may have an ACL.
    """

    def __init__(
        self,
        run: str,
        address: Address,
        on_event: Callable[[Event], None],
        on_gap: Callable[[str | None], None],
        foreign: bool = False,
    ) -> None:
        self._on_gap = on_gap
        self._traffic = new_traffic()
        self._topics = Topics(run)
        echo = self._topics.echo(CENTRAL).topic if foreign else None
        self.connection = Connection(address, self, self._traffic, echo=echo)
        self._on_event = on_event
        self._events: list[Event] = []
        self._streams: dict[tuple[str, int], Stream] = {}
        self._sent_at: dict[tuple[str, int, int], float] = {}
        self._heard: list[tuple[float, tuple[str, int, int]]] = []

    def filters(self) -> dict[str, Sequence[str]]:
        return {TELEMETRY: [self._topics.telemetry().filter]}

    def on_link(self, up: bool) -> None:
        if up:
            self._on_gap(None)

    def on_payload(self, topic: str, payload: bytes) -> None:
        agent = self._topics.sender(topic)
        try:
            batch = telemetry.decode_batch(payload)
            if (agent, batch.life) not in self._streams:
                raise MalformedError("not an agent of this run")
        except MalformedError:
            self._traffic[MALFORMED].count_delivery(topic, payload)
            return
        self._traffic[TELEMETRY].count_delivery(topic, payload)
        stream = self._streams[agent, batch.life]
        self.take(agent, batch)
        if batch.time - stream.confirmed_at >= RECEIPT_GAP_S:
            stream.confirmed_at = batch.time
            receipt = telemetry.encode_receipt(batch.life, stream.received)
            self.connection.publish(self._topics.receipts(agent).topic, receipt, TELEMETRY)

    def power(self, time: float, agent: str, life: int, on: bool) -> None:
        self._streams.setdefault((agent, life), Stream())
        self._add(Event(round(time, TIME_DIGITS), agent, life, Fact.POWER, on))

    def take(self, agent: str, batch: Batch) -> None:
        stream = self._streams[agent, batch.life]
        if batch.first > stream.received:
            self._on_gap(agent)
            return
        for time, fact, value in batch.entries[stream.received - batch.first :]:
            if fact is Fact.SENT:
                self._sent_at[agent, batch.life, value] = time
            elif fact is Fact.HEARD:
                self._heard.append((time, value))
            else:
                self._add(Event(round(time, TIME_DIGITS), agent, batch.life, fact, value))
        stream.received = max(stream.received, batch.first + len(batch.entries))
        # Batches come by two ways and may overtake each other, but counts only ever grow.
        for kind, counts in batch.traffic:
            stream.traffic[kind] = Tally(*map(max, counts, astuple(stream.traffic[kind])))

    def published(self) -> int:
        return sum(signalling(stream.traffic).published for stream in self._streams.values())

    def record(self, duration: float) -> Record:
        duration = round(duration, TIME_DIGITS)
        events = sorted((e for e in self._events if e.time <= duration), key=lambda e: e.time)
        record = Record(while_on(events), duration)
        record.traffic = [(agent, stream.traffic) for (agent, _), stream in self._streams.items()]
        record.traffic.append((None, self._traffic))
        record.latencies = latencies(self._sent_at, self._heard)
        return record

    def _add(self, event: Event) -> None:
        self._events.append(event)
        self._on_event(event)


def latencies(
    sent_at: Mapping[tuple[str, int, int], float],
    heard: Iterable[tuple[float, tuple[str, int, int]]],
) -> list[tuple[float, int]]:
    """A message is known by its sender, life and sequence number."""
    return [
        (time - sent_at[message], sample_weight(message[2]))
        for time, message in heard
        if message in sent_at
    ]


def while_on(events: list[Event]) -> list[Event]:
    """A killed process takes a moment to die. Its life ends when the next one begins."""
    lives: dict[str, int] = {}
    kept = []
    for event in events:
        if event.fact is Fact.POWER and event.value:
            if event.cell in lives:
                kept.append(event._replace(life=lives[event.cell], value=False))
            lives[event.cell] = event.life
        elif lives.get(event.cell) != event.life:
            continue
        elif event.fact is Fact.POWER:
            del lives[event.cell]
        kept.append(event)
    return kept
