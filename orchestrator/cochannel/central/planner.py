"""The central agent for plain colouring: one channel, or one place in a revolver, for each cell."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from cochannel.central.coordinator import Coordinator
from cochannel.central.graph import reported_network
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


class Planner(Coordinator[Seat]):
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
        sizes = Counter(channel for (channel,) in result.values())
        self.classes = max(self.classes, len(sizes))
        largest_first = sorted(sizes, key=lambda channel: (-sizes[channel], channel))
        layout = lay_out(self.classes, self.settings, self.hops, self.blocked)
        seats = dict(zip(largest_first, layout, strict=False))
        seated_first = sorted(result, key=lambda cell: result[cell][0] not in seats)
        return {cell: seats.get(result[cell][0]) for cell in seated_first}

    def fit(self, cell: str, offer: Seat | None) -> Seat | None:
        taken = {seat for seat in map(self.seat_of, self.links[cell]) if seat}
        if offer is not None and not any(map(offer.clashes, taken)):
            return offer
        in_use = (member.seat for member in self.members.values() if member.seat)
        return find_seat(taken, in_use, self.settings, self.hops, self.busy_at(cell))
