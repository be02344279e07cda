"""Colourings in which each cell in turn takes the lowest colour that is free."""

import heapq
from collections.abc import Iterable
from random import Random

from cochannel.solvers.budget import STEP, Budget
from cochannel_agents.colouring.work import Graph

UNCOLOURED = -1


def first_fit(graph: Graph, order: Iterable[int], colours: list[int]) -> list[int]:
    """Colour the cells of `order`, in place."""
    for cell in order:
        taken = {colours[other] for other in graph[cell]}
        colour = 0
        while colour in taken:
            colour += 1
        colours[cell] = colour
    return colours


def dsatur(graph: Graph, budget: Budget) -> list[int]:
    """Brélaz (1979): next is the cell that sees most colours, then the one with most links.

    If time runs out, the remaining cells go by their number of links alone.
    """
    cells = len(graph)
    order = sorted(range(cells), key=lambda cell: -len(graph[cell]))
    key = [0] * cells  # The place in `order`, less `cells` for each colour seen.
    for place, cell in enumerate(order):
        key[cell] = place
    queue = list(range(cells))
    seen = [0] * cells  # A bit for each colour.
    colours = [UNCOLOURED] * cells
    for _ in range(cells):
        while colours[cell := order[heapq.heappop(queue) % cells]] != UNCOLOURED:
            pass
        if not budget.spend((20 + 2 * len(graph[cell])) * STEP):
            break
        lowest_free = ~seen[cell] & (seen[cell] + 1)
        colours[cell] = lowest_free.bit_length() - 1
        for other in graph[cell]:
            if colours[other] == UNCOLOURED and not seen[other] & lowest_free:
                seen[other] |= lowest_free
                key[other] -= cells
                heapq.heappush(queue, key[other])
    return first_fit(graph, [cell for cell in order if colours[cell] == UNCOLOURED], colours)


def recolour(graph: Graph, colours: list[int], random: Random) -> list[int]:
    """One pass of Culberson's iterated greedy. Going class by class, it never adds a colour."""
    classes: list[list[int]] = [[] for _ in range(max(colours) + 1)]
    for cell, colour in enumerate(colours):
        classes[colour].append(cell)
    classes.reverse()
    draw = random.random()
    if draw < 0.3:
        random.shuffle(classes)
    elif draw < 0.6:
        classes.sort(key=len, reverse=True)
    order = [cell for members in classes for cell in members]
    return first_fit(graph, order, [UNCOLOURED] * len(graph))
