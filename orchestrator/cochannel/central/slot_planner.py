"""The central agent for plain colouring: one channel, or one place in a revolver, for each cell."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

from cochannel.central.coordinator import Coordinator
from cochannel.central.graph import reported_network
from cochannel.central.membership import Membership
from cochannel.central.planner import Planner
from cochannel.networks import Assignment, Network
from cochannel.solvers import solve
from cochannel_agents.core.settings import Settings
from cochannel_agents.parts.hop_slots import HopSlot, find_slot, lay_out
from cochannel_agents.protocols.central import Central


def colour(network: Network, settings: Settings) -> Assignment:
    solution = solve(network, time_limit=settings.time_limit, seed=settings.seed, repeatable=True)
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution.assignment


class SlotPlanner(Planner[HopSlot]):
    """Colours the graph, and gives each colour a hop slot or, unless `hopping`, a channel."""

    hopping: ClassVar[bool] = False

    def __init__(self, cells: Membership[HopSlot], settings: Settings) -> None:
        super().__init__(cells, settings)
        self.colours = 0
        self.blocked: frozenset[int] = frozenset()
        """The channels that a new layout leaves out."""

    def busy_at(self, cell: str) -> tuple[int, ...]:
        """The channels that this cell cannot use."""
        return ()

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        return partial(colour, reported_network(cells, self.cells.links), self.settings)

    def offers_from(self, result: Any) -> dict[str, HopSlot | None]:
        self.colours = max(self.colours, len({channel for (channel,) in result.values()}))
        return self._slots_for(result, self.colours, {})

    def proposal_from(self, result: Any) -> dict[str, HopSlot | None]:
        colours = len({channel for (channel,) in result.values()})
        return self._slots_for(
            result, colours, {cell: self.cells.allocation_of(cell) for cell in result}
        )

    def cost(self, plan: Mapping[str, HopSlot | None]) -> tuple[int, ...]:
        held = [slot for slot in plan.values() if slot]
        pausing = sum(not slot.size for slot in held) if self.hopping else 0
        return -len(held), pausing, max((slot.last for slot in held), default=0)

    def on_move(self, plan: Mapping[str, HopSlot | None]) -> None:
        self.colours = len(set(plan.values()) - {None}) + (None in plan.values())

    def _slots_for(
        self, colouring: Assignment, colours: int, held: Mapping[str, HopSlot | None]
    ) -> dict[str, HopSlot | None]:
        """The commonest colours get slots. Each keeps, if it can, what most of its cells hold."""
        sizes = Counter(channel for (channel,) in colouring.values())
        layout = lay_out(colours, self.settings, self.hopping, self.blocked)
        left = sorted(sizes, key=lambda channel: (-sizes[channel], channel))[: len(layout)]
        slots: dict[int, HopSlot] = {}
        staying = Counter((colouring[cell][0], slot) for cell, slot in held.items() if slot)
        for (channel, slot), _ in staying.most_common():
            if channel in left and slot in layout:
                slots[channel] = slot
                left.remove(channel)
                layout.remove(slot)
        slots.update(zip(left, layout, strict=False))
        served_first = sorted(colouring, key=lambda cell: colouring[cell][0] not in slots)
        return {cell: slots.get(colouring[cell][0]) for cell in served_first}

    def fit(self, cell: str, offer: HopSlot | None) -> HopSlot | None:
        taken = {slot for slot in map(self.cells.allocation_of, self.cells.links[cell]) if slot}
        if offer is not None and not any(map(offer.clashes, taken)):
            return offer
        present = (m for other, m in self.cells.members.items() if other not in self.cells.gone)
        in_use = (member.allocation for member in present if member.allocation)
        return find_slot(taken, in_use, self.settings, self.hopping, self.busy_at(cell))


class CentralAgent(Coordinator[HopSlot]):
    messages = Central.messages
    state_type = Central.state_type
    planner_type = SlotPlanner
