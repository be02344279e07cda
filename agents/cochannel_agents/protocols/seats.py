"""Seats: what the central agent grants. A seat is a fixed channel, or a place in a revolver."""

import math
from typing import NamedTuple


class Seat(NamedTuple):
    """Channels are counted as indices into the band.

    A ring of `size` places turns over the `size` + 1 channels from `first` on. Once a period, one
    after another, each place hops to the channel that the place before it has left. A seat of size
    0 stays on `first`.
    """

    first: int
    size: int = 0
    place: int = 0

    @property
    def last(self) -> int:
        return self.first + self.size

    def clashes(self, other: "Seat") -> bool:
        """Whether two neighbours on these seats could ever be on one channel."""
        if self.last < other.first or other.last < self.first:
            return False
        return self[:2] != other[:2] or self.place == other.place

    def hop_time(self, hop: int, t_max: float) -> float:
        """Places are spread evenly over the period, which leaves most room for clock error."""
        return (hop + (self.place + 1) / max(self.size, 1)) * t_max

    def next_hop(self, time: float, t_max: float) -> int:
        """The number of the first hop after `time`."""
        return math.floor((time - self.hop_time(0, t_max)) / t_max) + 1

    def index_before(self, hop: int) -> int:
        """Where the seat is until it makes this hop."""
        return self.first + (self.place - hop) % (self.size + 1)
