"""Communication-free learning (Leith and Clifford 2006).

As published, cells act in lockstep. So a cell draws at each whole round on its clock, and scans
half a round later, when the others have drawn.
"""

import math
from dataclasses import dataclass

from cochannel_agents.api import Protocol


class Cfl(Protocol):
    """A cell keeps a channel that it has to itself, and else learns to draw others. No messages."""

    senses = True

    @dataclass(frozen=True)
    class Parameters:
        b: float = 0.1
        """The share of its probabilities that a conflict moves to the other channels."""

        def __post_init__(self) -> None:
            if not 0 < self.b <= 1:
                raise ValueError(f"b must be above 0 and at most 1, not {self.b}")

    def on_start(self) -> None:
        present, band = self.present_channel, self.settings.channels or (1,)
        self.p = dict.fromkeys(band, 1 / len(band))
        self.channel = self.random.choice(band) if present is None else present
        self.tune(self.channel)
        self.alone = False
        self.set_timer("scan", self.next(1 / 2))

    def next(self, phase: float) -> float:
        length = self.settings.round
        return (math.floor(self.now / length - phase + 1e-3) + 1 + phase) * length

    def on_timer(self, name: str) -> None:
        if name == "draw":
            (channel,) = self.random.choices(list(self.p), list(self.p.values()))
            if channel != self.channel:
                self.channel = channel
                self.tune(channel)
            return
        self.set_timer("scan", self.next(1 / 2))
        if (heard := self.scan()) is None:
            return
        alone = not any(self.settings.conflict(self.channel, each.channel) for each in heard)
        alone &= self.settings.permits(self.channel)
        if alone != self.alone:
            self.alone = alone
            self.settle(alone)
            if alone:
                self.p = {c: float(c == self.channel) for c in self.p}
        if not alone:
            self.learn(len(heard))
            self.set_timer("draw", self.next(0))

    def learn(self, neighbours: int) -> None:
        if self.settings.channels is None and neighbours >= len(self.p):
            # If the band has no limit, use one more channel than neighbours, so that one is free.
            self.p = dict.fromkeys(range(1, neighbours + 2), 1 / (neighbours + 1))
        b = self.parameters.b
        if others := len(self.p) - (self.channel in self.p):
            self.p = {c: (1 - b) * p + b / others * (c != self.channel) for c, p in self.p.items()}
