"""The compiled loops of `interference.py`. A slot is one of the channels that a station holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cochannel.compiling import MODULUS, MULTIPLIER, Integers, compiled

NEIGHBOURS = 100
"""The moves that the paper draws in each iteration."""
TABU_LIST = 100
"""Its length, which the paper does not give."""

COST, BEST, _UNSAVED, _RANDOM, _ITERATION, _IDLE, _TROUBLED = range(7)


class Graph(NamedTuple):
    starts: Integers
    near: Integers
    prices: Integers
    slots: Integers
    """By station: its first slot."""
    loose: Integers
    """By station: its first slot that may change."""


class State(NamedTuple):
    at: Integers
    """By slot: its channel."""
    best: Integers
    holds: NDArray[np.bool_]
    load: Integers
    """By station and channel: what holding it costs."""
    tabu_until: NDArray[np.int32]
    cost: Integers
    """By station."""
    troubled: Integers
    """The stations with a cost, in no order."""
    place: Integers
    """By station: its place among those, or -1."""
    counters: Integers


def state_of(graph: Graph, at: Integers, channels: int, cost: int, seed: int) -> State:
    cells = len(graph.loose)
    holds = np.zeros((cells, channels), np.bool_)
    holds[np.repeat(np.arange(cells), np.diff(graph.slots)), at] = True
    load = np.zeros(holds.shape, np.int64)
    for cell in range(cells):
        links = slice(graph.starts[cell], graph.starts[cell + 1])
        load[cell] = graph.prices[links] @ holds[graph.near[links]]
    costs = (load * holds).sum(axis=1)
    troubled = np.argsort(costs == 0, kind="stable")
    place = np.where(costs > 0, np.argsort(troubled), -1)
    counters = np.array([cost, cost, 0, seed, 0, 0, np.count_nonzero(costs)], np.int64)
    tabu_until = np.zeros(holds.shape, np.int32)
    return State(at, at.copy(), holds, load, tabu_until, costs, troubled, place, counters)


@compiled
def keep_best(s: State) -> None:
    """The best plan is copied only when the search is about to leave it."""
    if s.counters[_UNSAVED]:
        s.counters[_UNSAVED] = 0
        for slot in range(len(s.at)):
            s.best[slot] = s.at[slot]


@compiled
def _charge(s: State, cell: int, amount: int) -> None:
    s.cost[cell] += amount
    if s.cost[cell] and s.place[cell] < 0:
        s.place[cell] = s.counters[_TROUBLED]
        s.troubled[s.place[cell]] = cell
        s.counters[_TROUBLED] += 1
    elif not s.cost[cell] and s.place[cell] >= 0:
        s.counters[_TROUBLED] -= 1
        last = s.troubled[s.counters[_TROUBLED]]
        s.troubled[s.place[cell]] = last
        s.place[last] = s.place[cell]
        s.place[cell] = -1


@compiled
def _move(g: Graph, s: State, cell: int, slot: int, new: int) -> None:
    old = s.at[slot]
    change = s.load[cell, new] - s.load[cell, old]
    if change > 0:
        keep_best(s)
    s.at[slot], s.holds[cell, old], s.holds[cell, new] = new, False, True
    _charge(s, cell, change)
    for n in range(g.starts[cell], g.starts[cell + 1]):
        other, price = g.near[n], g.prices[n]
        s.load[other, old] -= price
        s.load[other, new] += price
        if s.holds[other, old] != s.holds[other, new]:
            _charge(s, other, price if s.holds[other, new] else -price)
    s.counters[COST] += change
    if s.counters[COST] < s.counters[BEST]:
        s.counters[BEST], s.counters[_UNSAVED], s.counters[_IDLE] = s.counters[COST], 1, 0


@compiled
def tabu(g: Graph, s: State, iterations: int) -> bool:
    """The paper's Algorithm 2. False once it has ended: at no cost, or with too long no gain."""
    cells, channels = s.load.shape
    counters = s.counters
    for _ in range(iterations):
        if counters[COST] == 0 or counters[_IDLE] > cells:
            return False
        counters[_ITERATION] += 1
        counters[_IDLE] += 1
        random, drawn, lowest = counters[_RANDOM], 0, 0
        best_cell = best_slot = best_new = 0
        for _ in range(10 * NEIGHBOURS):  # A draw may be no move, or a tabu one.
            random = random * MULTIPLIER % MODULUS
            cell = s.troubled[random % counters[_TROUBLED]]
            loose = g.slots[cell + 1] - g.loose[cell]
            random = random * MULTIPLIER % MODULUS
            new = random % channels
            if not loose or s.holds[cell, new] or s.tabu_until[cell, new] >= counters[_ITERATION]:
                continue
            random = random * MULTIPLIER % MODULUS
            slot = g.loose[cell] + random % loose
            change = s.load[cell, new] - s.load[cell, s.at[slot]]
            if not drawn or change < lowest:
                lowest, best_cell, best_slot, best_new = change, cell, slot, new
            drawn += 1
            if drawn == NEIGHBOURS:
                break
        counters[_RANDOM] = random
        if drawn:
            s.tabu_until[best_cell, s.at[best_slot]] = counters[_ITERATION] + TABU_LIST
            _move(g, s, best_cell, best_slot, best_new)
    return True


@compiled
def anneal(g: Graph, s: State, heat: float, tries: int) -> None:
    """Stations with no cost move too, which makes room for their neighbours."""
    cells, channels = s.load.shape
    random = s.counters[_RANDOM]
    while tries > 0 and s.counters[COST]:
        random = random * MULTIPLIER % MODULUS
        cell = random * cells // MODULUS
        if random & 1:
            cell = s.troubled[random * s.counters[_TROUBLED] // MODULUS]
        loose = g.slots[cell + 1] - g.loose[cell]
        tries -= 1
        for slot in range(g.loose[cell], g.loose[cell] + loose):
            tries -= 1
            random = random * MULTIPLIER % MODULUS
            new = random * channels // MODULUS
            change = s.load[cell, new] - s.load[cell, s.at[slot]]
            if s.holds[cell, new] or change > 15 * heat:
                continue
            random = random * MULTIPLIER % MODULUS
            if change <= 0 or random < MODULUS * np.exp(-change / heat):
                _move(g, s, cell, slot, new)
                tries -= 1 + (g.starts[cell + 1] - g.starts[cell]) // 4
    s.counters[_RANDOM] = random
