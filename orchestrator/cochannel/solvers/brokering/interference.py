"""The least interference when every station gets its maximum: the paper's two methods, and ours.

Two linked stations pay their link's penalty for each channel that they share.
"""

from collections import Counter

import numpy as np

from cochannel.networks.providers import link_penalties
from cochannel.solvers.brokering.market import Market
from cochannel.solvers.planning import Planning

_MOST_TRIES = 5_000
"""For each pair of a station and a channel. More buys next to nothing."""
_TRY_SECONDS = 3e-8


def random(planning: Planning) -> None:
    _Sharing(planning, plan_groups=False)


def tabu(planning: Planning) -> None:
    _Sharing(planning).search(anneal=False)


def auto(planning: Planning) -> None:
    """It goes on from the answer of `tabu` for the same seed, so it is never worse."""
    _Sharing(planning).search(anneal=True)


class _Sharing:
    """Starts with a random plan. A group's common channel is first in each member's list."""

    def __init__(self, planning: Planning, plan_groups: bool = True) -> None:
        self._planning = planning
        self._market = market = Market.of(planning.network, planning.channels)
        self._penalties = link_penalties(planning.network)
        self._prices = [
            [self._penalties[min(a, b), max(a, b)] for b in others]
            for a, others in enumerate(market.neighbours)
        ]
        band, most = range(len(market.band)), market.most
        planning.bound = sum(
            price * max(0, most[a] + most[b] - len(band))
            for (a, b), price in self._penalties.items()
        )
        self._start = [planning.random.sample(band, count) for count in most]
        self._pinned: dict[int, int] = {}
        for group in market.groups:
            shared = self._quietest(group) if plan_groups else planning.random.choice(band)
            for cell in group:
                others = [channel for channel in self._start[cell] if channel != shared]
                self._start[cell] = [shared, *others[: most[cell] - 1]]
                self._pinned[cell] = shared
        self._offer(self._start)

    def search(self, anneal: bool) -> None:
        planning, market = self._planning, self._market
        if planning.done:
            return
        from cochannel.compiling import MODULUS
        from cochannel.solvers.brokering import interference_loops as loops  # Loads numba.
        from cochannel.solvers.compiled import SLICE_SECONDS, cooling, flattened

        starts, near = flattened(market.neighbours)
        slots, at = flattened(self._start)
        loose = slots[:-1] + np.array([cell in self._pinned for cell in range(len(self._start))])
        graph = loops.Graph(starts, near, flattened(self._prices)[1], slots, loose)
        seed = planning.random.randrange(1, MODULUS)
        state = loops.state_of(graph, at, len(market.band), int(planning.value), seed)
        try:
            while loops.tabu(graph, state, 1_000):
                pass
            if not anneal or not (state.counters[loops.BEST] > planning.bound):
                return
            loops.anneal(graph, state, 1.0, 0)  # Compiles it.
            budget = planning.budget.part(_MOST_TRIES * state.load.size * _TRY_SECONDS)
            tries = int(min(SLICE_SECONDS, budget.work / 100) / _TRY_SECONDS) + 1
            unit = min(price for price in self._penalties.values() if price)
            for heat in cooling(0.5 * unit, 0.08 * unit, budget):
                loops.anneal(graph, state, heat, tries)
                budget.spend(tries * _TRY_SECONDS)
                if state.counters[loops.BEST] <= planning.bound:
                    break
        finally:
            loops.keep_best(state)
            self._offer([each.tolist() for each in np.split(state.best, slots[1:-1])])

    def _quietest(self, group: list[int]) -> int:
        """The channel on which a group meets least of the groups before it."""
        cost: Counter[int | None] = Counter()
        for cell in group:
            for other, price in zip(self._market.neighbours[cell], self._prices[cell], strict=True):
                cost[self._pinned.get(other)] += price
        return min(range(len(self._market.band)), key=cost.__getitem__)

    def _offer(self, plan: list[list[int]]) -> None:
        held = [sum(1 << place for place in each) for each in plan]
        value = sum(p * (held[a] & held[b]).bit_count() for (a, b), p in self._penalties.items())
        if value < self._planning.value:
            self._planning.keep(self._market.plan(held), value)
