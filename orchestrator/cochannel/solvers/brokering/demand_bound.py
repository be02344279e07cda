"""Bounds from a linear program: the stations of a clique hold no more than the band between them.

There are too many cliques to list, so each round adds those that the last solution overfills.
"""

import math
from random import Random

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, hstack, vstack

from cochannel.solvers.brokering.market import Market
from cochannel.solvers.budget import Budget

_ROUNDS = 8
_ALWAYS_UP_TO_LINKS = 30_000
"""A network this small gets one round however little time is left."""
_SECONDS_PER_TERM = 1e-5


def least_shortfall(market: Market, budget: Budget) -> int:
    """No plan misses the minimums by less."""
    least = list(map(min, market.least, market.most))
    return sum(market.least) - _most(market, least, [0] * len(least), None, budget)


def most_beyond(market: Market, shortfall: int, budget: Budget) -> int:
    """No plan that misses the minimums by `shortfall` or less serves more beyond them."""
    least = list(map(min, market.least, market.most))
    extra = [most - low for most, low in zip(market.most, least, strict=True)]
    return _most(market, least, extra, sum(market.least) - shortfall, budget)


def _most(
    market: Market, least: list[int], extra: list[int], met: int | None, budget: Budget
) -> int:
    """Each station has two variables: what it holds up to its minimum, and what beyond."""
    count, band = len(least), len(market.band)
    limits = np.array(least + extra, dtype=float)
    first = np.repeat([1.0, 0.0], count)
    aim = first if met is None else 1 - first
    bound, amounts = float(aim @ limits), limits
    small = sum(map(len, market.neighbours)) <= 2 * _ALWAYS_UP_TO_LINKS
    cliques: dict[tuple[int, ...], None] = {}
    random = Random(0)
    for turn in range(_ROUNDS):
        exempt = small and not turn
        if not (exempt or budget.left > 0):
            break
        known = len(cliques)
        cliques |= _overfilled(market, (amounts[:count] + amounts[count:]).tolist(), random)
        if len(cliques) == known:
            break
        cells = np.concatenate(list(cliques))
        starts = np.cumsum([0, *map(len, cliques)])
        half = csr_array((np.ones(len(cells)), cells, starts), shape=(len(cliques), count))
        rows = vstack([hstack([half, half]), csr_array(-first[None])])
        room = np.append(np.full(len(cliques), band), -(met or 0))
        seconds = math.inf if exempt else max(budget.clock_left, 0.01)
        box = np.column_stack([0 * limits, limits])
        found = linprog(-aim, rows, room, bounds=box, options={"time_limit": seconds})
        budget.spend(len(cells) * _SECONDS_PER_TERM)
        if found.status != 0:
            break
        # Any prices of 0 or more give a true bound, so it does not rest on the solver's tolerances.
        prices = np.maximum(-found.ineqlin.marginals, 0)
        bound = min(bound, prices @ room + np.maximum(aim - rows.T @ prices, 0) @ limits)
        amounts = found.x
    return math.floor(bound + 1e-6)


def _overfilled(
    market: Market, amounts: list[float], random: Random
) -> dict[tuple[int, ...], None]:
    """Around each station, the heavier of two greedy cliques, if it holds more than the band."""
    found: dict[tuple[int, ...], None] = {}
    for root, near in enumerate(market.neighbours):
        heaviest, load = [], len(market.band) + 1e-6
        for noise in (0.0, 1.0):
            clique, options = [root], market.links[root]
            for cell in sorted(near, key=lambda c: -amounts[c] * (1 + noise * random.random())):
                if cell in options:
                    clique.append(cell)
                    options = options & market.links[cell]
            if (total := sum(amounts[cell] for cell in clique)) > load:
                heaviest, load = clique, total
        if heaviest:
            found[tuple(sorted(heaviest))] = None
    return found
