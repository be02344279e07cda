"""An agent's facts, numbered from 0. Their times are on its host's monotonic clock."""

from typing import Any, NamedTuple

from cochannel_agents.core.protocol import Fact

MAX_ENTRIES = 100_000
"""Over a day of hopping at the default period, in about 15 MB."""
PAGE_ENTRIES = 2_000
_LASTING = (Fact.POWER, Fact.TUNED, Fact.SETTLED, Fact.TRANSMIT_POWER, Fact.OBSERVED, Fact.SCANNED)
"""Facts of which the latest still holds when it is too old to be kept."""


class Entry(NamedTuple):
    """The value of POWER is the life that begins, or None as it ends."""

    time: float
    fact: Fact
    value: Any


class Logbook:
    def __init__(self) -> None:
        self.first = 0
        """The number of the oldest entry that it still has."""
        self.total = 0
        self._entries: list[Entry] = []
        self._state: dict[tuple[Fact, Any], Any] = {}

    def add(self, entry: Entry) -> None:
        self._entries.append(entry)
        self.total += 1
        if self.total - self.first > MAX_ENTRIES:
            self._overflow(MAX_ENTRIES // 10)

    def read(self, since: int) -> tuple[int, tuple[Entry, ...], tuple[Entry, ...]]:
        """The `first`, `entries` and `carried` of a page."""
        first = min(max(since, self.first), self.total)
        entries = tuple(self._entries[first - self.first : first - self.first + PAGE_ENTRIES])
        if not 0 <= since < self.first:
            return first, entries, ()
        carried = (Entry(entries[0].time, fact, value) for (fact, _), value in self._state.items())
        return first, entries, tuple(carried)

    def forget_before(self, number: int) -> None:
        if number > self.first:
            del self._entries[: number - self.first]
            self.first = number

    def _overflow(self, count: int) -> None:
        for _, fact, value in self._entries[:count]:
            if fact is Fact.POWER:
                self._state.clear()
            if fact in (Fact.FOUND, Fact.MET):
                self._state[fact, value] = value
            elif fact is Fact.SIGHTED:
                self._state[fact, value[0]] = value
            elif fact in _LASTING:
                self._state[fact, None] = value
        self.forget_before(self.first + count)
