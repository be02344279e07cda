"""Lower bounds on the count and the span, under demands and separations.

Each holds for any part of a network, and is strongest on a clique, whose channels all differ.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.cliques import cliques
from cochannel.solvers.problem import Problem, lowest

_LEVELS = 6
"""At most this many separations are tried as the least within a clique."""
_PATH_CLIQUES = 4
_PATH_CALLS = 120
_PATH_ROUNDS = 120


class Star(NamedTuple):
    """A bound on the span that is linear in the demands of a centre and the cells around it."""

    centre: int
    others: tuple[int, ...]
    per_centre: int
    per_other: int
    constant: int

    def span(self, demand: Sequence[int]) -> int:
        around = sum([demand[cell] for cell in self.others])
        return self.per_centre * demand[self.centre] + self.per_other * around + self.constant


def star(problem: Problem, clique: Sequence[int], centre: int) -> Star:
    """The lemma that Mandal quotes from Ghosh, Sinha and Das, for any clique.

    Let s0 be the centre's own separation, s1 its least to the others and s2 theirs among
    themselves. Two successive channels of the centre are s0 apart or, with k others between them,
    2 s1 + (k − 1) s2. So each other call costs s2, and each such interval min(s0, 2 s1 − s2) more.
    """
    gaps, others = problem.gaps, tuple(cell for cell in clique if cell != centre)
    s1 = min(gaps[centre][cell] for cell in others)
    among = [gaps[a][b] for a in others for b in others if a < b]
    s2 = min([s1, *among, *(problem.own[cell] for cell in others if problem.demand[cell] > 1)])
    interval = min(problem.own[centre], 2 * s1 - s2)
    return Star(centre, others, interval, s2, 1 - interval)


def count_bounds(problem: Problem, budget: Budget) -> dict[str, int]:
    heaviest = max(problem.demand)
    for clique in cliques(problem, budget):
        heaviest = max(heaviest, sum(problem.demand[cell] for cell in clique))
    if problem.uniform:
        return {"clique": heaviest}
    forced = 0
    for mask, demand in zip(problem.allowed, problem.demand, strict=True):
        forced |= mask if mask > 0 and mask.bit_count() == demand else 0
    return {"clique": heaviest, "fixed": forced.bit_count()}


def span_bounds(
    problem: Problem, budget: Budget, paths: bool = True, known: float = math.inf
) -> dict[str, int]:
    """The dearest, on paths, is left out if the others meet a span that is `known`."""
    demand = problem.demand
    found = {"co_site": max((d - 1) * own + 1 for d, own in zip(demand, problem.own, strict=True))}
    if not problem.uniform:
        masks = [mask for mask, d in zip(problem.allowed, demand, strict=True) if d and mask]
        top = min((mask.bit_length() for mask in masks if mask > 0), default=math.inf)
        found["allowed"] = int(max(0, max(map(lowest, masks), default=0) - top + 2))
    levels = sorted({gap for gaps in problem.gaps for gap in gaps.values()})
    levels = levels[:: math.ceil(len(levels) / _LEVELS) or 1] if paths else levels[:1]
    trees: dict[tuple[int, ...], int] = {}
    stars = 0
    for number, level in enumerate(levels):
        turn = budget.share(1 / (len(levels) + 1 - number))
        for clique in cliques(problem, turn, level):
            centres = sorted(clique, key=lambda cell: -demand[cell])[:3]
            stars = max(stars, *(star(problem, clique, c).span(demand) for c in centres))
            trees[tuple(sorted(clique))] = _tree_of_calls(problem, clique)
            turn.spend(8 * len(clique) ** 2 * STEP)
    if trees:
        found |= {"star": stars, "spanning_tree": max(trees.values()) + 1}
    if trees and paths and max(found.values()) < known:
        best = sorted(trees, key=lambda clique: -trees[clique])[:_PATH_CLIQUES]
        path = max(_path(problem, clique, budget) for clique in best)
        found["hamiltonian_path"] = max(path + 1, found["spanning_tree"])
    return found


def _tree_of_calls(problem: Problem, clique: Sequence[int]) -> int:
    """The lightest spanning tree. Every further call of a cell hangs on by its lightest edge."""
    matrix = _matrix(problem, clique)
    further = (min(row) * (problem.demand[c] - 1) for c, row in zip(clique, matrix, strict=True))
    # Two calls of one cell can stand in for each other, so one of each cell carries the tree.
    return round(_tree(matrix, [0.0] * len(clique))[0]) + sum(further)


def _path(problem: Problem, clique: Sequence[int], budget: Budget) -> int:
    """Held and Karp's (1971) bound on the shortest Hamiltonian path.

    In order of channel, a clique's calls form a path that is no longer than the span. A path is a
    tree in which no call has more than two edges, so tolls on those with more raise the bound.
    """
    calls = [cell for cell in clique for _ in range(problem.demand[cell])]
    if len(calls) > _PATH_CALLS:
        return 0
    matrix, tolls = _matrix(problem, calls), [0.0] * len(calls)
    best, stride = 0.0, sum(map(sum, matrix)) / len(calls) ** 2 / 4
    for _ in range(_PATH_ROUNDS):
        if not budget.spend(2 * len(calls) ** 2 * STEP):
            break
        length, degrees = _tree(matrix, tolls)
        ends = sorted(range(len(calls)), key=tolls.__getitem__)[:2]
        best = max(best, length - 2 * sum(tolls) + sum(tolls[end] for end in ends))
        for end in ends:
            degrees[end] += 1
        if max(degrees) == 2:
            break
        tolls = [toll + stride * (degree - 2) for toll, degree in zip(tolls, degrees, strict=True)]
        stride *= 0.95
    return math.ceil(best - 1e-6)


def _matrix(problem: Problem, cells: Sequence[int]) -> list[list[int]]:
    return [[problem.own[a] if a == b else problem.gaps[a][b] for b in cells] for a in cells]


def _tree(matrix: list[list[int]], tolls: list[float]) -> tuple[float, list[int]]:
    """Prim's algorithm, each edge paying the tolls of both its ends. Gives length and degrees."""
    reach = dict.fromkeys(range(1, len(matrix)), (math.inf, 0))
    length, degrees, last = 0.0, [0] * len(matrix), 0
    while reach:
        for node, (known, _) in reach.items():
            if (edge := matrix[last][node] + tolls[last] + tolls[node]) < known:
                reach[node] = edge, last
        last = min(reach, key=reach.__getitem__)
        edge, parent = reach.pop(last)
        length += edge
        degrees[last] += 1
        degrees[parent] += 1
    return length, degrees
