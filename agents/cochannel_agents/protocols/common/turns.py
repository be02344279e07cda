"""Largest first: the order in which neighbours choose under DLF and DHA.

A cell's turn comes when every neighbour has acknowledged its request, and every neighbour of higher
rank has chosen. This is the mutual exclusion of Ricart and Agrawala (1981) between neighbours. An
acknowledgement carries a state from after its sender saw the request. So of two cells that both
wait, the lower sees the higher waiting and holds back; and a cell that asks after its neighbour
has chosen sees that choice.
"""

import typing
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

from cochannel_agents.core.protocol import draw
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly


class Rank(NamedTuple):
    degree: int
    ticket: int


class Ranked(typing.Protocol):
    @property
    def rank(self) -> Rank | None:
        """Present while the cell waits for its turn."""


State = TypeVar("State", bound=Ranked)


def rank_of(cell: Neighbourly[Any]) -> Rank:
    return Rank(len(cell.neighbours), draw("ticket", cell.settings.seed, cell.id))


def owns(cell: str, channel: int, rivals: Iterable[str]) -> bool:
    """Split the band between cells that cannot agree by messages.

    Each channel puts all cells in a pseudo-random order of its own, which anyone can work out from
    their ids. No two cells both own a channel against each other.
    """
    mine = (draw("owner", channel, cell), cell)
    return all((draw("owner", channel, rival), rival) < mine for rival in rivals)


class TurnTaking(Neighbourly[State]):
    """Calls `take_turn`, which must announce a state with no rank."""

    needs_acks = True

    def take_turn(self) -> None:
        raise NotImplementedError

    def rank(self) -> Rank:
        return rank_of(self)

    def awaits(self, neighbour: Neighbour[State]) -> bool:
        mine, theirs = self.state.rank, neighbour.state.rank
        if mine is None:
            return False
        if neighbour.acked != self.request:
            return True
        return theirs is not None and (theirs, neighbour.id) > (mine, self.id)

    def on_ready(self) -> None:
        self.try_turn()

    def on_neighbour(self, neighbour: Neighbour[State], before: State | None, new: bool) -> None:
        self.try_turn()

    def on_neighbour_lost(self) -> None:
        self.try_turn()

    def try_turn(self) -> None:
        if self.state.rank is not None and self.ready and not self.awaited:
            self.take_turn()
