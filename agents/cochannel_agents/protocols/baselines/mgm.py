"""Maximum gain messages (Maheswaran, Pearce and Tambe 2004).

A cell shares its channel and its gain: the conflicts that its best move would remove. It moves once
a gain has stood for a round and beats every neighbour's, so neighbours do not move together, and
each move lowers the number of conflicts.

Nobody waits for a particular message. Beacons repair a lost one, and the largest gain anywhere can
always move, so there is no deadlock. A larger gain that is never used may be a dead cell's, so a
cell that has given way for long moves all the same.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.api import Discovering, Neighbour
from cochannel_agents.core.protocol import Traits


class Offer(NamedTuple):
    channel: int
    gain: int = 0


class Mgm(Discovering[Offer], traits=Traits(paced=True)):
    """Cells exchange channels, then gains, and the largest gain among neighbours moves."""

    state_type = Offer

    @dataclass(frozen=True)
    class Parameters:
        patience: int = 20
        """The rounds for which a cell gives way to a larger gain. Then it may move regardless."""

        def __post_init__(self) -> None:
            if self.patience < 0:
                raise ValueError(f"patience cannot be negative, but is {self.patience}")

    def on_start(self) -> None:
        self.offer: Offer | None = None
        self.busy = True
        self.waited = 0
        self.settled = False
        if self.present_channel is not None:
            self.move(self.present_channel)

    def on_discovered(self) -> None:
        if self.offer is None:
            self.move(self.random.choice(self.band()))
        self.busy = False
        self.wake()

    def on_neighbour(self, neighbour: Neighbour[Offer]) -> None:
        self.wake()

    on_neighbour_gone = on_neighbour

    def wake(self) -> None:
        if not self.busy:
            self.busy, length = True, self.settings.round
            self.set_timer("round", (math.floor(self.now / length + 1e-3) + 1) * length)

    def on_timer(self, name: str) -> None:
        assert self.offer is not None
        channel, self.busy = self.offer.channel, False
        offers = {each.id: each.state for each in self.neighbours.values() if each.state}
        around = [each.channel for each in offers.values()]
        around += [each.channel for each in self.fixed_neighbours]
        clash = self.settings.conflict
        mine = sum(clash(channel, theirs) for theirs in around)
        if not self.settings.permits(channel):
            mine = len(around) + 1  # Worse than any in the band.
        costs = {c: sum(clash(c, theirs) for theirs in around) for c in self.band()} if mine else {}
        gain = max(0, mine - min(costs.values(), default=0))
        if gain != self.offer.gain:
            self.offer, self.waited = Offer(channel, gain), 0
            self.share(self.offer)
        elif gain and self.may_move(gain, offers):
            self.move(self.random.choice([c for c in costs if costs[c] == mine - gain]))
        if gain:
            self.wake()
        if self.settled != (gain == 0):
            self.settled = gain == 0
            self.settle(self.settled)

    def may_move(self, gain: int, offers: dict[str, Offer]) -> bool:
        """Neighbours that run out of patience together must seldom move together."""
        self.waited += 1
        largest = all((gain, self.id) > (each.gain, cell) for cell, each in offers.items())
        return largest or (self.waited > self.parameters.patience and self.random.random() < 0.2)

    def move(self, channel: int) -> None:
        self.offer = Offer(channel)
        self.tune(channel)
        self.share(self.offer)

    def band(self) -> Sequence[int]:
        """If the band has no limit, use one more channel than neighbours, so that one is free."""
        count = len(self.neighbours) + len(self.fixed_neighbours)
        return self.settings.channels or range(1, count + 2)
