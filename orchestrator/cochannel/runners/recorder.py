"""The MQTT client that collects a live run's telemetry into a record."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from cochannel.measure.overhead import signalling
from cochannel.measure.record import TIME_DIGITS, Event, Record
from cochannel_agents import telemetry
from cochannel_agents.mqtt import Address, Connection
from cochannel_agents.node import sample_weight
from cochannel_agents.protocols.base import Fact
from cochannel_agents.telemetry import Batch
from cochannel_agents.topics import Topics
from cochannel_agents.traffic import MALFORMED, TELEMETRY, Tally, Traffic, new_traffic
from cochannel_agents.wire import MalformedError


@dataclass
class Stream:
    """The telemetry of one life of one agent."""

    received: int = 0
    """Entries are taken in order, so this is also the number of the next."""
    confirmed: int = 0
    missing: int = 0
    traffic: Traffic = field(default_factory=new_traffic)
    counted_at: float = -1.0


class Recorder:
    """`on_event` is given each fact once, in each agent's own order."""

    def __init__(self, run: str, address: Address, on_event: Callable[[Event], None]) -> None:
        self._traffic = new_traffic()
        self.connection = Connection(address, self, self._traffic)
        self._topics = Topics(run)
        self._on_event = on_event
        self._events: list[Event] = []
        self._streams: dict[tuple[str, int], Stream] = {}
        self._sent_at: dict[tuple[str, int, int], float] = {}
        self._heard: list[tuple[float, tuple[str, int, int]]] = []

    def filters(self) -> dict[str, Sequence[str]]:
        return {TELEMETRY: [self._topics.telemetry().filter]}

    def on_link(self, up: bool) -> None:
        """Nothing to do: agents send again what gets no receipt."""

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
        if batch.first <= self._streams[agent, batch.life].received:  # Else one before is lost.
            self.take(agent, batch)

    def power(self, time: float, agent: str, life: int, on: bool) -> None:
        self._streams.setdefault((agent, life), Stream())
        self._add(Event(round(time, TIME_DIGITS), agent, life, Fact.POWER, on))

    def take(self, agent: str, batch: Batch) -> None:
        """Take a batch that starts with the oldest entry that the agent can still give."""
        stream = self._streams[agent, batch.life]
        stream.missing += max(0, batch.first - stream.received)
        for time, fact, value in batch.entries[max(0, stream.received - batch.first) :]:
            if fact is Fact.SENT:
                self._sent_at[agent, batch.life, value] = time
            elif fact is Fact.HEARD:
                self._heard.append((time, value))
            else:
                self._add(Event(round(time, TIME_DIGITS), agent, batch.life, fact, value))
        stream.received = max(stream.received, batch.first + len(batch.entries))
        if batch.traffic is not None and batch.time >= stream.counted_at:
            stream.counted_at = batch.time
            stream.traffic.update({kind: Tally(*counts) for kind, counts in batch.traffic})

    def send_receipts(self) -> None:
        for (agent, life), stream in self._streams.items():
            if stream.confirmed < stream.received:
                stream.confirmed = stream.received
                receipt = telemetry.encode_receipt(life, stream.received)
                self.connection.publish(self._topics.receipts(agent).topic, receipt, TELEMETRY)

    def published(self) -> int:
        return sum(signalling(stream.traffic).published for stream in self._streams.values())

    def record(self, duration: float) -> Record:
        duration = round(duration, TIME_DIGITS)
        events = sorted((e for e in self._events if e.time <= duration), key=lambda e: e.time)
        record = Record(_while_on(events), duration)
        for (agent, _), stream in self._streams.items():
            record.traffic.append((agent, stream.traffic))
            if stream.missing:
                record.gaps.append(f"{stream.missing} facts of {agent_name(agent)} were lost")
        record.traffic.append((None, self._traffic))
        record.latencies = [
            (time - self._sent_at[message], sample_weight(message[2]))
            for time, message in self._heard
            if message in self._sent_at
        ]
        return record

    def _add(self, event: Event) -> None:
        self._events.append(event)
        self._on_event(event)


def agent_name(agent: str) -> str:
    return f"cell {agent!r}" if agent else "the central agent"


def _while_on(events: list[Event]) -> list[Event]:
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
