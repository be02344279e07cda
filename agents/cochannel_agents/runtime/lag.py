"""How far the machine falls behind in a live run. No protocol sees any of this."""

import mmap
import zlib
from dataclasses import dataclass

_SLOTS = 2**16
_SLOTS_PER_SENDER = 8


@dataclass(slots=True)
class Lag:
    """Injected faults have no part in it."""

    timers: float = 0.0
    """The most by which any timer fired late."""
    transit: float = 0.0
    """The longest that any message took from its sender, through the broker, to a receiver."""
    undelivered: int = 0
    """Messages that the broker is known to have dropped, or still held at the end."""
    disconnects: int = 0

    def add(self, other: "Lag") -> None:
        self.timers = max(self.timers, other.timers)
        self.transit = max(self.transit, other.transit)
        self.undelivered += other.undelivered
        self.disconnects += other.disconnects


class Postmarks:
    """When each message was sent, in memory that all processes forked from here share.

    The latency in a result comes from a sample, which can miss the one stall that caused a
    collision. This times every message, and adds no byte to the wire. A slot may be taken over
    while its message travels, but only by a later time, so a transit is never overstated. Each
    slot names its sender, since one on another machine leaves no stamp here.
    """

    def __init__(self) -> None:
        self._times = memoryview(mmap.mmap(-1, 8 * _SLOTS)).cast("d")
        self._senders = memoryview(mmap.mmap(-1, 4 * _SLOTS)).cast("I")

    @staticmethod
    def place(sender: str) -> int:
        return zlib.crc32(sender.encode(errors="replace"))

    def stamp(self, place: int, seq: int, time: float) -> None:
        slot = (place * _SLOTS_PER_SENDER + seq % _SLOTS_PER_SENDER) % _SLOTS
        self._times[slot], self._senders[slot] = time, place

    def age(self, place: int, seq: int, time: float) -> float:
        slot = (place * _SLOTS_PER_SENDER + seq % _SLOTS_PER_SENDER) % _SLOTS
        sent = self._times[slot]
        return time - sent if sent and self._senders[slot] == place else 0.0
