"""What a method is given, and where it leaves its best answer so far."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from cochannel.networks.model import Network
from cochannel.solvers.budget import Budget


class Answer(NamedTuple):
    colours: list[int]
    """For each cell, its channel's place in the list of channels."""
    value: float


@dataclass
class Search:
    """A method keeps `best` and `bound` true at every moment, so it can be stopped at any."""

    network: Network
    channels: int
    """How many channels there are."""
    start: list[int] | None
    budget: Budget
    random: Random
    watch: Callable[[float, float], None] | None = None
    best: Answer | None = None
    bound: float = 0

    def tell(self) -> None:
        if self.watch is not None and self.best is not None:
            self.watch(self.best.value, self.bound)
