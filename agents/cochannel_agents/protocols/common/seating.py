"""From colour classes to seats."""

import itertools
from collections.abc import Collection, Iterable, Iterator

from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.common.seats import Seat


def free_indices(settings: Settings, blocked: Collection[int]) -> Iterator[int]:
    """The places in the band of all channels but the `blocked` ones."""
    return (index for index, channel in enumerate(settings.band()) if channel not in blocked)


def lay_out(
    classes: int, settings: Settings, hopping: bool, blocked: Collection[int] = ()
) -> list[Seat]:
    """A seat for each class, as far as the band goes. No two clash.

    A ring takes one channel more than it has places, and has no more places than there are phase
    slots. So more classes than slots are split over rings on separate channel sets. Where the band
    has no spare channel for another ring, the remaining classes stay on fixed channels.
    """
    free = list(itertools.islice(free_indices(settings, blocked), 2 * classes))
    seats: list[Seat] = []
    while hopping and 0 < classes - len(seats) < len(free):
        size = min(classes - len(seats), settings.slots)
        ring, free = Seat.over(free[: size + 1]), free[size + 1 :]
        seats += [ring._replace(place=place) for place in range(size)]
    return seats + [Seat(index) for index in free[: classes - len(seats)]]


def find_seat(
    taken: Collection[Seat],
    in_use: Iterable[Seat],
    settings: Settings,
    hopping: bool,
    blocked: Collection[int] = (),
) -> Seat | None:
    """A seat for one more cell that moves no other: in a ring that exists, or else on its own."""
    rings = sorted({seat.ring for seat in in_use if seat.size} if hopping else ())
    places = (ring._replace(place=place) for ring in rings for place in range(ring.size))
    pairs = map(Seat.over, itertools.pairwise(free_indices(settings, blocked))) if hopping else ()
    for seat in itertools.chain(places, pairs, map(Seat, free_indices(settings, blocked))):
        if not any(map(seat.clashes, taken)):
            return seat
    return None
