"""Local search for the fewest conflicts, and then the fewest changes."""

import functools
import math
from collections.abc import Callable
from itertools import chain
from random import Random
from typing import Any

import numpy as np

from cochannel.solvers.budget import Budget
from cochannel.solvers.wifi.choices import NOWHERE, Choices, Picks

MOST_PLAIN_STEPS = 100_000
"""Fewer take less time than loading the compiler does."""

_HOT, _COLD = 0.6, 0.04
_PRICE = 0.04
"""Of a change, in conflicts."""
_STEP_SECONDS = {False: 1.5e-6, True: 6e-8}
_SLICE_STEPS = {False: 1_000, True: 200_000}


def descend(choices: Choices, start: Picks, most: int, budget: Budget) -> Picks:
    """Make the best single move while there is one, within `most` changes."""
    picks, cells = start.copy(), np.arange(len(choices))
    table, present = choices.table(picks), choices.present[:, None]
    away = (np.arange(len(choices.channels)) != present) & (present != NOWHERE)
    while budget.spend(3e-5 + table.size * 1e-8):
        more = away.astype(int) - away[cells, picks, None]
        worse = choices.second_best.astype(int) - choices.second_best[cells, picks, None]
        cost = 9 * (table - table[cells, picks, None]) + 3 * more + worse
        cost[~choices.allowed | (more > most - away[cells, picks].sum())] = 0
        cell, new = divmod(int(cost.argmin()), table.shape[1])
        if cost[cell, new] >= 0:
            break
        table[choices.near[cell]] += choices.clash[new] - choices.clash[picks[cell]]
        picks[cell] = new
    return picks


def taken_back(choices: Choices, start: Picks, most: int) -> Picks:
    """With the changes that help least undone, until `most` are left. All must be free to stay."""
    picks, table = start.copy(), choices.table(start)
    while len(moved := np.flatnonzero(choices.moved(picks))) > most:
        cell = moved[(table[moved, choices.present[moved]] - table[moved, picks[moved]]).argmin()]
        home = choices.present[cell]
        table[choices.near[cell]] += choices.clash[home] - choices.clash[picks[cell]]
        picks[cell] = home
    return picks


def anneal(
    choices: Choices, start: Picks, most: int, steps: int, budget: Budget, random: Random
) -> Picks:
    """The best plan that it meets. It cools faster if the budget would end before the steps."""
    fast = steps > MOST_PLAIN_STEPS
    moved = np.flatnonzero(choices.moved(start))
    order = np.concatenate([moved, np.flatnonzero(~choices.moved(start))])
    arrays: list[Any] = [
        start.copy(),
        np.array([random.randrange(1, 2**31 - 1), len(moved), 0, most]),
        order,
        np.argsort(order),
        choices.table(start).ravel(),
        choices.clash.ravel(),
        choices.allowed.ravel(),
        choices.present,
        np.cumsum([0, *map(len, choices.near)]),
        np.fromiter(chain.from_iterable(choices.near), np.int64),
    ]
    arrays = arrays if fast else [each.tolist() for each in arrays]
    loop, width = _compiled() if fast else _steps, len(choices.channels)
    loop(0, _HOT, width, *arrays)
    best, least, state = start, (0, len(moved)), arrays[1]
    size, whole, done = min(_SLICE_STEPS[fast], steps // 50 + 1), budget.left, 0
    while done < steps and budget.left > 0:
        progress = max(done / steps, 1 - budget.left / whole if whole < math.inf else 0)
        moves = loop(size, _HOT * (_COLD / _HOT) ** progress, width, *arrays)
        effort = moves * (1 + len(arrays[-1]) / len(choices)) * width / 10
        budget.spend((size + effort) * _STEP_SECONDS[fast])
        done += size
        if (state[2], state[1]) < least:
            best, least = np.array(arrays[0]), (state[2], state[1])
    return best


@functools.cache
def _compiled() -> Callable[..., int]:
    from cochannel.compiling import compiled

    return compiled(_steps)


def _steps(
    steps: int,
    temperature: float,
    width: int,
    picks: Any,
    state: Any,
    order: Any,
    rank: Any,
    table: Any,
    clash: Any,
    allowed: Any,
    present: Any,
    starts: Any,
    near: Any,
) -> int:
    """Once no change is left, an AP moves only if another goes back. Gives the moves made.

    `state` is the seed, the changes, the conflicts gained and the most changes. `order` lists the
    APs that have changed first, and `rank` is its inverse.
    """
    seed, changes, gained, most = state[0], state[1], state[2], state[3]
    moves = 0
    for _ in range(steps):
        seed = seed * 48271 % 2147483647
        cell, new = seed % len(picks), seed // len(picks) % width
        if new == picks[cell] or not allowed[cell * width + new]:
            continue
        home, back = present[cell], -1
        more = 0 if home < 0 else int(picks[cell] == home) - int(new == home)
        cost = table[cell * width + new] - table[cell * width + picks[cell]] + _PRICE * more
        seed = seed * 48271 % 2147483647
        if changes + more > most:
            if changes == 0:
                continue
            back = order[seed % changes]
            cost += table[back * width + present[back]] - table[back * width + picks[back]] - _PRICE
        if cost > 0 and seed / 2147483647 >= math.exp(-cost / temperature):
            continue
        for each in (back, cell):
            if each < 0:
                continue
            old, to = picks[each], new if each == cell else present[each]
            gained += table[each * width + to] - table[each * width + old]
            picks[each] = to
            for channel in range(width):
                step = clash[to * width + channel] - clash[old * width + channel]
                if step:
                    for i in range(starts[each], starts[each + 1]):
                        table[near[i] * width + channel] += step
            if present[each] in (old, to):
                edge = changes if present[each] == old else changes - 1
                changes += 1 if present[each] == old else -1
                other = order[edge]
                order[edge], order[rank[each]] = each, other
                rank[other], rank[each] = rank[each], edge
            moves += 1
    state[0], state[1], state[2] = seed, changes, gained
    return moves
