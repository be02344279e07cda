"""The methods for the fewest channels on which linked cells all differ."""

from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.colouring.dsatur import UNCOLOURED, dsatur, first_fit, recolour
from cochannel.solvers.colouring.ilp import Verdict, ilp_colouring
from cochannel.solvers.colouring.reductions import components, peel, renumbered, subgraph
from cochannel.solvers.colouring.search import Search
from cochannel_agents.colouring.clique import growing_cliques
from cochannel_agents.colouring.tabu import tabu_colouring
from cochannel_agents.colouring.work import Graph, size

_CLIQUE_SHARE = 0.5
_FIRST_TURN = 0.02
"""Seconds of counted work in the first tabu search on a component."""
_SOLVER_TURN = 2.0
"""How much longer CP-SAT's turn is. On geometric networks it usually decides in its first."""


def greedy(search: Search) -> None:
    """DSATUR, with a clique as the bound."""
    _open(search)


def exact(search: Search) -> None:
    """The integer program on the whole network, between the clique's size and DSATUR's count."""
    clique = _open(search)
    if not _settled(search):
        graph, seed = search.network.neighbours, search.random.getrandbits(31)
        verdict = ilp_colouring(graph, clique, len(clique), _target(search), search.budget, seed)
        if verdict.colours is not None:
            _offer(search, verdict.colours)
        search.bound = max(search.bound, verdict.bound)
        if verdict.interrupted:
            raise KeyboardInterrupt


def auto(search: Search) -> None:
    """Take the easy gains, then aim at the bound, which geometric networks usually meet."""
    _open(search)
    _descend(search, search.budget.share(0.15))
    aiming = search.budget.share(0.5)
    while search.bound < _target(search) and _decide(search, int(search.bound), aiming):
        pass
    _descend(search, search.budget)


def _descend(search: Search, budget: Budget) -> None:
    while not _settled(search) and _decide(search, _target(search), budget):
        pass


def _decide(search: Search, target: int, budget: Budget) -> bool:
    """Get down to `target` channels, or raise the bound above it. False if time ran out."""
    search.tell()
    graph, known = search.network.neighbours, search.best
    one_pass = size(graph) * STEP
    budget = budget.part(reserve=2 * one_pass)
    if not budget.spend(2 * one_pass):
        return False
    peeled = peel(graph, target)
    colours = [UNCOLOURED] * len(graph)
    for cells in components(graph, peeled):
        start = renumbered([known[cell] for cell in cells])
        verdict = _fit(search, subgraph(graph, cells), start, target, budget)
        search.bound = max(search.bound, verdict.bound)
        if verdict.interrupted:
            raise KeyboardInterrupt
        if verdict.colours is None:
            return search.bound > target
        for cell, colour in zip(cells, verdict.colours, strict=True):
            colours[cell] = colour
    _offer(search, first_fit(graph, reversed(peeled), colours))
    return True


def _fit(search: Search, graph: Graph, colours: list[int], target: int, budget: Budget) -> Verdict:
    """Colour one component with `target` colours, or prove that it needs more.

    Local search finds colourings sooner, but only CP-SAT can prove that there is none. They take
    turns, each longer than the last.
    """
    one_pass = size(graph) * STEP
    effort = _FIRST_TURN + 30 * one_pass
    while max(colours) >= target and budget.left > 0:
        turn = budget.part(effort / 2)
        while turn.spend(one_pass):
            colours = recolour(graph, colours, search.random)
            if max(colours) < target:
                return Verdict(colours)
        turn = budget.part(effort)
        if found := tabu_colouring(graph, colours, target, turn, search.random):
            return Verdict(found)
        *_, clique = growing_cliques(graph, budget.part(effort))
        seed = search.random.getrandbits(31)
        verdict = ilp_colouring(
            graph, clique, target, target, budget.part(effort + _SOLVER_TURN), seed
        )
        if verdict.colours or verdict.bound or verdict.interrupted:
            return verdict
        effort *= 4
    return Verdict(colours if max(colours) < target else None)


def _open(search: Search) -> list[int]:
    """Get a first answer and bound. Returns the clique behind the bound."""
    graph, start, budget = search.network.neighbours, search.start, search.budget
    search.bound = 2 if search.network.links else 1
    if start is not None and all(start[a] != start[b] for a, b in search.network.links):
        _offer(search, start)
    _offer(search, dsatur(graph, budget.part(reserve=size(graph) * STEP)))
    for clique in growing_cliques(graph, budget.share(_CLIQUE_SHARE)):
        search.bound = max(search.bound, len(clique))
        if _settled(search):
            break
    return clique


def _offer(search: Search, colours: list[int]) -> None:
    count = len(set(colours))
    if not search.best or count < search.value:
        search.best, search.value = renumbered(colours), count


def _target(search: Search) -> int:
    """The most channels that a better answer may use."""
    return min(int(search.value) - 1, search.channels)


def _settled(search: Search) -> bool:
    return search.bound > _target(search)
