"""Distributed largest first, as described by Hollós et al. (2007).

    discovering --> waiting --turn--> on air, or silent if the band has no channel left
                       ^                 |
                       +-----------------+  a neighbour is heard on our channel,
                                            or a channel comes free for a silent cell

Two cells that have met, that is, each holds an acknowledgement from the other, never collide:

- A choice made before its maker knew of the other is in the acknowledgement, and whoever hears a
  neighbour on its own channel falls silent at once.
- Choices made in turn see each other (see `turns`).
- A choice made without a lost neighbour avoids all that this neighbour may have chosen (see
  `_may_take`).
"""

from typing import NamedTuple

from cochannel_agents.protocols.common.discovery import Neighbour
from cochannel_agents.protocols.common.turns import Rank, TurnTaking, owns


class Choice(NamedTuple):
    channel: int | None
    rank: Rank | None


class Dlf(TurnTaking[Choice]):
    """Each cell takes the lowest free channel once its higher-ranked neighbours have chosen."""

    state_type = Choice

    def first_state(self) -> Choice:
        return Choice(None, self.rank())

    def take_turn(self) -> None:
        channel = self._lowest_free(self.state.rank or self.rank())
        if channel is None and self._lowest_free(self.rank()) is not None:
            # Neighbours were found after we stated our degree, which bounds what we may take.
            self.announce_request(self.first_state())
            self.try_turn()
            return
        self.announce(Choice(channel, None))
        if channel is not None:
            self.tune(channel)
        self.settle()

    def on_neighbour(self, neighbour: Neighbour[Choice], before: Choice | None, new: bool) -> None:
        channel, rank = self.state
        if channel is not None and channel == neighbour.state.channel:
            self.tune()
            self._ask_again()
        elif channel is None and rank is None and self._lowest_free(self.rank()) is not None:
            self._ask_again()
        self.try_turn()

    def _ask_again(self) -> None:
        self.settle(False)
        self.announce_request(self.first_state())

    def _lowest_free(self, rank: Rank) -> int | None:
        taken = {n.state.channel for n in self.neighbours.values()}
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
