"""Largest first: the order in which neighbours choose, in `dlf.py` and `dha.py`.

A cell asks for a turn by stating its rank. Its turn comes when every neighbour has acknowledged
that request, and every neighbour of higher rank has chosen. This is the mutual exclusion of Ricart
and Agrawala (1981) between neighbours. An acknowledgement includes its sender's current state. So
of two cells that both wait, the lower sees the higher waiting and holds back; and a cell that asks
after its neighbour has chosen sees that choice. Requests are numbered, so that an acknowledgement
of an old one does not count.

A neighbour that does not answer for long is marked as lost, and the turn comes without it.
"""

import typing
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from cochannel_agents.core.protocol import draw
from cochannel_agents.parts.neighbours import Neighbour, Neighbours


class Rank(NamedTuple):
    degree: int
    """The number of neighbours. The higher chooses first."""
    ticket: int
    """A random number from the run's seed, which breaks ties."""


class Ranked(typing.Protocol):
    @property
    def rank(self) -> Rank | None:
        """It is None unless the cell is waiting for its turn."""


State = TypeVar("State", bound=Ranked)


def rank_of(neighbours: Neighbours[Any]) -> Rank:
    """The rank of the cell that has these neighbours."""
    return Rank(len(neighbours.known), draw("ticket", neighbours.settings.seed, neighbours.id))


def owns(cell: str, channel: int, rivals: Iterable[str]) -> bool:
    """Split the band between cells that cannot agree by messages.

    Each channel puts all cells in a pseudo-random order of its own, which anyone can work out from
    their ids. A cell owns the channel against the rivals that it outranks in that order. So no two
    cells both own a channel against each other.
    """
    mine = (draw("owner", channel, cell), cell)
    return all((draw("owner", channel, rival), rival) < mine for rival in rivals)


class Turns(Generic[State]):
    """Calls `on_turn` when the cell's turn has come, which ends it by announcing a rank of None.

    The protocol calls `try_turn` after each piece of news from a neighbour.
    """

    def __init__(self, neighbours: Neighbours[State], on_turn: Callable[[], None]) -> None:
        self.neighbours = neighbours
        self.may_begin: Callable[[], bool] = lambda: True
        """The turn waits while this gives False. `moves.py` sets it, to sense the air first."""
        self.passed_over: set[str] = set()
        """The lost neighbours without which the cell took its latest turn. `moves.py` fills it."""
        self._on_turn = on_turn
        self._retransmission = neighbours.retransmission
        self._retransmission.awaits = self._awaits
        self._retransmission.on_lost = neighbours.on_discovered = self.try_turn
        neighbours.says_ready = True  # Each cell ends discovery by acknowledging all others.

    def try_turn(self) -> None:
        if self._retransmission.awaited or not self.neighbours.discovered:
            return  # Some neighbour must still acknowledge, or choose first.
        if self.neighbours.own_state.rank is not None and self.may_begin():
            self._on_turn()
            self._retransmission.end_wait()
            if self.neighbours.own_state.rank is None and not self.passed_over:
                self._retransmission.rest()

    def _awaits(self, neighbour: Neighbour[State]) -> bool:
        """Whether this neighbour has yet to acknowledge our request, or is to choose before us.

        `Retransmission` lists such neighbours in `awaited`, and keeps asking them for news.
        """
        neighbours = self.neighbours
        mine = neighbours.own_state.rank
        if neighbour.acked_request != neighbours.request:
            # If the cell chose without this neighbour, an answer may yet free a lower channel.
            return mine is not None or neighbour.id in self.passed_over
        theirs = neighbour.state.rank
        return bool(mine and theirs and (theirs, neighbour.id) > (mine, neighbours.id))
