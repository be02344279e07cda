"""Mandal's heuristic: serve the demand in phases, each a sub-network with equal demands.

A phase starts a chain at the most pressed cell, gives its cells offsets in a short period, reuses
the offsets in the other cells where they fit, and repeats that pattern. The period is s0, s0 + 1 or
s0 + 2. The dissertation chooses period and chain by rules for the Philadelphia layout; here they
are chosen by how much they lower the bounds of what is left, which works on any network.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from cochannel.solvers.bounds import Star, star
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.cliques import cliques
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Call, Plan, Problem, lowest
from cochannel.solvers.spacing.partial_plan import Board, has_time, packed

_SOFTNESS = 0.03
"""A bound that is this share below the highest counts e times less."""
_RELEVANT = 0.6
"""A clique whose bound starts below this share of the highest is not followed."""
_PHASE = 6
"""A pattern is repeated for at most one part in this many of the highest demand left."""


def chain(planning: Planning) -> None:
    if plan := chain_plan(planning.problem, planning.budget.share(0.8)):
        planning.offer(plan)
    planning.find_bounds(quickly=True)


def chain_plan(problem: Problem, budget: Budget) -> Plan | None:
    """None if the band is too narrow for it, or the problem too large for the time."""
    if not has_time(problem, budget, 2):
        return None
    left = problem.demand.copy()
    stars = [Star(cell, (), own, 0, 1 - own) for cell, own in enumerate(problem.own)]
    for clique in cliques(problem, budget.share(0.2)):
        busiest = sorted(clique, key=lambda cell: -left[cell])[:3]
        stars += [star(problem, clique, centre) for centre in busiest]
    highest = max(each.span(left) for each in stars)
    stars = [s for s in stars if not s.others or s.span(left) >= _RELEVANT * highest]
    phase = (3 * sum(map(len, problem.gaps)) + sum(5 + len(each.others) for each in stars)) * STEP
    order: list[int] = []
    while any(left) and budget.spend(3 * phase):
        price = _prices(stars, left)
        pressed = sorted((c for c, demand in enumerate(left) if demand), key=lambda c: -price[c])
        shortest = max(
            problem.own[pressed[0]], 2 * max([1, *problem.gaps[pressed[0]].values()]) - 1
        )
        _, pattern = max(
            (
                (period, _pattern(problem, cells, period))
                for cells in (_chain_first(problem, pressed), pressed)
                for period in range(shortest, shortest + 3)
            ),
            key=lambda tried: sum(price[cell] for cell in tried[1]) / tried[0],
        )
        weight = max(1, min(max(left) // _PHASE, *(left[cell] for cell in pattern)))
        order += pattern * weight
        for cell in pattern:
            left[cell] -= weight
    order += [cell for cell, demand in enumerate(left) for _ in range(demand)]
    board = Board(problem)  # Taking the lowest free channel closes the joints between phases.
    if not board.fill(Call((cell,)) for cell in order):
        return None
    return packed(problem, board.plan) if budget.spend(8 * problem.size * STEP) else board.plan


def _prices(stars: Sequence[Star], left: Sequence[int]) -> list[float]:
    """How much one channel for each cell lowers the highest bounds."""
    spans = [each.span(left) for each in stars]
    highest = max(spans)
    price = [0.0] * len(left)
    for each, span in zip(stars, spans, strict=True):
        weight = math.exp((span - highest) / (highest * _SOFTNESS + 1))
        price[each.centre] += weight * each.per_centre
        for cell in each.others:
            price[cell] += weight * each.per_other
    return price


def _chain_first(problem: Problem, pressed: list[int]) -> list[int]:
    """A path from the most pressed cell, always to the most pressed adjacent one; then the rest."""
    rank = {cell: i for i, cell in enumerate(pressed)}
    path = [pressed[0]]
    del rank[pressed[0]]
    while onward := [(-gap, rank[c], c) for c, gap in problem.gaps[path[-1]].items() if c in rank]:
        path.append(min(onward)[2])
        del rank[path[-1]]
    return path + list(rank)


def _pattern(problem: Problem, cells: list[int], period: int) -> list[int]:
    """The cells that find an offset, in order of offset. Each takes the next that is free."""
    free = [(1 << period) - 1] * len(problem)
    placed, offset = [], 0
    for cell in cells:
        if free[cell] and problem.own[cell] <= period:
            offset = lowest(free[cell] >> offset << offset or free[cell])
            placed.append((offset, cell))
            for gap, others in problem.rings[cell]:
                clear = _clear_of(offset, gap, period)
                for other in others:
                    free[other] &= clear
    return [cell for _, cell in sorted(placed)]


@lru_cache(4096)
def _clear_of(offset: int, gap: int, period: int) -> int:
    """The offsets that are at least `gap` from this one, either way round the period."""
    clear = ((1 << max(0, period - 2 * gap + 1)) - 1) << (offset + gap) % period
    return clear | clear >> period
