"""The plain tabu search that Yilmaz et al. (2016) compare with.

Every link always has a channel, and a step retunes one that breaks a constraint. Whenever none
does, a channel is withdrawn: the least used one for the count, the highest for the span.
"""

import numpy as np
from numpy.typing import NDArray

from cochannel.solvers.planning import Planning
from cochannel.solvers.spacing.hedge_cog import single
from cochannel.solvers.spacing.partial_plan import has_time
from cochannel.solvers.spacing.slots import Genes, Slots

_CANDIDATES = 4
"""The moves of this many calls are compared in a step."""
_TENURE = 10
_PATIENCE = 2000
"""After this many steps, the search starts again from the best plan."""
_ROW_SECONDS = 2e-4
_ITEM_SECONDS = 1e-8


def tabu(planning: Planning) -> None:
    single(0.0, planning)
    if planning.done or not has_time(planning.problem, planning.budget):
        return
    problem, random = planning.problem, planning.random
    band = problem.room_around(planning.best) if planning.best else problem.within_reach()
    slots = Slots(problem, band)
    failures = 0
    while not planning.done and planning.budget.spend(_ROW_SECONDS):
        usable = slots.flags(band)
        if planning.best is None:
            genes = np.full(len(slots.cell_of), slots.size - 1)
        else:
            genes = slots.genes(planning.best)
            channels, uses = np.unique(genes, return_counts=True)
            if planning.objective == "span":
                usable[: channels[0]] = usable[channels[-1] :] = False
            else:
                usable &= np.isin(np.arange(slots.size), channels)
                usable[random.choice(channels[np.argsort(uses, kind="stable")][: failures + 1])] = 0
        if _search(planning, slots, genes, usable):
            planning.offer(slots.plan(genes))
            failures = 0
        else:
            failures += 1


def _search(planning: Planning, slots: Slots, genes: Genes, usable: NDArray[np.bool_]) -> bool:
    random, fence = planning.random, np.where(usable, 0, np.inf)
    barred: dict[int, list[tuple[int, int]]] = {}
    work = _CANDIDATES * (_ROW_SECONDS + slots.size * _ITEM_SECONDS)
    work += len(slots.pairs[0]) * _ITEM_SECONDS
    for step in range(_PATIENCE + len(genes)):
        # Calls on a withdrawn channel move first.
        urgent = ~usable[genes]
        troubled = np.unique(
            slots.call_of[urgent if urgent.any() else slots.failing(genes)]
        ).tolist()
        if not troubled or not planning.budget.spend(work):
            return not troubled
        moves = []
        for call in random.sample(troubled, min(_CANDIDATES, len(troubled))):
            members = slots.members[call]
            rows = [slots.clashes(genes, slot) for slot in members]
            now = sum(min(row[genes[s]], len(genes)) for row, s in zip(rows, members, strict=True))
            rows = [row + fence for row in rows]
            barred[call] = [each for each in barred.get(call, ()) if each[0] > step]
            rows[0][[int(genes[members[0]]), *(channel for _, channel in barred[call])]] += len(
                genes
            )
            cost, channels = slots.best_move(rows, call, random)
            moves.append((cost - now, random.random(), call, channels))
        change, _, call, channels = min(moves)
        if change == np.inf:
            return False
        left = int(genes[slots.members[call][0]])
        barred[call].append((step + _TENURE + random.randrange(_TENURE), left))
        genes[slots.members[call]] = channels
    return False
