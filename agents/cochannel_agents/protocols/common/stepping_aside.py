"""Making room: a cell asks the holders of a lower channel to step aside, and then moves there.

Cells that came in a random order each have the lowest channel that is free, and still use more than
they need. So after a change nearby, a cell asks its lower neighbours for their *spare*: the lowest
other channel that each could take. If all the holders of one channel have a spare below the cell's
own channel, they move there, and the cell takes theirs. All moves are ordinary turns, so nobody
falls silent, and nothing here is needed for safety.

The highest channel involved loses a cell, so such moves come to an end. One that is left half done
is undone by the holders, and a cell stops asking after three of them.

The questions and answers travel as wants, which is a form that agents of every release can read.
"""

import math
import typing
from collections import defaultdict
from typing import TypeVar

from cochannel_agents.core.protocol import CENTRAL, To
from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.common.discovery import Beacon, Neighbour, Want
from cochannel_agents.protocols.common.moving import Moving
from cochannel_agents.protocols.common.turns import Ranked

SAY_SPARE, STEP_ASIDE = -1, -2
"""In place of a sequence number. The answer is a want with no cell, and the spare as its number."""
NO_SPARE = -1
TRIES = 3


class OnChannel(Ranked, typing.Protocol):
    @property
    def channel(self) -> int | None: ...


State = TypeVar("State", bound=OnChannel)


def height(channel: int | None) -> float:
    """To be silent is worse than any channel."""
    return math.inf if channel is None else channel


class SteppingAside(Moving[State]):
    """The subclass's `take_turn` takes what `choose` gives."""

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._channels: dict[str, int | None] = {}  # The last that each had, in any life.
        self._seeking = False
        self._newcomer = life > 0
        self._stirred_at = -math.inf
        self._spares: dict[str, int] = {}
        self._surveys = self._failures = 0
        self._wanted: int | None = None
        self._asked_for_spare = False
        self._aside_below: float | None = None

    def spare(self) -> int | None:
        """The lowest channel but its own that it could take if it asked now."""
        raise NotImplementedError

    def ask_to_move(self) -> None:
        """Ask for a turn, and stay on the air meanwhile."""
        raise NotImplementedError

    def choose(self, spare: int | None) -> int | None:
        """In its turn: the spare if that is lower or it is to step aside, or else what it has."""
        below, self._aside_below = self._aside_below, None
        if self._wanted is not None:
            self._failures -= height(spare) <= self._wanted
            self._wanted = None
        held = self.state.channel
        if height(spare) >= max(height(held), below or 0):
            return held
        if held is not None:
            self._stir(0 if below is None else 2)
        return spare

    def on_neighbour(self, neighbour: Neighbour[State], before: State | None, new: bool) -> None:
        cell, channel = neighbour.id, neighbour.state.channel
        if cell not in self._channels:
            self._channels[cell] = channel
            if self.ready:  # A latecomer. A neighbour that only restarts is no reason to move.
                self._failures = 0
                self._stir()
        elif channel is None:
            if self._channels[cell] is not None:
                self.review_soon()
        elif channel != self._channels[cell]:
            moved, self._channels[cell] = self._channels[cell] is not None, channel
            if moved or self._seeking:
                self._stir()
            resting = self.state.rank is None
            if resting and self._wanted is not None and height(self.spare()) <= self._wanted:
                self.ask_to_move()
        super().on_neighbour(neighbour, before, new)

    def on_roll(self, forgot: bool) -> None:
        self._failures = 0
        self._stir()
        super().on_roll(forgot)

    def review(self) -> None:
        self._wanted = None
        if height(self.spare()) < height(self.state.channel):
            self.ask_to_move()
            self.try_turn()
        elif self._seeking and not any(n.lost for n in self.neighbours.values()):
            self._seek()

    def _stir(self, calms: float = 0) -> None:
        """Something has changed, so what was known of the spares may not hold."""
        if self.now - self._stirred_at > self.forget_after:
            self._failures = 0
        self._seeking, self._stirred_at = True, self.now
        self._spares, self._surveys = {}, 0
        self.review_soon(calms)

    def _seek(self) -> None:
        mine = height(self.state.channel)
        holders: defaultdict[int, list[str]] = defaultdict(list)
        for n in self.neighbours.values():
            if n.state.channel is not None and n.state.channel < mine:
                holders[n.state.channel].append(n.id)
        unknown = [cell for cells in holders.values() for cell in cells if cell not in self._spares]
        if unknown and self._surveys < TRIES:
            self._surveys += 1
            self._ask(unknown, SAY_SPARE)
            self.heal_at("review", self.now + self.timing.round)
            return
        ways = []
        for channel, cells in holders.items():
            spares = [self._spares.get(cell, NO_SPARE) for cell in cells]
            if NO_SPARE not in spares and max(spares) < mine:
                ways.append((len(cells), max(spares), channel))
        self._seeking = False
        if ways and self._failures < TRIES:
            self._failures += 1
            self._wanted = min(ways)[2]
            self._ask(holders[self._wanted], STEP_ASIDE)
            self._stir(1)

    def _ask(self, cells: list[str], question: int) -> None:
        wants = tuple(Want(cell, question) for cell in cells)
        self.send(To.NEIGHBOURS, Beacon(self.request, self.state, (), wants))

    def _on_wants(self, neighbour: Neighbour[State], wants: tuple[Want, ...]) -> None:
        cell, number = wants[0]
        if cell == CENTRAL:
            self._spares[neighbour.id] = number
        elif number >= 0:
            super()._on_wants(neighbour, wants)
        elif self.parameters.heal and self.ready:
            if self._newcomer:  # It cannot tell by itself whether it has joined or restarted.
                self._newcomer = False
                self._stir()
            if (self.id, SAY_SPARE) in wants:
                self._asked_for_spare = self._first_answer = True
                self._owe(neighbour)
            elif (self.id, STEP_ASIDE) in wants:
                self._step_aside(height(neighbour.state.channel))

    def _step_aside(self, below: float) -> None:
        if self.state.rank is None and height(self.spare()) < below:
            self._aside_below = below
            self.ask_to_move()

    def _with_answer(self) -> tuple[Want, ...]:
        asked, self._asked_for_spare = self._asked_for_spare, False
        if not asked:
            return ()
        spare = self.spare()
        return (Want(CENTRAL, NO_SPARE if spare is None else spare),)
