"""Turns for cells that are on the air already, and would move to a lower channel.

Such a cell states its channel along with its rank, and stays on the air until its turn comes. So a
move is a choice like the first, and as safe. It is made only for a gain, and only once the
neighbours have been still for a while: a cell that restarts finds its channel waiting.

At every turn a cell also looks at the neighbours whose state it cannot rely on: the lost, the
doubted and the forgotten (see `forgetting`). It keeps off what they are seen to use.
"""

import math
from typing import TypeVar

from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.common.chasing import Chasing
from cochannel_agents.protocols.common.discovery import Neighbour
from cochannel_agents.protocols.common.turns import Ranked, TurnTaking

State = TypeVar("State", bound=Ranked)


class Moving(Chasing[State], TurnTaking[State]):
    """Subclasses call `review_soon` when a channel may have come free, and act in `review`."""

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.seen: dict[str, tuple[int, ...]] = {}
        """The channels on which its latest look found each neighbour that it cannot rely on."""
        self._passed_over: set[str] = set()  # Those that were lost at its latest turn.
        self._blind = -1, math.inf  # A request, and when its turn may go ahead without a look.
        self._still_until = -math.inf

    def review(self) -> None:
        """The cell and its neighbours are at rest."""
        raise NotImplementedError

    def review_soon(self, calms: float = 0.0) -> None:
        """It makes no move of its own accord within so many times `calm`."""
        if self.parameters.heal:
            calm = self.parameters.calm * self.timing.round
            self._still_until = max(self._still_until, self.now + calms * calm)
            self.heal_at("review", self._still_until + calm * self.random.uniform(0.25, 1))

    def awaits(self, neighbour: Neighbour[State]) -> bool:
        """A move is not worth asking for until those that were passed over hear us again."""
        unaware = neighbour.id in self._passed_over and neighbour.acked != self.request
        return unaware or super().awaits(neighbour)

    def on_neighbour(self, neighbour: Neighbour[State], before: State | None, new: bool) -> None:
        if neighbour.id in self._passed_over and neighbour.acked == self.request:
            self._passed_over.remove(neighbour.id)
            self.seen.pop(neighbour.id, None)
            self.review_soon()
        self.try_turn()

    def on_roll(self, forgot: bool) -> None:
        if forgot:
            self.seen = {}
            self.review_soon()
            self.try_turn()

    def on_link(self, up: bool) -> None:
        super().on_link(up)
        self.try_turn()

    def on_timer(self, name: str) -> None:
        if name == "turn":
            self.try_turn()
        elif name != "review":
            super().on_timer(name)
        elif self._at_rest():
            self.seen = {}
            self.review()
        else:
            self.set_timer("review", self.now + self.timing.retry * self.random.uniform(0.5, 1))

    def try_turn(self) -> None:
        if self.state.rank is not None and self.ready and not self.awaited and self._looks():
            self.take_turn()
            self.waited()

    def _at_rest(self) -> bool:
        lately = self.now - 3 * self.timing.retry
        near = any(n.state.rank and n.heard_at > lately for n in self.neighbours.values())
        return self.online and self.state.rank is None and not (near or self.awaited)

    def _looks(self) -> bool:
        """False if the turn must wait."""
        air = self._air
        if air is None or not self.parameters.heal:
            return True
        doubted = self.doubted()
        unsure = [n.id for n in self.neighbours.values() if n.lost] + [n.id for n in doubted]
        if (unsure or self.ghosts) and not self.online:
            return False
        blind = [cell for cell in (*unsure, *self.ghosts) if air.channels_of(cell) is None]
        unvouched = any(n.id in blind and not n.lost for n in doubted)
        if unvouched or (blind and self._blind[0] != self.request):
            # The air may be known in a moment. If not, a fresh acknowledgement must do instead.
            if unvouched:
                self.announce_request(self.state)
            self._blind = self.request, self.now + self.settings.round / 2
            self.set_timer("turn", self._blind[1])
            return False
        if blind and self.now < self._blind[1] - self.settings.round / 16:
            return False
        unsure += self.ghosts
        self.recall_ghosts()
        if (moment := self.next_moment()) > self.now:
            self.set_timer("turn", moment)
            return False
        self.seen = {cell: air.channels_of(cell) or () for cell in unsure}
        self._passed_over = {n.id for n in self.neighbours.values() if n.lost}
        return True
