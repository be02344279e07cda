"""Simulated annealing on the penalties, a region of the network at a time.

A variable is a call, so cells that exact separations tie, such as a duplex pair, move as one. Where
they are closely linked, no single call can move without a large penalty. So a region is heated
while the rest stays as it is, and what it cools to is kept if that is about as good.
"""

import math
from collections.abc import Callable
from itertools import accumulate, islice

import numpy as np

from cochannel.compiling import MODULUS
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.compiled import SLICE_SECONDS, flattened
from cochannel.solvers.planning import Planning
from cochannel.solvers.problem import Call, Plan, channels_in
from cochannel.solvers.spacing.annealing_loop import (
    AT_LEAST,
    EXACTLY,
    HARD,
    PREFERRED,
    Rules,
    anneal,
)
from cochannel.solvers.spacing.ejection import Ejection, array_of
from cochannel.solvers.spacing.exact import useful_band

_ITEM_SECONDS = 6e-10
"""Of trying one placing against one rule."""
_REGION = (4, 60)
"""The fewest and most calls."""
_SWEEPS = (10, 150)
_PATIENCE = 4
"""Regions for each call that may bring no gain, before the search starts afresh."""
_SLACK = 0.01
"""Of a region's share of the cost: by how much, on average, it may end up worse."""
_MOST_PLACINGS = 50_000


class Annealing:
    def __init__(self, planning: Planning, search: Ejection) -> None:
        network, problem = planning.network, planning.problem
        self._planning, self._search = planning, search
        self._prices = [each.penalty for each in network.separations if each.penalty]
        self._prices += [cell.preference.penalty for cell in network.cells if cell.preference]
        self._cold, self._hot = max(1, min(self._prices)) / 5, max(1, *self._prices)
        self._hard = 4.0 * self._hot
        """What breaking a hard rule costs on the way. It rises while regions end up so."""
        rules = []
        for a, cell in enumerate(network.cells):
            hard = problem.gaps[a] | ({a: problem.own[a]} if cell.demand > 1 else {})
            own = [(HARD, b, gap, 1) for b, gap in hard.items()]
            own += [
                (EXACTLY if exact else AT_LEAST, b, distance, penalty)
                for _, b, distance, exact, penalty in network.constraints_of[a]
                if penalty and problem.demand[b]
            ]
            own += [(PREFERRED, a, *cell.preference)] if cell.preference else []
            rules.append(own)
        band, calls = useful_band(planning), problem.calls
        kinds = [
            (tuple(problem.allowed[c] & band for c in each.cells), each.shapes) for each in calls
        ]
        numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
        self._rules = Rules(
            *flattened([[field for rule in own for field in rule] for own in rules]),
            *flattened([_placings(*kind) for kind in numbers]),
            array_of(map(numbers.__getitem__, kinds)),
        )
        self._near = [self._neighbours(call, rules) for call in calls]
        self._chance = array_of([planning.random.randrange(1, MODULUS)])
        self._at, self._cost, self._known = array_of(()), math.inf, math.inf
        self._lowest, self._idle = math.inf, 0
        """Since the last fresh start: the lowest cost, and the regions since that was reached."""

    def _neighbours(
        self, call: Call, rules: list[list[tuple[int, int, int, int]]]
    ) -> tuple[list[int], list[float]]:
        """Cells, and running weights that favour those to which it is tightly bound."""
        own = [rule for cell in call.cells for rule in rules[cell] if rule[1] not in call.cells]
        weights = (math.sqrt(self._hot if kind == HARD else price) for kind, _, _, price in own)
        return [rule[1] for rule in own], list(accumulate(weights))

    def cool(self, budget: Budget, offer: Callable[[Plan], None]) -> None:
        """Go on where the last turn ended, unless another method has found better."""
        planning = self._planning
        assert planning.best is not None
        if planning.value < self._known:
            self._at = array_of(channel for channels in planning.best for channel in channels)
            self._cost = self._lowest = planning.value
        best, self._known = None, planning.value
        try:
            while budget.left > 0 and self._known > planning.bound:
                self._step(budget)
                if self._cost < self._known:
                    best, self._known = self._at.copy(), self._cost
        finally:
            if best is not None:
                offer(self._search.plan_of(best))

    def _step(self, budget: Budget) -> None:
        random, calls = self._planning.random, len(self._near)
        afresh = self._idle > _PATIENCE * calls
        region = array_of(self._region(calls if afresh else round(self._between(*_REGION))))
        hot = self._hot * self._between(0.15, 1.5)
        if not afresh and random.random() < 0.3:
            hot = max(self._cold, random.choice(self._prices))
        heats = np.geomspace(hot, max(self._cold, hot / 300), round(self._between(*_SWEEPS)))
        heats = np.append(heats, np.geomspace(heats[-1], self._cold / 5, 5))
        at, changes = self._at.copy(), array_of([0, 0, 0])
        budget.spend(1e-4 + 20 * len(region) * STEP + len(at) * _ITEM_SECONDS)
        tables, work = self._search.tables, int(SLICE_SECONDS / _ITEM_SECONDS)
        while changes[2] < len(heats) * len(region) and budget.left > 0:
            done = anneal(
                tables, self._rules, at, region, heats, self._hard, changes, self._chance, work
            )
            budget.spend(done * _ITEM_SECONDS)
        change, broken = int(changes[0]), int(changes[1])
        self._hard = min(self._hard * 1.1, 1e15) if broken else max(self._hard / 1.02, self._hot)
        self._idle += 1
        slack = _SLACK * self._cost * len(region) / calls * random.expovariate(1)
        if not broken and (afresh or change <= slack):
            self._at, self._cost = at, self._cost + change
        if afresh or self._cost < self._lowest:
            self._lowest, self._idle = self._cost, 0

    def _between(self, low: float, high: float) -> float:
        """No one setting suits every network, so each region draws its own."""
        return float(low * (high / low) ** self._planning.random.random())

    def _region(self, size: int) -> list[int]:
        """Calls that are joined by rules, grown from one."""
        random, tables = self._planning.random, self._search.tables
        if size >= len(self._near):
            return list(range(len(self._near)))
        region = [random.randrange(len(self._near))]
        for _ in range(8 * size):
            cells, weights = self._near[random.choice(region)]
            if len(region) == size or not cells:
                break
            (cell,) = random.choices(cells, cum_weights=weights)
            slot = random.randrange(tables.slots_from[cell], tables.slots_from[cell + 1])
            if (call := int(tables.call_of[slot])) not in region:
                region.append(call)
        return region


def _placings(masks: tuple[int, ...], shapes: tuple[tuple[int, ...], ...]) -> list[int]:
    """Each way to lay a call out on its cells' channels: all of its first cell's, and so on."""
    found: list[tuple[int, ...]] = []
    for shape in shapes:
        bases = -1
        for mask, offset in zip(masks, shape, strict=True):
            bases &= mask >> offset
        lowest = islice(channels_in(bases), _MOST_PLACINGS // len(shapes))
        found += (tuple(base + offset for offset in shape) for base in lowest)
    return [channel for column in zip(*found, strict=True) for channel in column]
