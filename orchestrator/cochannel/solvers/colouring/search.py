"""Runs the methods that give each cell one of several interchangeable channels."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

from cochannel.networks.model import Network
from cochannel.solvers.budget import Budget
from cochannel.solvers.colouring.reductions import renumbered
from cochannel.solvers.planning import Planning, Watcher

THROUGHPUT_CHANNELS = (1, 2, 3, 4)


@dataclass
class Search:
    """As a `Planning`, but in colours: the places of channels in their list."""

    network: Network
    channels: int
    """How many channels there are."""
    start: list[int] | None
    budget: Budget
    random: Random
    watch: Watcher | None = None
    best: list[int] = field(default_factory=list)
    """Empty until there is an answer. It may have more colours than there are channels."""
    value: float = 0
    bound: float = 0

    def tell(self) -> None:
        if self.watch is not None:
            self.watch(self.value, self.bound)


def colour(method: Callable[[Search], None], planning: Planning) -> None:
    network, start = planning.network, planning.start
    throughput = planning.objective == "throughput"
    unlimited = range(1, len(network.cells) + 1)
    channels = planning.channels or (THROUGHPUT_CHANNELS if throughput else unlimited)
    if planning.objective == "span":
        channels = sorted(channels)
    colours = None
    if start is not None and all(len(each) == 1 for each in start):
        colours = renumbered([channel for (channel,) in start])
    search = Search(
        network, len(channels), colours, planning.budget, planning.random, planning.watch
    )
    try:
        method(search)
    finally:  # Ctrl-C too leaves the best so far.
        planning.bound = search.bound
        if search.best and max(search.best) < len(channels):
            planning.keep([[channels[c]] for c in search.best], search.value)
        elif search.best:
            planning.impossible = search.bound > len(channels)
            planning.remark = f"at least {search.bound} are needed, and {search.value} suffice"
