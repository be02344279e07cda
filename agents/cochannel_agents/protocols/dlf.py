"""Distributed largest first (DLF), as described by Hollós et al. (2007).

Each cell finds its neighbours, and tells them how many it has. That number, with a random
tie-break, is its *rank*. Once every neighbour of higher rank has chosen, it is the cell's *turn*:
it takes the lowest channel that no neighbour has, and announces it. `parts/turns.py` decides when
that is, and `take_turn` below is the choice.

    discovering --> waiting --turn--> on air, or silent if the band has no channel left
                       ^                 |
                       +-----------------+  a neighbour is heard on our channel, a lower channel
                                            comes free, or a neighbour asks us to move

The paper assumes that no message is lost and no cell fails. All else in this file is for when that
does not hold. Two cells that have each acknowledged a message of the other never collide:

- A choice made before its maker knew of the other is in the acknowledgement, and whoever hears a
  neighbour on its own channel falls silent at once.
- Of two choices made in turn, the later sees the earlier.
- A choice made without a *lost* neighbour, one that has stopped answering, avoids all that this
  neighbour may have chosen (see `_may_take`).
- A cell forgets a neighbour that has long been off the air. Before either of the two chooses again,
  it senses the other's channel (see `parts/moves.py`).
"""

from typing import NamedTuple

from cochannel_agents.core.messages import STATUSES
from cochannel_agents.core.protocol import Protocol
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.healing import HEALS, HealingParameters
from cochannel_agents.parts.moves import Moves
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.parts.recolouring import Recolouring, height
from cochannel_agents.parts.turns import Rank, Turns, owns, rank_of


class Choice(NamedTuple):
    """What a cell tells its neighbours."""

    channel: int | None
    rank: Rank | None
    """Present while the cell waits for a turn."""


class Dlf(Protocol, traits=HEALS):
    """Each cell takes the lowest free channel once its higher-ranked neighbours have chosen."""

    messages = STATUSES
    state_type = Choice
    Parameters = HealingParameters

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[Choice] = Neighbours(
            self, self.first_state, self.on_neighbour, fast_retransmit=True
        )
        self.turns = Turns(self.neighbours, self._on_turn)
        # These two heal after faults. They ask for further turns, to move to lower channels.
        self.moves = Moves(self.turns)
        self.recolouring = Recolouring(self.moves, self._spare, self._ask_to_move)

    # The paper's rule.

    def first_state(self) -> Choice:
        """No channel yet, and a rank, which asks for a turn."""
        return Choice(None, rank_of(self.neighbours))

    def take_turn(self, rank: Rank) -> None:
        held = self.neighbours.own_state.channel
        # A cell's first turn takes the lowest free channel. A later one may keep what it holds.
        channel = self.recolouring.choose(self._lowest_free(rank))
        self.neighbours.announce(Choice(channel, None))
        if channel is not None and channel != held:
            self.tune(channel)
        self.settle()

    def _lowest_free(self, rank: Rank) -> int | None:
        """The lowest channel that is used neither by a neighbour nor by this cell itself."""
        taken = {n.state.channel for n in self.neighbours}
        taken.update([self.neighbours.own_state.channel], *self.moves.sensed.values())
        lost = [n for n in self.neighbours if n.lost]
        for index, channel in enumerate(self.settings.band()):
            if channel not in taken and self._may_take(index, channel, rank, lost):
                return channel
        return None

    # Events.

    def on_start(self) -> None:
        self.neighbours.on_start()

    def on_message(self, packet: Packet, signal: float) -> None:
        self.neighbours.on_message(packet, signal)

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)
        self.turns.try_turn()

    def on_neighbour(self, neighbour: Neighbour[Choice], before: Choice | None, new: bool) -> None:
        """A neighbour is new, has a new state, or has acknowledged our request for a turn."""
        channel, rank = self.neighbours.own_state
        if channel is not None and channel == neighbour.state.channel:
            self.tune()  # The two chose before they knew of each other, so this one falls silent.
            self._ask_for_turn(None)
        elif channel is None and rank is None and self._spare() is not None:
            self._ask_for_turn(None)  # The band was full at its last turn, and is not now.
        self.recolouring.on_neighbour(neighbour)
        self.moves.on_neighbour(neighbour)
        self.turns.try_turn()

    # When messages are lost, or cells come and go.

    def _on_turn(self) -> None:
        """The degree in our rank bounds what we may take, so it may have to be stated afresh."""
        rank = self.neighbours.own_state.rank
        assert rank is not None
        found_more = rank.degree < len(self.neighbours)
        if found_more and height(self._spare()) < height(self._lowest_free(rank)):
            self._ask_to_move()
            self.turns.try_turn()
        else:
            self.take_turn(rank)

    def _spare(self) -> int | None:
        """The lowest other channel that the cell could take, if it asked for a turn now."""
        return self._lowest_free(rank_of(self.neighbours))

    def _ask_to_move(self) -> None:
        self._ask_for_turn(self.neighbours.own_state.channel)

    def _ask_for_turn(self, channel_meanwhile: int | None) -> None:
        self.settle(False)
        self.neighbours.announce_request(Choice(channel_meanwhile, rank_of(self.neighbours)))

    def _may_take(
        self, index: int, channel: int, rank: Rank, lost: list[Neighbour[Choice]]
    ) -> bool:
        """Whether no neighbour can have taken this channel, the band's `index`th, unheard.

        A lost neighbour may be dead, or cut off and choosing too; nothing tells which. `owns` gives
        each channel to just one of any two cells, with no message. Every cell keeps two rules, so
        it can count on the lost one keeping them as well:

        1. Past the first degree + 1 channels, take only what you own against every neighbour.
        2. Take only what you own against the lost ones, and if one of them was last heard waiting,
           nothing from its first degree + 1 channels.

        If the lost neighbour chose in its turn, rule 1 bound it and rule 2 keeps us clear. If it
        went on without us, rule 2 binds both. With none lost, degree + 1 channels always suffice.
        """
        if any(n.state.rank is not None and index <= n.state.rank.degree for n in lost):
            return False
        rivals = self.neighbours.known if index > rank.degree else [n.id for n in lost]
        return not rivals or owns(self.id, channel, rivals)
