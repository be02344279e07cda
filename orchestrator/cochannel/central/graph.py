"""The interference graph, as the cells report it."""

from collections.abc import Iterable, Mapping, Sequence

from cochannel.networks import Cell, Network


def reported_network(cells: Sequence[str], heard: Mapping[str, Iterable[str]]) -> Network:
    """The graph on `cells`, with a link wherever either end says that it hears the other."""
    index = {cell: i for i, cell in enumerate(cells)}
    links = {
        (min(i, j), max(i, j))
        for cell, i in index.items()
        for other in heard.get(cell, ())
        if (j := index.get(other, i)) != i
    }
    return Network(tuple(map(Cell, cells)), tuple(sorted(links)), name="the cells' reports")
