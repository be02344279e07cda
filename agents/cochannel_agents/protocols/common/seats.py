"""Seats. A seat is a fixed channel, or a place in a revolver."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

from cochannel_agents.core.settings import Settings


class Seat(NamedTuple):
    """Channels are counted as indices into the band.

    A ring of `size` places turns over `size` + 1 channels: those from `first` on, without the ones
    in `skip`. Once a period, one after another, each place hops to the channel that the place
    before it has left. A seat of size 0 stays on `first`.
    """

    first: int
    size: int = 0
    place: int = 0
    skip: tuple[int, ...] = ()

    @classmethod
    def over(cls, indices: Sequence[int]) -> Self:
        """The first place of the ring over these ascending channels."""
        gaps = set(range(indices[0], indices[-1])).difference(indices)
        return cls(indices[0], len(indices) - 1, 0, tuple(sorted(gaps)))

    @property
    def last(self) -> int:
        return self.first + self.size + len(self.skip)

    @property
    def ring(self) -> "Seat":
        return self._replace(place=0)

    def covers(self, index: int) -> bool:
        return self.first <= index <= self.last and index not in self.skip

    def channels(self, settings: Settings) -> list[int]:
        return [settings.channel_at(i) for i in range(self.first, self.last + 1) if self.covers(i)]

    def clashes(self, other: "Seat") -> bool:
        """Whether two neighbours on these seats could ever be on one channel."""
        if (self.first, self.size, self.skip) == (other.first, other.size, other.skip):
            return self.place == other.place
        low, high = max(self.first, other.first), min(self.last, other.last)
        return high - low >= len({i for i in self.skip + other.skip if low <= i <= high})

    def hop_time(self, hop: int, t_max: float) -> float:
        """Places are spread evenly over the period, which leaves most room for clock error."""
        return (hop + (self.place + 1) / max(self.size, 1)) * t_max

    def next_hop(self, time: float, t_max: float) -> int:
        """The number of the first hop after `time`."""
        return math.floor((time - self.hop_time(0, t_max)) / t_max) + 1

    def index_before(self, hop: int) -> int:
        """Where the seat is until it makes this hop."""
        index = self.first + (self.place - hop) % (self.size + 1)
        for skipped in self.skip:
            index += skipped <= index
        return index
