"""The revolver schedule of Hollós et al. (2007), and a cell's slot in it.

The cells are coloured, so that neighbours differ. N colours share a *ring* of N + 1 channels, of
which one is always empty. Once in each period, one colour after another hops to the empty channel,
which it has just sensed, and so leaves its own for the next. With two colours on channels 1 to 3:

    time, in periods    0     1/2   1     3/2   2     5/2   3
    colour A            1     3     3     2     2     1     1
    colour B            2     2     1     1     3     3     2

A *hop slot* is one colour's place in a ring. It tells a cell its channel at every time.
"""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, Self

from cochannel_agents.core.settings import Settings


class HopSlot(NamedTuple):
    """One colour's place in a ring. Its channels are given as indices into the band, from 0.

    A ring of `size` places turns over `size` + 1 channels: those from `first` on, without the ones
    in `skip`. A slot of size 0 does not hop: it is the fixed channel `first`.
    """

    first: int
    size: int = 0
    place: int = 0
    skip: tuple[int, ...] = ()

    @classmethod
    def over(cls, indices: Sequence[int]) -> Self:
        """The slot at place 0 of a ring that is made of these channels, which must ascend."""
        gaps = set(range(indices[0], indices[-1])).difference(indices)
        return cls(indices[0], len(indices) - 1, 0, tuple(sorted(gaps)))

    @property
    def last(self) -> int:
        return self.first + self.size + len(self.skip)

    @property
    def ring(self) -> "HopSlot":
        """The first place of its ring, which stands for the whole ring."""
        return self._replace(place=0)

    def covers(self, index: int) -> bool:
        return self.first <= index <= self.last and index not in self.skip

    def channels(self, settings: Settings) -> list[int]:
        return [settings.channel_at(i) for i in range(self.first, self.last + 1) if self.covers(i)]

    def fits(self, settings: Settings) -> bool:
        """Whether it lies within the band. One that came in a message may not."""
        band = settings.channels
        return min(self[:3]) >= 0 and (band is None or self.last < len(band))

    def clashes(self, other: "HopSlot") -> bool:
        """Whether two neighbours in these slots could ever be on one channel."""
        if (self.first, self.size, self.skip) == (other.first, other.size, other.skip):
            return self.place == other.place
        low, high = max(self.first, other.first), min(self.last, other.last)
        return high - low >= len({i for i in self.skip + other.skip if low <= i <= high})

    def hop_time(self, hop: int, t_max: float) -> float:
        """When the slot makes this hop. Even spacing leaves the most room for clock error."""
        return (hop + (self.place + 1) / max(self.size, 1)) * t_max

    def next_hop(self, time: float, t_max: float) -> int:
        """The number of the first hop after `time`."""
        return math.floor((time - self.hop_time(0, t_max)) / t_max) + 1

    def index_before(self, hop: int) -> int:
        """The channel that the slot is on until it makes this hop."""
        index = self.first + (self.place - hop) % (self.size + 1)
        for skipped in self.skip:
            index += skipped <= index
        return index


def free_indices(settings: Settings, blocked: Collection[int]) -> Iterator[int]:
    """The indices in the band of all channels but the `blocked` ones."""
    return (index for index, channel in enumerate(settings.band()) if channel not in blocked)


def lay_out(
    colours: int, settings: Settings, hopping: bool, blocked: Collection[int] = ()
) -> list[HopSlot]:
    """A slot for each colour, as far as the band goes. No two clash.

    Each hop needs t_sense of its own, so a ring has at most t_max / t_sense places. More colours
    than that are split over rings on separate channels. Where the band has no spare channel for
    another ring, the remaining colours stay on fixed channels.
    """
    free = list(itertools.islice(free_indices(settings, blocked), 2 * colours))
    slots: list[HopSlot] = []
    while hopping and 0 < colours - len(slots) < len(free):
        size = min(colours - len(slots), settings.slots)
        ring, free = HopSlot.over(free[: size + 1]), free[size + 1 :]
        slots += [ring._replace(place=place) for place in range(size)]
    return slots + [HopSlot(index) for index in free[: colours - len(slots)]]


def find_slot(
    taken: Collection[HopSlot],
    in_use: Iterable[HopSlot],
    settings: Settings,
    hopping: bool,
    blocked: Collection[int] = (),
) -> HopSlot | None:
    """A slot for one more cell that moves no other: in a ring that exists, or else on its own."""
    rings = sorted({slot.ring for slot in in_use if slot.size} if hopping else ())
    places = (ring._replace(place=place) for ring in rings for place in range(ring.size))
    pairs = map(HopSlot.over, itertools.pairwise(free_indices(settings, blocked)))
    fixed = map(HopSlot, free_indices(settings, blocked))
    for slot in itertools.chain(places, pairs if hopping else (), fixed):
        if not any(map(slot.clashes, taken)):
            return slot
    return None
