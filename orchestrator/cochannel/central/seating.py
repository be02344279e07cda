"""From colour classes to seats."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator

from cochannel_agents.protocols.seats import Seat
from cochannel_agents.settings import Settings


def lay_out(classes: int, settings: Settings, hopping: bool) -> list[Seat]:
    """A seat for each class, as far as the band goes. No two clash.

    A ring takes one channel more than it has places, and has no more places than there are phase
    slots. So more classes than slots are split over rings on separate channel sets. Where the band
    has no spare channel for another ring, the remaining classes stay on fixed channels.
    """
    width = _width(settings)
    seats: list[Seat] = []
    first = 0
    while hopping and len(seats) < classes and first + classes - len(seats) < width:
        size = min(classes - len(seats), settings.slots)
        seats += [Seat(first, size, place) for place in range(size)]
        first += size + 1
    return seats + [Seat(i) for i in range(first, first + classes - len(seats)) if i < width]


def find_seat(
    taken: Collection[Seat], in_use: Iterable[Seat], settings: Settings, hopping: bool
) -> Seat | None:
    """A seat for one more cell that moves no other: in a ring that exists, or else on its own."""
    rings = sorted({seat[:2] for seat in in_use if seat.size})
    places = (Seat(first, size, place) for first, size in rings for place in range(size))
    new = _alone(1, settings) if hopping else ()
    for seat in itertools.chain(places, new, _alone(0, settings)):
        if not any(map(seat.clashes, taken)):
            return seat
    return None


def _alone(size: int, settings: Settings) -> Iterator[Seat]:
    width = _width(settings)
    return itertools.takewhile(lambda s: s.last < width, (Seat(i, size) for i in itertools.count()))


def _width(settings: Settings) -> float:
    return math.inf if settings.channels is None else len(settings.channels)
