"""Simulated annealing on the penalties. A hard constraint may be broken on the way, at a price."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cochannel.solvers.budget import Budget
from cochannel.solvers.compiled import (
    MODULUS,
    MULTIPLIER,
    SLICE_SECONDS,
    Integers,
    compiled,
    cooling,
    flattened,
)
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Plan, channels_in
from cochannel.solvers.spacing.ejection import Ejection, array_of
from cochannel.solvers.spacing.ejection_loop import Tables
from cochannel.solvers.spacing.exact import useful_band

_ITEM_SECONDS = 2e-8
_HARD, _AT_LEAST, _EXACTLY, _PREFERRED = range(4)
_FIELDS = 4


class Rules(NamedTuple):
    rules_from: Integers
    rules: Integers
    """By cell: the kind, other cell, distance (or channel) and price of each of its rules."""
    channels_from: Integers
    channels: Integers
    """By domain: its channels."""


class Annealing:
    def __init__(self, planning: Planning, search: Ejection) -> None:
        assert planning.best is not None
        network, problem = planning.network, planning.problem
        prices = [each.penalty for each in network.separations if each.penalty]
        prices += [cell.preference.penalty for cell in network.cells if cell.preference]
        self._cold, self._hot = max(1, min(prices)) / 5, max(prices) / 2
        rules = []
        for a, cell in enumerate(network.cells):
            hard = problem.gaps[a] | {a: problem.own[a]}
            own = [(_HARD, b, gap, 4 * max(prices)) for b, gap in hard.items()]
            own += [
                (_EXACTLY if exact else _AT_LEAST, b, distance, penalty)
                for _, b, distance, exact, penalty in network.constraints_of[a]
                if penalty
            ]
            own += [(_PREFERRED, a, *cell.preference)] if cell.preference else []
            rules.append([field for rule in own for field in rule])
        band = useful_band(planning)
        domains = [list(channels_in(mask & band)) for mask in dict.fromkeys(problem.allowed)]
        self._rules = Rules(*flattened(rules), *flattened(domains))
        self._planning, self._search = planning, search

    def cool(self, budget: Budget, offer: Callable[[Plan], None]) -> None:
        """One descent from the best plan, which takes all of the budget."""
        planning, tables = self._planning, self._search.tables
        assert planning.best is not None
        at = array_of(channel for channels in planning.best for channel in channels)
        best = at.copy()
        counters = array_of([0, 0, 0, planning.random.randrange(1, MODULUS)])
        items = int(min(SLICE_SECONDS, budget.work / 50) / _ITEM_SECONDS) + 1
        try:
            for heat in cooling(self._hot, self._cold, budget):
                if planning.value + counters[1] <= planning.bound:
                    break
                _anneal(tables, self._rules, at, best, counters, heat, items)
                budget.spend(items * _ITEM_SECONDS)
        finally:
            offer(self._search.plan_of(best))


@compiled
def _anneal(
    t: Tables, r: Rules, at: Integers, best: Integers, counters: Integers, heat: float, work: int
) -> None:
    """`counters`: the cost so far against the start, its lowest, broken hard rules, and chance."""
    cost, lowest, broken, random = counters[0], counters[1], counters[2], counters[3]
    before = np.empty(len(at), np.int64)
    while work > 0:
        work -= 20
        random = random * MULTIPLIER % MODULUS
        call = random % (len(t.members_from) - 1)
        first = t.members_from[call]
        members = t.members_from[call + 1] - first
        random = random * MULTIPLIER % MODULUS
        shapes = (t.offsets_from[call + 1] - t.offsets_from[call]) // members
        shape = t.offsets_from[call] + random % shapes * members
        change = breaking = base = moved = 0
        for m in range(members):
            slot = t.members[first + m]
            cell = t.cell_of[slot]
            low, high = r.channels_from[t.domain_of[cell]], r.channels_from[t.domain_of[cell] + 1]
            if m == 0:
                random = random * MULTIPLIER % MODULUS
                base = r.channels[low + random % (high - low)] - t.offsets[shape]
            channel = base + t.offsets[shape + m]
            place = low + np.searchsorted(r.channels[low:high], channel)
            if place == high or r.channels[place] != channel:
                break
            before[m] = at[slot]
            moved += 1
            # The rules are priced before the move and after it.
            for sign in (-1, 1):
                for n in range(r.rules_from[cell], r.rules_from[cell + 1], _FIELDS):
                    kind, other, distance = r.rules[n], r.rules[n + 1], r.rules[n + 2]
                    hits = 0
                    for theirs in range(t.slots_from[other], t.slots_from[other + 1]):
                        work -= 1
                        if kind == _HARD:
                            hits += theirs != slot and abs(at[theirs] - at[slot]) < distance
                        elif kind == _PREFERRED:
                            hits -= at[theirs] == distance
                        else:
                            for mine in range(t.slots_from[cell], t.slots_from[cell + 1]):
                                apart = abs(at[theirs] - at[mine])
                                hits |= apart < distance or (kind == _EXACTLY and apart > distance)
                    hits = max(hits, -1)
                    change += sign * hits * r.rules[n + 3]
                    breaking += sign * hits * (kind == _HARD)
                at[slot] = channel
        random = random * MULTIPLIER % MODULUS
        if moved == members and change <= -heat * np.log(random / MODULUS):
            cost, broken = cost + change, broken + breaking
            if not broken and cost < lowest:
                lowest = cost
                for slot in range(len(at)):
                    best[slot] = at[slot]
        else:
            for m in range(moved):
                at[t.members[first + m]] = before[m]
    counters[0], counters[1], counters[2], counters[3] = cost, lowest, broken, random
