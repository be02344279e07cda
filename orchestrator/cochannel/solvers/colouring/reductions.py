"""The reductions that shrink a colouring problem."""

from collections.abc import Iterable, Sequence

from cochannel_agents.colouring.work import Graph


def renumbered(colours: Sequence[int]) -> list[int]:
    """The same colour classes, numbered from 0 without gaps."""
    number = {colour: i for i, colour in enumerate(sorted(set(colours)))}
    return [number[colour] for colour in colours]


def subgraph(graph: Graph, cells: Sequence[int]) -> Graph:
    """The links among `cells`, each cell numbered by its place in that list."""
    place = {cell: i for i, cell in enumerate(cells)}
    return [[place[other] for other in graph[cell] if other in place] for cell in cells]


def peel(graph: Graph, degree: int) -> list[int]:
    """The cells that go, in order, when any with fewer than `degree` neighbours left is removed.

    Put back in reverse, each of them finds one of `degree` channels free.
    """
    left = [len(others) for others in graph]
    peeled = [cell for cell, count in enumerate(left) if count < degree]
    for cell in peeled:
        for other in graph[cell]:
            left[other] -= 1
            if left[other] == degree - 1:
                peeled.append(other)
    return peeled


def components(graph: Graph, without: Iterable[int]) -> list[list[int]]:
    """The connected parts that remain without some cells, smallest first."""
    seen = set(without)
    parts = []
    for root in range(len(graph)):
        if root not in seen:
            seen.add(root)
            part = [root]
            for cell in part:
                fresh = [other for other in graph[cell] if other not in seen]
                seen.update(fresh)
                part += fresh
            parts.append(part)
    return sorted(parts, key=len)
