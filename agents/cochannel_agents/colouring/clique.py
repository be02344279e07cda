"""Cliques. Their cells all need different channels, so any clique is a lower bound."""

from collections.abc import Iterator

from cochannel_agents.colouring.work import STEP, Allowance, Graph

_ROOTS = 512
"""Cells searched from at once. Bit sets cover only their surroundings, which bounds memory."""


def greedy_clique(graph: Graph) -> list[int]:
    """A maximal clique of cells with many links, in linear time."""
    clique = []
    common = set(range(len(graph)))
    for cell in sorted(common, key=lambda cell: -len(graph[cell])):
        if cell in common:
            clique.append(cell)
            common.intersection_update(graph[cell])
    return clique


def growing_cliques(graph: Graph, budget: Allowance) -> Iterator[list[int]]:
    """Ever larger cliques. The last is a largest one, unless time ran out."""
    best = greedy_clique(graph)
    yield best
    order = sorted(range(len(graph)), key=lambda cell: -len(graph[cell]))
    rank = {cell: i for i, cell in enumerate(order)}
    # Each clique is looked for from its last cell in the order, which is its root.
    for first in range(0, len(order), _ROOTS):
        roots = [cell for cell in order[first : first + _ROOTS] if len(graph[cell]) >= len(best)]
        if not roots or budget.left <= 0:
            return
        around = set(roots).union(*(graph[root] for root in roots))
        cells = sorted((c for c in around if rank[c] <= rank[roots[-1]]), key=rank.__getitem__)
        bit = {cell: 1 << i for i, cell in enumerate(cells)}
        links = []
        for cell in cells:
            if not budget.spend((10 + len(graph[cell])) * STEP):
                return
            links.append(sum(bit.get(other, 0) for other in graph[cell]))
        places = range(len(cells) - len(roots), len(cells))
        for look in (_dive, _branch):
            for root in places:
                for found in look(links, root, len(best), budget):
                    best = [cells[i] for i in found]
                    yield best


def _dive(links: list[int], root: int, beat: int, budget: Allowance) -> Iterator[list[int]]:
    """One greedy try, which gives the exact search a good size to prune with."""
    clique = [root]
    candidates = links[root] if budget.left > 0 else 0
    while candidates:
        clique.append((candidates & -candidates).bit_length() - 1)
        candidates &= links[clique[-1]]
    budget.spend((10 + 2 * len(clique)) * STEP)
    if len(clique) > beat:
        yield clique


def _branch(links: list[int], root: int, beat: int, budget: Allowance) -> Iterator[list[int]]:
    """Branch and bound: a clique holds at most one cell of each colour (Tomita and Seki 2003)."""
    candidates = links[root] & ((1 << root) - 1)
    if candidates.bit_count() < beat or budget.left <= 0:
        return
    clique = [root]
    stack = [(candidates, _by_colour(links, candidates, budget))]
    while stack and budget.left > 0:
        candidates, branches = stack.pop()
        if not branches or len(clique) + branches[-1][0] <= beat:
            clique.pop()
            continue
        _, cell = branches.pop()
        stack.append((candidates ^ (1 << cell), branches))
        clique.append(cell)
        candidates &= links[cell]
        if not candidates and len(clique) > beat:
            beat = len(clique)
            yield clique.copy()
        stack.append((candidates, _by_colour(links, candidates, budget)))


def _by_colour(links: list[int], cells: int, budget: Allowance) -> list[tuple[int, int]]:
    """A greedy colouring of a bit set, as (colour, cell) in order of colour, counted from 1."""
    coloured = []
    colour = 0
    while cells:
        colour += 1
        free = cells
        while free:
            bit = free & -free
            cell = bit.bit_length() - 1
            coloured.append((colour, cell))
            cells ^= bit
            free ^= bit | (free & links[cell])
    budget.spend((20 + 4 * len(coloured)) * STEP)
    return coloured
