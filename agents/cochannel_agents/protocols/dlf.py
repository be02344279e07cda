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
does not hold. So a cell's request for a turn is acknowledged by its neighbours, and two cells that
have each acknowledged a message of the other never collide:

- An acknowledgement carries any channel that its sender has already chosen, and whoever hears a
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
from cochannel_agents.parts.recolouring import Recolouring, channel_order
from cochannel_agents.parts.turns import Rank, Turns, owns, rank_of


class Choice(NamedTuple):
    """What a cell tells its neighbours."""

    channel: int | None
    rank: Rank | None
    """To state a rank is to ask for a turn. It is None while the cell wants none."""


class Dlf(Protocol, traits=HEALS):
    """Each cell takes the lowest free channel once its higher-ranked neighbours have chosen."""

    messages = STATUSES
    state_type = Choice
    Parameters = HealingParameters

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        """`cell` is its id, and `life` a number that grows each time that it restarts."""
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[Choice] = Neighbours(
            self, self.first_state, self.on_neighbour, fast_retransmit=True
        )
        self.turns = Turns(self.neighbours, self._on_turn)
        self._has_had_turn = False
        # These two *heal*: after faults, they ask for more turns, to get back to low channels.
        self.moves = Moves(self.turns)
        self.recolouring = Recolouring(self.moves, self._best_other_channel, self._ask_to_move)

    # The paper's rule.

    def first_state(self) -> Choice:
        """A cell starts with no channel, and states its rank to ask for a turn."""
        return Choice(None, rank_of(self.neighbours))

    def take_turn(self, rank: Rank) -> None:
        """Take the lowest free channel, and announce it with no rank, so lower ranks can go on."""
        channel = self._lowest_free(rank)
        self.neighbours.announce(Choice(channel, None))
        if channel is not None:
            self.tune(channel)
        self.settle()  # This tells the run's record that the cell has nothing left to negotiate.

    def _lowest_free(self, rank: Rank) -> int | None:
        """The lowest channel that is used neither by a neighbour nor by this cell itself.

        With no faults the cell has no channel yet, nothing is `sensed` and nobody is `lost`, so
        only the neighbours' announced channels count.
        """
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
            # The two chose before they knew of each other. To tune to nothing is to fall silent.
            self.tune()
            self._ask_for_turn(None)
        elif channel is None and rank is None and self._best_other_channel() is not None:
            self._ask_for_turn(None)  # The band was full at its last turn, and is not now.
        self.recolouring.on_neighbour(neighbour)
        if self.turns.passed_over:  # This is so only after a fault.
            self.moves.on_neighbour(neighbour)
        self.turns.try_turn()

    # When messages are lost, or cells come and go.

    def _on_turn(self) -> None:
        """With no faults, a cell has one turn, and this just calls `take_turn`."""
        held, rank = self.neighbours.own_state
        assert rank is not None
        if self._rank_is_outdated(rank):
            self._ask_to_move()
            self.turns.try_turn()
        elif self._has_had_turn and self.recolouring.prefers_to_stay(self._lowest_free(rank)):
            self.neighbours.announce(Choice(held, None))
            self.settle()
        else:
            self._has_had_turn = True
            self.take_turn(rank)

    def _rank_is_outdated(self, rank: Rank) -> bool:
        """Whether neighbours were found after the cell asked, and that costs it a lower channel.

        By rule 1 of `_may_take`, the degree that a cell has stated limits what it may take.
        """
        if rank.degree >= len(self.neighbours):
            return False
        return channel_order(self._best_other_channel()) < channel_order(self._lowest_free(rank))

    def _best_other_channel(self) -> int | None:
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
        """Whether no lost neighbour could have taken this channel without our hearing of it.

        `index` is the channel's place in the band, from 0. A lost neighbour may be dead, or cut off
        and choosing too; nothing tells which. But of any two cells just one *owns* each channel,
        as both can work out from their ids. All cells keep two rules:

        1. Past the first degree + 1 channels, take only what you own against every neighbour.
        2. Take only what you own against the lost ones. If one of them was last heard waiting for
           its turn, take none of its first degree + 1 channels either.

        Say that B, of degree 2, was waiting when A lost it. If B still hears A, it takes one of
        channels 1 to 3, or one that it owns against A. If B has lost A too, it takes one that it
        owns against A. So A is safe on a channel from 4 up that A owns against B.

        With no neighbour lost, the first degree + 1 channels always hold a free one.
        """
        if any(n.state.rank is not None and index <= n.state.rank.degree for n in lost):
            return False
        rivals = self.neighbours.known if index > rank.degree else [n.id for n in lost]
        return not rivals or owns(self.id, channel, rivals)
