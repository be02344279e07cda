"""The distributed stochastic algorithm, variant B (Zhang, Wang, Xing and Wittenburg 2005).

As published, cells decide in lockstep, on the channels of the round before. So a cell decides at
each whole round on its clock, and moves a quarter of a round later, when the others have decided.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from cochannel_agents.api import Discovering, Neighbour
from cochannel_agents.core.protocol import Traits


class Dsa(Discovering[int], traits=Traits(paced=True)):
    """Each round a cell in conflict may take the best other channel, if that is no worse."""

    @dataclass(frozen=True)
    class Parameters:
        probability: float = 0.7
        """The chance that a cell moves in a round in which it could."""

        def __post_init__(self) -> None:
            if not 0 <= self.probability <= 1:
                raise ValueError(f"probability must be from 0 to 1, not {self.probability}")

    def on_start(self) -> None:
        self.channel = self.next = self.present_channel
        self.busy = True
        self.settled = False
        self.move()

    def on_discovered(self) -> None:
        if self.channel is None:
            self.next = self.random.choice(self.band())
            self.move()
        self.busy = False
        self.wake()

    def on_neighbour(self, neighbour: Neighbour[int]) -> None:
        self.wake()

    on_neighbour_gone = on_neighbour

    def wake(self) -> None:
        if not self.busy:
            self.busy, length = True, self.settings.round
            self.set_timer("decide", (math.floor(self.now / length + 1e-3) + 1) * length)

    def on_timer(self, name: str) -> None:
        if name == "move":
            self.move()
            self.busy = False
            self.wake()
            return
        assert self.channel is not None
        around = [each.state for each in self.neighbours.values() if each.state is not None]
        around += [each.channel for each in self.fixed_neighbours]
        clash = self.settings.conflict
        mine = sum(clash(self.channel, theirs) for theirs in around)
        if not self.settings.permits(self.channel):
            mine = len(around) + 1  # Worse than any in the band.
        if self.settled != (mine == 0):
            self.settled = mine == 0
            self.settle(self.settled)
        if self.settled:
            self.busy = False
            return
        others = {c: sum(clash(c, theirs) for theirs in around) for c in self.band()}
        others.pop(self.channel, None)
        least = min(others.values(), default=math.inf)
        if least <= mine and self.random.random() < self.parameters.probability:
            self.next = self.random.choice([each for each in others if others[each] == least])
        self.set_timer("move", self.now + self.settings.round / 4)

    def move(self) -> None:
        if self.next is not None:
            self.channel, self.next = self.next, None
            self.tune(self.channel)
            self.share(self.channel)

    def band(self) -> Sequence[int]:
        """If the band has no limit, use one more channel than neighbours, so that one is free."""
        count = len(self.neighbours) + len(self.fixed_neighbours)
        return self.settings.channels or range(1, count + 2)
