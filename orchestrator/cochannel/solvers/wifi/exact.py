"""Bounds on the conflicts, and CP-SAT's search for the fewest."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cochannel.solvers import cpsat
from cochannel.solvers.budget import Budget
from cochannel.solvers.wifi.choices import NOWHERE, Choices, Picks

_MOST_CLAUSES = 100_000
_CLAUSE_SECONDS = 1.5e-5
_TIE_SECONDS = 0.5


def components(choices: Choices) -> list[list[int]]:
    """The smallest first."""
    found, seen = [], set()
    for start in range(len(choices)):
        if start not in seen:
            seen.add(start)
            found.append([start])
            for cell in found[-1]:
                found[-1] += [other for other in choices.near[cell] if other not in seen]
                seen.update(choices.near[cell])
    return sorted(found, key=len)


def crowded(size: int, room: int) -> int:
    """The fewest conflicts among APs that all hear each other (Turán 1941)."""
    each, spare = divmod(size, room)
    return room * each * (each - 1) // 2 + spare * each


def clique_bound(choices: Choices, cells: Sequence[int], budget: Budget) -> int:
    """Over cliques that share no link, and the fixed cells that no channel avoids."""
    bound = int(np.where(choices.allowed[cells], choices.against_fixed[cells], 2**40).min(1).sum())
    left = {cell: set(choices.near[cell]) for cell in cells}
    for cell in sorted(cells, key=lambda cell: -len(left[cell])):
        while len(left[cell]) >= choices.room and budget.spend(len(left[cell]) ** 2 * 5e-8):
            clique = _clique_at(cell, left)
            if len(clique) <= choices.room:
                break
            bound += crowded(len(clique), choices.room)
            for member in clique:
                left[member].difference_update(clique)
    return bound


def _clique_at(cell: int, near: dict[int, set[int]], second: int | None = None) -> list[int]:
    clique = [cell] if second is None else [cell, second]
    common = set.intersection(*(near[each] for each in clique))
    for other in sorted(common, key=lambda other: (-len(near[other] & common), other)):
        if other in common:
            clique.append(other)
            common &= near[other]
    return clique


def _cliques(choices: Choices, cells: Sequence[int], budget: Budget) -> Iterator[tuple[int, ...]]:
    near, seen = {cell: set(choices.near[cell]) for cell in cells}, set[tuple[int, ...]]()
    for a, b in ((cell, other) for cell in cells for other in choices.near[cell] if cell < other):
        if len(seen) > 4 * len(cells) or not budget.spend(len(near[a]) ** 2 * 5e-8):
            return
        clique = tuple(sorted(_clique_at(a, near, b)))
        if len(clique) > choices.room and clique not in seen:
            seen.add(clique)
            yield clique


def search(
    choices: Choices, cells: Sequence[int], picks: Picks, most: int | None, budget: Budget
) -> tuple[Picks, int]:
    """The better of `picks` and what it finds for whole components, and a bound on their conflicts.

    Cores prove a free plan soonest, and linear relaxations one with few changes.
    """
    clauses = sum(len(choices.near[cell]) for cell in cells) * len(choices.channels) // 2
    if clauses > min(_MOST_CLAUSES, budget.left / 2 / _CLAUSE_SECONDS):
        return picks, 0
    if (model := cpsat.new_model(budget)) is None:
        return picks, 0
    budget.spend(clauses * _CLAUSE_SECONDS)
    on = {
        cell: {int(k): model.new_bool_var("") for k in np.flatnonzero(choices.allowed[cell])}
        for cell in cells
    }
    meets = [np.flatnonzero(row).tolist() for row in choices.clash]
    pairs: dict[tuple[int, int], Any] = {}
    fixed: list[Any] = []
    for a in cells:
        model.add_exactly_one(on[a].values())
        for k, chosen in on[a].items():
            model.add_hint(chosen, bool(picks[a] == k))
            fixed += [int(count) * chosen] if (count := choices.against_fixed[a, k]) else []
        for b in (b for b in choices.near[a] if a < b):
            pairs[a, b] = broken = model.new_bool_var("")
            model.add_hint(broken, bool(choices.clash[picks[a], picks[b]]))
            for k, chosen in on[a].items():
                theirs = [on[b][other] for other in meets[k] if other in on[b]]
                if len(theirs) == 1:
                    model.add_bool_or(~chosen, ~theirs[0], broken)
                elif theirs:
                    model.add(chosen + sum(theirs) <= 1 + broken)
    for clique in _cliques(choices, cells, budget.share(0.2)):
        within = sum(pairs[pair] for pair in itertools.combinations(clique, 2))
        model.add(within >= crowded(len(clique), choices.room))
    homes = ((cell, int(choices.present[cell])) for cell in cells)
    leaving = [~on[cell][home] for cell, home in homes if home != NOWHERE and home in on[cell]]
    if most is not None and leaving:
        model.add(sum(leaving) <= most)
    weight = 1 + (len(leaving) if most is None else min(most, len(leaving)))
    cost = weight * (sum(pairs.values()) + sum(fixed)) + sum(leaving)
    model.minimize(cost)

    def solved(budget: Budget) -> tuple[Picks, Any, str]:
        solver, status, interrupted = cpsat.run(
            model, budget, 0, "cores" if most is None else "linear"
        )
        if interrupted:
            raise KeyboardInterrupt
        found = picks.copy()
        for cell in cells if status == "solved" else ():
            found[cell] = next(k for k, chosen in on[cell].items() if solver.value(chosen))
        return found, solver, status

    found, solver, status = solved(budget)
    bound = max(0, round(solver.best_objective_bound)) // weight
    best = min(picks, found, key=choices.score)
    if status == "solved" and choices.onto_second_best(best)[cells].any():
        # This is a search of its own, so that breaking the tie cannot hold up the proof.
        model.add(cost <= round(solver.objective_value))
        model.minimize(sum(on[a][k] for a in cells for k in on[a] if choices.second_best[a, k]))
        best = min(best, solved(budget.share(0.3).part(_TIE_SECONDS))[0], key=choices.score)
    return best, bound
