"""Recolouring: a cell asks the holders of a lower channel to move, and then takes their channel.

Cells that came in a random order each have the lowest channel that is free, and still use more than
they need. So after a change nearby, a cell asks its lower neighbours for their *spare*: the lowest
other channel that each could take. If all the holders of one channel have a spare below the cell's
own channel, they move there, and the cell takes theirs. All moves are ordinary turns, so nobody
falls silent, and nothing here is needed for safety.

The highest channel involved loses a cell, so such moves come to an end. One that is left half done
is undone by the holders, and a cell stops asking after three of them.
"""

import math
import typing
from collections import defaultdict
from collections.abc import Callable
from typing import Generic, TypeVar

from cochannel_agents.core.messages import AskForSpare, AskToMove, Beacon, RecolouringNote, Spare
from cochannel_agents.core.protocol import To
from cochannel_agents.parts.moves import Moves
from cochannel_agents.parts.neighbours import Neighbour
from cochannel_agents.parts.turns import Ranked

TRIES = 3


class OnChannel(Ranked, typing.Protocol):
    @property
    def channel(self) -> int | None: ...


State = TypeVar("State", bound=OnChannel)


def channel_order(channel: int | None) -> float:
    """For comparing channels, where lower is better and silence is worse than any."""
    return math.inf if channel is None else channel


class Recolouring(Generic[State]):
    """It takes over the reviews of `moves`. The protocol passes on `on_neighbour`.

    `spare` gives the lowest channel but its own that the cell could take if it asked now.
    `ask_to_move` asks for a turn, and keeps the cell on the air meanwhile.
    """

    def __init__(
        self, moves: Moves[State], spare: Callable[[], int | None], ask_to_move: Callable[[], None]
    ) -> None:
        neighbours = moves.neighbours
        self._moves, self._neighbours, self._cell = moves, neighbours, neighbours.cell
        self._healing = moves.detector.healing
        self._spare, self._ask_to_move = spare, ask_to_move
        self._channels: dict[str, int | None] = {}  # Each neighbour's last channel, in any life.
        self._changed_at = -math.inf
        self._newcomer = neighbours.life > 0
        # As the cell that asks.
        self._seeking = False
        self._spares: dict[str, int | None] = {}
        self._surveys = self._failures = 0
        self._wanted: int | None = None  # The channel whose holders it has asked to move.
        # As a cell that is asked.
        self._owes_spare = False
        self._move_below: float | None = None  # It has agreed to move to any channel below this.
        moves.review, moves.detector.on_membership = self._review, self._on_membership
        neighbours.on_recolouring, neighbours.note_for_answer = self._on_note, self._tell_spare

    def prefers_to_stay(self, free: int | None) -> bool:
        """In a later turn of the cell: whether a move to this free channel would gain nothing."""
        below, self._move_below = self._move_below, None
        if self._wanted is not None:
            self._failures -= channel_order(free) <= self._wanted
            self._wanted = None
        held = self._neighbours.own_state.channel
        if channel_order(free) >= max(channel_order(held), below or 0):
            return True
        if held is not None:
            self._on_change(hold=0 if below is None else 2)
        return False

    def on_neighbour(self, neighbour: Neighbour[State]) -> None:
        cell, channel = neighbour.id, neighbour.state.channel
        if cell not in self._channels:
            self._channels[cell] = channel
            # It is a latecomer. A neighbour that only restarts is no reason to move.
            # On a shared channel many are found late, which is harmless before the cell's choice.
            in_time = self._neighbours.pacer and self._neighbours.own_state.channel is None
            if self._neighbours.discovered and not in_time:
                self._failures = 0
                self._on_change()
        elif channel is None:
            if self._channels[cell] is not None:
                self._moves.review_soon()
        elif channel != self._channels[cell]:
            moved, self._channels[cell] = self._channels[cell] is not None, channel
            if moved or self._seeking:
                self._on_change()
            waits_for_holders = self._wanted is not None and self._neighbours.own_state.rank is None
            if waits_for_holders and channel_order(self._spare()) <= channel_order(self._wanted):
                self._ask_to_move()

    def _on_membership(self, forgot: bool) -> None:
        self._failures = 0
        self._on_change()
        self._moves.on_membership(forgot)

    def _on_change(self, hold: float = 0) -> None:
        """Something has changed nearby, so what was known of the spares may not hold."""
        if self._cell.now - self._changed_at > self._healing.forget_after:
            self._failures = 0
        self._seeking, self._changed_at = True, self._cell.now
        self._spares, self._surveys = {}, 0
        self._moves.review_soon(hold)

    # The cell that asks.

    def _review(self) -> None:
        self._wanted = None
        if channel_order(self._spare()) < channel_order(self._neighbours.own_state.channel):
            self._ask_to_move()
            self._moves.turns.try_turn()
        elif self._seeking and not any(n.lost for n in self._neighbours):
            self._seek()

    def _seek(self) -> None:
        """Learn the spares of the lower neighbours. Then ask the fewest that can move to do so."""
        mine = channel_order(self._neighbours.own_state.channel)
        holders: defaultdict[int, list[str]] = defaultdict(list)
        for n in self._neighbours:
            if n.state.channel is not None and n.state.channel < mine:
                holders[n.state.channel].append(n.id)
        unknown = [cell for cells in holders.values() for cell in cells if cell not in self._spares]
        if unknown and self._surveys < TRIES:
            self._surveys += 1
            self._ask(AskForSpare(tuple(unknown)))
            answered_by = self._cell.now + self._neighbours.timing.round
            self._healing.schedule(self._moves.review_timer, answered_by)
            return
        ways = []
        for channel, cells in holders.items():
            highest_spare = max(channel_order(self._spares.get(cell)) for cell in cells)
            if highest_spare < mine:
                ways.append((len(cells), highest_spare, channel))
        self._seeking = False
        if ways and self._failures < TRIES:
            self._failures += 1  # It is taken back if the channel comes free.
            self._wanted = min(ways)[2]
            self._ask(AskToMove(tuple(holders[self._wanted])))
            self._on_change(hold=1)

    def _ask(self, question: RecolouringNote) -> None:
        neighbours = self._neighbours
        beacon = Beacon(neighbours.request, neighbours.own_state, recolouring=question)
        neighbours.send(To.NEIGHBOURS, beacon)

    # A cell that is asked.

    def _on_note(self, neighbour: Neighbour[State], note: RecolouringNote) -> None:
        if isinstance(note, Spare):
            self._spares[neighbour.id] = note.channel
        elif self._healing.enabled and self._neighbours.discovered:
            # A cell that starts late cannot tell whether it is new or has only restarted. A
            # question shows that something has changed, so it looks for a lower channel too.
            if self._newcomer:
                self._newcomer = False
                self._on_change()
            if self._cell.id in note.cells and isinstance(note, AskForSpare):
                self._owes_spare = True
                self._neighbours.answer_soon(neighbour, with_news=True)
            elif self._cell.id in note.cells:
                self._make_room(below=channel_order(neighbour.state.channel))

    def _make_room(self, below: float) -> None:
        if self._neighbours.own_state.rank is None and channel_order(self._spare()) < below:
            self._move_below = below
            self._ask_to_move()

    def _tell_spare(self) -> Spare | None:
        owed, self._owes_spare = self._owes_spare, False
        return Spare(self._spare()) if owed else None
