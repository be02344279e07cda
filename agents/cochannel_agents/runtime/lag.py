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
    while its message travels, but only by a later time, so a transit is never overstated.
    """

    def __init__(self) -> None:
        self._times = memoryview(mmap.mmap(-1, 8 * _SLOTS)).cast("d")

    @staticmethod
    def place(sender: str) -> int:
        return zlib.crc32(sender.encode(errors="replace")) * _SLOTS_PER_SENDER % _SLOTS

    def stamp(self, place: int, seq: int, time: float) -> None:
        self._times[place + seq % _SLOTS_PER_SENDER] = time

    def age(self, place: int, seq: int, time: float) -> float:
        sent = self._times[place + seq % _SLOTS_PER_SENDER]
        return time - sent if sent else 0.0
