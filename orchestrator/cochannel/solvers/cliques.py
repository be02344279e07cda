"""The cliques of a problem, on which its bounds are computed."""

from collections.abc import Iterator

from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.problem import Problem
from cochannel_agents.colouring.clique import growing_cliques
from cochannel_agents.colouring.work import Graph


def cliques(problem: Problem, budget: Budget, least: int = 1) -> Iterator[list[int]]:
    """Cliques of two cells or more in which every separation is at least `least`."""
    graph = [[other for other, gap in gaps.items() if gap >= least] for gaps in problem.gaps]
    *_, largest = growing_cliques(graph, budget.share(0.5))
    if len(largest) > 1:
        yield largest
        yield from _maximal(graph, budget)


def _maximal(graph: Graph, budget: Budget) -> Iterator[list[int]]:
    """Until time runs out (Bron and Kerbosch 1973, with a pivot)."""
    links = [set(others) for others in graph]
    done: set[int] = set()
    for root in sorted(range(len(graph)), key=lambda cell: -len(graph[cell])):
        stack = [([root], links[root] - done, links[root] & done)]
        done.add(root)
        while stack:
            clique, candidates, tried = stack.pop()
            if not budget.spend((30 + (4 + len(candidates) / 4) * len(candidates | tried)) * STEP):
                return
            if candidates:
                pivot = max(candidates | tried, key=lambda cell: len(candidates & links[cell]))
                for cell in candidates - links[pivot]:
                    stack.append(([*clique, cell], candidates & links[cell], tried & links[cell]))
                    candidates.remove(cell)
                    tried.add(cell)
            elif len(clique) > 1 and not tried:
                yield clique
