"""The interference graph and its constraints, as the cells report them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from cochannel.networks.model import Cell, Network, Preference, Separation
from cochannel_agents.core.requirements import Needs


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


def with_needs(network: Network, needs: Mapping[str, Needs]) -> Network:
    """Both ends of a constraint report it, so it is taken from the first."""
    index = network.index
    separations = tuple(
        Separation(index[cell], index[rule.cell], *rule[1:])
        for cell in network.ids
        for rule in needs[cell].rules
        if index.get(rule.cell, -1) > index[cell]
    )
    return replace(
        network,
        cells=tuple(_cell(cell, needs[cell]) for cell in network.ids),
        links=tuple(sorted({*network.links, *(each[:2] for each in separations)})),
        separations=separations,
    )


def _cell(cell: str, needs: Needs) -> Cell:
    allowed = None if needs.allowed is None else tuple(needs.channels(None))
    preference = None if needs.preference is None else Preference(*needs.preference)
    return Cell(cell, None, needs.demand, needs.separation, allowed, preference)
