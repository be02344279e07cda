"""Distributed largest first, as described by Hollós et al. (2007).

    discovering --> waiting --turn--> on air, or silent if the band has no channel left
                       ^                 |
                       +-----------------+  a neighbour is heard on our channel, a lower channel
                                            comes free, or a neighbour asks us to step aside

Two cells that have met, that is, each holds an acknowledgement from the other, never collide:

- A choice made before its maker knew of the other is in the acknowledgement, and whoever hears a
  neighbour on its own channel falls silent at once.
- Choices made in turn see each other (see `turns`).
- A choice made without a lost neighbour avoids all that this neighbour may have chosen (see
  `_may_take`).
- A cell that has forgotten a neighbour, or may have been forgotten, looks before it chooses (see
  `forgetting` and `moving`).
"""

from typing import NamedTuple

from cochannel_agents.protocols.common.discovery import Neighbour
from cochannel_agents.protocols.common.stepping_aside import SteppingAside, height
from cochannel_agents.protocols.common.turns import Rank, owns


class Choice(NamedTuple):
    channel: int | None
    rank: Rank | None


class Dlf(SteppingAside[Choice]):
    """Each cell takes the lowest free channel once its higher-ranked neighbours have chosen."""

    state_type = Choice

    def first_state(self) -> Choice:
        return Choice(None, self.rank())

    def take_turn(self) -> None:
        held, rank = self.state.channel, self.state.rank or self.rank()
        free = self._lowest_free(rank)
        if rank.degree < len(self.neighbours) and height(self.spare()) < height(free):
            # Neighbours were found after we stated our degree, which bounds what we may take.
            self.ask_to_move()
            self.try_turn()
            return
        channel = self.choose(free)
        self.announce(Choice(channel, None))
        if channel is not None and channel != held:
            self.tune(channel)
        self.settle()

    def on_neighbour(self, neighbour: Neighbour[Choice], before: Choice | None, new: bool) -> None:
        channel, rank = self.state
        if channel is not None and channel == neighbour.state.channel:
            self.tune()
            self._ask_again(None)
        elif channel is None and rank is None and self.spare() is not None:
            self._ask_again(None)
        super().on_neighbour(neighbour, before, new)

    def spare(self) -> int | None:
        return self._lowest_free(self.rank())

    def ask_to_move(self) -> None:
        self._ask_again(self.state.channel)

    def _ask_again(self, held: int | None) -> None:
        self.settle(False)
        self.announce_request(Choice(held, self.rank()))

    def _lowest_free(self, rank: Rank) -> int | None:
        """Apart from its own."""
        taken = {n.state.channel for n in self.neighbours.values()}
        taken.update([self.state.channel], *self.seen.values())
        lost = [n for n in self.neighbours.values() if n.lost]
        for index, channel in enumerate(self.settings.band()):
            if channel not in taken and self._may_take(index, channel, rank, lost):
                return channel
        return None

    def _may_take(
        self, index: int, channel: int, rank: Rank, lost: list[Neighbour[Choice]]
    ) -> bool:
        """Whether no neighbour can have taken this channel unheard.

        A lost neighbour may be dead, or cut off and choosing too; nothing tells which. Every cell
        keeps two rules, so it can count on the lost one keeping them as well:

        1. Past the first degree + 1 channels, take only what you own against every neighbour.
        2. Take only what you own against the lost ones, and if one of them was last heard waiting,
           nothing from its first degree + 1 channels.

        If the lost neighbour chose in its turn, rule 1 bound it and rule 2 keeps us clear. If it
        went on without us, rule 2 binds both. With none lost, degree + 1 channels always suffice.
        """
        if any(n.state.rank is not None and index <= n.state.rank.degree for n in lost):
            return False
        rivals = self.neighbours if index > rank.degree else [n.id for n in lost]
        return not rivals or owns(self.id, channel, rivals)
