"""Recolouring the cells around one cell, while all others keep their colours."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from cochannel_agents.colouring.clique import growing_cliques
from cochannel_agents.colouring.tabu import tabu_colouring
from cochannel_agents.colouring.work import STEP, Allowance, size

PASSES, MOST_WORK = 250, 0.1
"""One try to do with a colour less: passes over the links, and at most these nominal seconds."""
TRIES = 5
"""A search that fails is mostly trapped, so several short ones do better than one long one."""


class Row(NamedTuple):
    """What one cell knows: its colour, and its neighbours with theirs."""

    cell: str
    colour: int
    neighbours: tuple[str, ...]
    colours: tuple[int, ...]


def recolour_ball(rows: Sequence[Row], enough: int, seed: int) -> dict[str, int]:
    """A colour for the cell of each row. It uses few, but does not try for fewer than `enough`."""
    rows = sorted({row.cell: row for row in rows if row.colour >= 0}.values())
    place = {row.cell: index for index, row in enumerate(rows)}
    links: list[set[int]] = [set() for _ in rows]
    fixed = []
    for index, row in enumerate(rows):
        for other, colour in zip(row.neighbours, row.colours, strict=False):
            if other not in place:
                fixed += [(index, colour)] if colour >= 0 else []
            elif other != row.cell:
                links[index].add(place[other])
                links[place[other]].add(index)
    graph = [sorted(others) for others in links]
    colours = [row.colour for row in rows]
    work = min(MOST_WORK, PASSES * size(graph) * STEP)
    if colours and max(colours) >= enough:
        *_, clique = growing_cliques(graph, Allowance(work))
        enough, random = max(enough, len(clique)), Random(seed)
        failures = 0
        while max(colours) >= enough and failures < TRIES:
            fewer = tabu_colouring(graph, colours, max(colours), Allowance(work), random, fixed)
            colours, failures = fewer or colours, failures + (fewer is None)
    return dict(zip(place, colours, strict=True))
