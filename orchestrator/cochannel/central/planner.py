"""The central agent for plain colouring: one channel, or one place in a revolver, for each cell."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from cochannel.central.graph import reported_network
from cochannel.central.replanner import Replanner
from cochannel.networks import Assignment, Network
from cochannel.solvers import solve
from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.central import Planned
from cochannel_agents.protocols.common.seating import find_seat, lay_out
from cochannel_agents.protocols.common.seats import Seat


def colour(network: Network, settings: Settings) -> Assignment:
    solution = solve(network, time_limit=settings.time_limit, seed=settings.seed, repeatable=True)
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution.assignment


class Planner(Replanner[Seat]):
    """Plans fixed channels."""

    messages = Planned.messages
    state_type = Planned.state_type

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.classes = 0
        self.blocked: frozenset[int] = frozenset()
        """The channels that a new layout leaves out."""

    def busy_at(self, cell: str) -> tuple[int, ...]:
        """The channels that this cell cannot use."""
        return ()

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        return partial(colour, reported_network(cells, self.links), self.settings)

    def seats_from(self, result: Any) -> dict[str, Seat | None]:
        self.classes = max(self.classes, len({channel for (channel,) in result.values()}))
        return self._seated(result, self.classes, {})

    def proposal_from(self, result: Any) -> dict[str, Seat | None]:
        classes = len({channel for (channel,) in result.values()})
        return self._seated(result, classes, {cell: self.seat_of(cell) for cell in result})

    def cost(self, seats: Mapping[str, Seat | None]) -> tuple[int, ...]:
        held = [seat for seat in seats.values() if seat]
        pausing = sum(not seat.size for seat in held) if self.hops else 0
        return -len(held), pausing, max((seat.last for seat in held), default=0)

    def on_move(self, seats: Mapping[str, Seat | None]) -> None:
        self.classes = len(set(seats.values()) - {None}) + (None in seats.values())

    def _seated(
        self, colouring: Assignment, classes: int, held: Mapping[str, Seat | None]
    ) -> dict[str, Seat | None]:
        """The largest classes get the seats: each, if it can, the one that most of it holds."""
        sizes = Counter(channel for (channel,) in colouring.values())
        layout = lay_out(classes, self.settings, self.hops, self.blocked)
        left = sorted(sizes, key=lambda channel: (-sizes[channel], channel))[: len(layout)]
        seats: dict[int, Seat] = {}
        staying = Counter((colouring[cell][0], seat) for cell, seat in held.items() if seat)
        for (channel, seat), _ in staying.most_common():
            if channel in left and seat in layout:
                seats[channel] = seat
                left.remove(channel)
                layout.remove(seat)
        seats.update(zip(left, layout, strict=False))
        seated_first = sorted(colouring, key=lambda cell: colouring[cell][0] not in seats)
        return {cell: seats.get(colouring[cell][0]) for cell in seated_first}

    def fit(self, cell: str, offer: Seat | None) -> Seat | None:
        taken = {seat for seat in map(self.seat_of, self.links[cell]) if seat}
        if offer is not None and not any(map(offer.clashes, taken)):
            return offer
        in_use = (m.seat for other, m in self.members.items() if m.seat and other not in self.gone)
        return find_seat(taken, in_use, self.settings, self.hops, self.busy_at(cell))
