"""Runs the methods that give each cell one of several interchangeable channels."""

from collections.abc import Callable

from cochannel.solvers.graph import renumbered
from cochannel.solvers.planning import Planning
from cochannel.solvers.search import Search

THROUGHPUT_CHANNELS = (1, 2, 3, 4)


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
        if search.best is not None and max(search.best.colours) < len(channels):
            planning.keep([[channels[c]] for c in search.best.colours], search.best.value)
        elif search.best is not None:
            planning.impossible = search.bound > len(channels)
            planning.remark = f"at least {search.bound} are needed, and {search.best.value} suffice"
