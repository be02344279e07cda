"""The integer program for colouring of Hollós, Willkomm, Gross and Hu (2007), on CP-SAT."""

import math
from typing import NamedTuple

from cochannel.solvers import cpsat
from cochannel.solvers.budget import STEP, Budget
from cochannel_agents.colouring.work import Graph

_MAX_VARIABLES = 200_000
_MAX_TERMS = 2_000_000
"""A larger model takes gigabytes, and CP-SAT cannot be stopped while it loads one."""
_VARIABLE_SECONDS = 2e-5
_TERM_SECONDS = 2e-6


class Verdict(NamedTuple):
    colours: list[int] | None = None
    bound: int = 0
    """At least this many colours are needed."""
    interrupted: bool = False


def ilp_colouring(
    graph: Graph, clique: list[int], enough: int, most: int, budget: Budget, seed: int
) -> Verdict:
    """Minimise the colours, using at most `most`. Fewer than `enough` count as no better.

    x[v][c] says that cell v has colour c, and y[c] that c is in use. The paper's constraints
    x[v][c] + x[w][c] <= 1 and x[v][c] <= y[c] are stated for a whole clique at once, which allows
    the same solutions in fewer rows. Colours are interchangeable, so fixing those of one clique
    and using the rest in order loses nothing.
    """
    if len(clique) > most:
        return Verdict(bound=len(clique))
    if len(graph) * most > _MAX_VARIABLES or (cover := _clique_cover(graph, budget)) is None:
        return Verdict()
    terms = most * sum(map(len, cover))
    loading = len(graph) * most * _VARIABLE_SECONDS + terms * _TERM_SECONDS
    if terms > _MAX_TERMS or budget.left < 2 * loading:
        return Verdict()
    budget.spend(loading)
    budget = budget.part(reserve=loading / 2)
    if (model := cpsat.new_model(budget)) is None:
        return Verdict()

    y = [model.new_bool_var("") for _ in range(most)]
    x = []
    for _ in graph:
        if budget.left <= 0:
            return Verdict()
        x.append([model.new_bool_var("") for _ in y])
        model.add_exactly_one(x[-1])
    for cells in cover:
        if budget.left <= 0:
            return Verdict()
        for colour, used in enumerate(y):
            model.add_at_most_one([~used, *(x[cell][colour] for cell in cells)])
    model.add_bool_and([x[cell][colour] for colour, cell in enumerate(clique)] + y[:enough])
    for colour in range(1, most):
        model.add_implication(y[colour], y[colour - 1])
    if enough < most:
        model.minimize(sum(y))

    solver, status, interrupted = cpsat.run(model, budget, seed)
    if status == "infeasible":
        return Verdict(None, most + 1, interrupted)
    colours = None
    if status == "solved":
        colours = [[solver.boolean_value(has) for has in row].index(True) for row in x]
    # The first `enough` colours are counted even if unused, so only a higher bound says anything.
    bound = math.ceil(solver.best_objective_bound - 1e-6) if enough < most else 0
    return Verdict(colours, min(bound, most) if bound > enough else 0, interrupted)


def _clique_cover(graph: Graph, budget: Budget) -> list[list[int]] | None:
    """Cliques that between them hold every cell and every link."""
    links = [set(others) for others in graph]
    uncovered = [set(others) for others in graph]
    cover = [[cell] for cell, others in enumerate(graph) if not others]
    for cell in range(len(graph)):
        while uncovered[cell]:
            clique, common = [cell], links[cell]
            while common:
                clique.append(min(common & uncovered[cell] or common))
                common = common & links[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            cover.append(clique)
            if not budget.spend(len(clique) * (10 + len(links[cell]) / 2) * STEP):
                return None
    return cover
