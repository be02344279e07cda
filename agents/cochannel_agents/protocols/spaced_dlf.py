"""`dlf` for cells with demands, separations and allowed channels.

The turns and the safety argument are those of `dlf`. What was one channel there is a set here, and
"the same channel" is "closer than the separation". A cell ranks by how many channels its own demand
and its neighbours' can rule out, which for plain colouring is its degree.
"""

import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from cochannel_agents.core.messages import STATUSES
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.requirements import shadow
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.healing import HEALS, HealingParameters
from cochannel_agents.parts.moves import Moves
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.parts.turns import Rank, Turns, owns, rank_of


class Choices(NamedTuple):
    channels: tuple[int, ...]
    rank: Rank | None
    demand: int
    ceiling: int
    """A waiting cell takes a channel above this only if it `owns` it against every neighbour."""


class SpacedDlf(Protocol, traits=HEALS):
    """Each cell takes the lowest channels that fit once its higher-ranked neighbours have chosen.

    One that gets too few keeps them, and asks again when more come free. One that heals also
    moves to lower channels that come free, but asks no other cell to move.
    """

    messages = STATUSES
    state_type = Choices
    Parameters = HealingParameters

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[Choices] = Neighbours(
            self, self.first_state, self.on_neighbour, fast_retransmit=True
        )
        self.turns = Turns(self.neighbours, self.take_turn)
        self.moves = Moves(self.turns, self._move_if_better)

    @property
    def state(self) -> Choices:
        """What this cell tells its neighbours."""
        return self.neighbours.own_state

    def first_state(self) -> Choices:
        needs = self.needs
        ruled_out = max(0, needs.demand - 1) * needs.separation + sum(
            n.state.demand * (2 * self._distance(n.id) - 1) for n in self.neighbours
        )
        permitted = itertools.islice(needs.channels(self.settings.channels), ruled_out + 1)
        rank = Rank(ruled_out, rank_of(self.neighbours).ticket)
        return Choices((), rank, needs.demand, max(permitted, default=0))

    def take_turn(self) -> None:
        held, channels = self.state.channels, self._best(self.state.ceiling)
        self.neighbours.announce(Choices(channels, None, self.needs.demand, 0))
        if channels and channels != held:
            self.tune(*channels)
        if len(channels) < self.needs.demand and self._more_are_free():
            self._ask_again(channels)  # Neighbours were found after we stated our ceiling.
            self.turns.try_turn()
        else:
            self.settle()

    def on_start(self) -> None:
        self.neighbours.on_start()

    def on_message(self, packet: Packet, signal: float) -> None:
        self.neighbours.on_message(packet, signal)

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)
        self.turns.try_turn()

    def on_neighbour(
        self, neighbour: Neighbour[Choices], before: Choices | None, new: bool
    ) -> None:
        held, rank = self.state.channels, self.state.rank
        theirs = neighbour.state.channels
        if held and not shadow(theirs, self._distance(neighbour.id)).isdisjoint(held):
            self.tune()
            self._ask_again(())
        elif rank is None and len(held) < self.needs.demand and self._more_are_free():
            self._ask_again(held)
        moved = before is not None and before.channels not in ((), theirs)
        if moved or (new and self.neighbours.discovered):
            self.moves.review_soon()
        self.moves.on_neighbour(neighbour)
        self.turns.try_turn()

    def _move_if_better(self) -> None:
        if self._best(self.first_state().ceiling) != self.state.channels:
            self._ask_again(self.state.channels)
            self.turns.try_turn()

    def _best(self, ceiling: int) -> tuple[int, ...]:
        """More channels are better, and then a lower highest one."""
        kept = self.needs.lowest(self._free(ceiling), self.state.channels)
        if not (self.state.channels and self.parameters.heal):
            return kept
        fresh = self.needs.lowest(self._free(ceiling))
        return min(kept, fresh, key=lambda channels: (-len(channels), channels[::-1]))

    def _more_are_free(self) -> bool:
        held = self.state.channels
        return self.needs.lowest(self._free(self.first_state().ceiling), held) != held

    def _ask_again(self, held: tuple[int, ...]) -> None:
        self.settle(False)
        self.neighbours.announce_request(self.first_state()._replace(channels=held))

    def _distance(self, cell: str) -> int:
        return max(rule.distance for rule in self.needs.rules_for(cell))

    def _free(self, ceiling: int) -> Iterator[int]:
        """The channels that are far enough from all that a neighbour has, or may have unheard.

        These are the two rules of `Dlf._may_take`, with the ceiling in place of degree + 1. To own
        a channel against a neighbour at separation d is to own both ends of its block of d
        channels. Channels closer than d are in one block or in two that share an end.
        """
        distances = {cell: self._distance(cell) for cell in self.neighbours.known}
        taken: set[int] = set()
        floor, lost = 0, []
        for n in self.neighbours:
            taken |= shadow((*n.state.channels, *self.moves.sensed.get(n.id, ())), distances[n.id])
            if n.lost and n.state.demand:
                lost.append(n.id)
                if n.state.rank is not None:
                    floor = max(floor, n.state.ceiling + distances[n.id])
        owned = cache(lambda end, rival: owns(self.id, end, [rival]))
        for channel in self.needs.channels(self.settings.channels):
            if channel >= floor and channel not in taken:
                rivals = self.neighbours.known if channel > ceiling else lost
                blocks = ((channel // distances[rival], rival) for rival in rivals)
                if all(owned(block, rival) and owned(block + 1, rival) for block, rival in blocks):
                    yield channel
