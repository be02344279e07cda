"""The MQTT client that collects a live run's telemetry into a record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cochannel.measure.record import TIME_DIGITS, Event, Record
from cochannel.measure.settling import TELLING
from cochannel.recording.spool import Spool
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.wire import MalformedError
from cochannel_agents.emulation.node import sample_weight
from cochannel_agents.mqtt.address import Address
from cochannel_agents.mqtt.connection import Connection
from cochannel_agents.mqtt.topics import Topics
from cochannel_agents.mqtt.traffic import (
    MALFORMED,
    NOT_SIGNALLING,
    TALLY_FIELDS,
    TELEMETRY,
    Tally,
    Traffic,
    new_traffic,
)
from cochannel_agents.runtime import telemetry
from cochannel_agents.runtime.telemetry import FACTS, Batch

RECEIPT_GAP_S = 10.0
"""A receipt only lets an agent free memory, and each one wakes a process."""
_NO_COUNTS = (0,) * len(TALLY_FIELDS)


@dataclass
class Stream:
    """The telemetry of one life of one agent."""

    received: int = 0
    """Entries are taken in order, so this is also the number of the next."""
    confirmed_at: float = 0.0
    counts: dict[str, tuple[int, ...]] = field(default_factory=dict)
    """By kind of message: the fields of a `Tally`."""

    def traffic(self) -> Traffic:
        traffic = new_traffic()
        traffic.update((kind, Tally(*counts)) for kind, counts in self.counts.items())
        return traffic


class Recorder:
    """`on_event` is given each fact that bears on settling, once, in each agent's own order.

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
        self.spool = Spool()
        self.published = 0
        """Signalling messages so far."""
        self._streams: dict[tuple[str, int], Stream] = {}
        self._batches_sent = 0

    @property
    def awaited(self) -> int:
        """Batches that agents say they published, and that the broker has not passed on."""
        return max(0, self._batches_sent - self._traffic[TELEMETRY].delivered)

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
        self._add(agent, life, [(time, Fact.POWER, on)])

    def take(self, agent: str, batch: Batch) -> None:
        stream = self._streams[agent, batch.life]
        if batch.first > stream.received:
            self._on_gap(agent)
            return
        if news := batch.entries[stream.received - batch.first :]:
            stream.received += len(news)
            self._add(agent, batch.life, news)
        # Batches come by two ways and may overtake each other, but counts only ever grow.
        for kind, counts in batch.traffic:
            before = stream.counts.get(kind, _NO_COUNTS)
            after = stream.counts[kind] = (*map(max, counts, before),)
            if kind == TELEMETRY:
                self._batches_sent += after[0] - before[0]
            elif kind not in NOT_SIGNALLING:
                self.published += after[0] - before[0]

    def record(self, duration: float) -> Record:
        duration = round(duration, TIME_DIGITS)
        events, sent_at, heard = [], {}, []
        for agent, life, entries in self.spool.read():
            for time, number, value in entries:
                if (fact := FACTS[number]) is Fact.HEARD:
                    heard.append((time, value))
                elif fact is Fact.SENT:
                    sent_at[agent, life, value] = time
                elif (time := round(time, TIME_DIGITS)) <= duration:
                    events.append(Event(time, agent, life, fact, value))
        events.sort(key=lambda event: event.time)
        record = Record(while_on(events), duration)
        record.traffic = [(agent, each.traffic()) for (agent, _), each in self._streams.items()]
        record.traffic.append((None, self._traffic))
        record.latencies = latencies(sent_at, heard)
        return record

    def _add(self, agent: str, life: int, entries: Sequence[tuple[float, Fact, Any]]) -> None:
        self.spool.add(agent, life, entries)
        for time, fact, value in entries:
            if fact in TELLING:
                self._on_event(Event(round(time, TIME_DIGITS), agent, life, fact, value))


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
