"""What an agent tells the run's record: numbered facts, and its counters."""

from typing import Any, NamedTuple

from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.wire import WIRE_VERSION, MalformedError, pack, reader, unpack
from cochannel_agents.mqtt.traffic import Snapshot


class Entry(NamedTuple):
    time: float
    fact: Fact
    value: Any


class Batch(NamedTuple):
    life: int
    first: int
    """The number of the first entry. Each life numbers its entries from 0."""
    entries: tuple[Entry, ...]
    time: float
    traffic: Snapshot
    """The counters so far."""


class Journal:
    """Keeps each fact until the recorder has confirmed it."""

    def __init__(self, life: int) -> None:
        self.unconfirmed: list[Entry] = []
        self._life = life
        self._confirmed = 0
        self._sent = 0

    def confirm(self, count: int) -> None:
        """The recorder has the first `count` entries."""
        if self._confirmed < count <= self._sent:
            del self.unconfirmed[: count - self._confirmed]
            self._confirmed = count

    def batch(self, time: float, traffic: Snapshot, *, again: bool = False) -> Batch:
        """The entries not yet sent, or `again` all that are not confirmed."""
        first = self._confirmed if again else self._sent
        entries = tuple(self.unconfirmed[first - self._confirmed :])
        self._sent = first + len(entries)
        return Batch(self._life, first, entries, time, traffic)


_read_head = reader(tuple[int, int, int, float, Snapshot])
_read_time = reader(float)
READ_VALUE = {
    Fact.TUNED: reader(tuple[int, ...]),
    Fact.SETTLED: reader(bool),
    Fact.FOUND: reader(str),
    Fact.MET: reader(tuple[str, int]),
    Fact.SENT: reader(int),
    Fact.PROGRESS: reader(int),
    Fact.LAPSED: reader(int),
    Fact.WINDOW: reader(int),
    Fact.REFUSED: reader(tuple[str, str]),
    Fact.HEARD: reader(tuple[str, int, int]),
    Fact.SAID: reader(tuple[int, str, str, str]),
    Fact.TOLD: reader(tuple[str, int, int]),
}
FACTS = {fact.value: fact for fact in Fact}
_read_receipt = reader(tuple[int, int, int])


def encode_batch(batch: Batch) -> bytes:
    return pack(((WIRE_VERSION, batch.life, batch.first, batch.time, batch.traffic), batch.entries))


def decode_batch(payload: bytes) -> Batch:
    try:
        head, rows = unpack(payload)
        version, life, first, time, traffic = _read_head(head)
        entries = tuple(Entry(_read_time(t), FACTS[f], READ_VALUE[f](v)) for t, f, v in rows)
    except (KeyError, TypeError, ValueError) as error:
        raise MalformedError(str(error)) from None
    if version != WIRE_VERSION:
        raise MalformedError(f"unknown version {version}")
    return Batch(life, first, entries, time, traffic)


def encode_receipt(life: int, count: int) -> bytes:
    return pack((WIRE_VERSION, life, count))


def decode_receipt(payload: bytes) -> tuple[int, int]:
    version, life, count = _read_receipt(unpack(payload))
    if version != WIRE_VERSION:
        raise MalformedError(f"unknown version {version}")
    return life, count
