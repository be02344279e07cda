"""The fewest conflicts.

Ties go to the fewest changes, then to the fewest moves onto second-best channels, such as those
that need DFS, and then to the most throughput.
"""

from random import Random

from cochannel.solvers import cpsat
from cochannel.solvers.budget import Budget
from cochannel.solvers.planning import Planning
from cochannel.solvers.wifi import exact
from cochannel.solvers.wifi.annealing import MOST_PLAIN_STEPS, anneal, descend, taken_back
from cochannel.solvers.wifi.choices import Choices, Picks
from cochannel.solvers.wifi.gain import Point, curve_budget, gain_rows, steps_to
from cochannel.solvers.wifi.throughput import Rates

_SMALL = 300
"""Up to so many APs, CP-SAT is likely to prove its answer."""
_QUICK_STEPS = 200
_LONG_STEPS = 40_000
"""For each AP."""
_CHANGES_SECONDS = 1.0
"""For fewer changes, once the conflicts are known to be the fewest."""


class _Search:
    """For one limit on the changes. `picks` and `bound` are true at every moment."""

    def __init__(self, choices: Choices, picks: Picks, most: int | None, random: Random) -> None:
        self.choices, self.picks, self.bound = choices, picks, choices.among_fixed
        self._most = len(choices) if most is None else most
        self._random = random

    @property
    def proven(self) -> bool:
        return self.choices.conflicts(self.picks) <= self.bound

    def offer(self, picks: Picks | None) -> None:
        if picks is not None and self.choices.score(picks)[1] <= self._most:
            self.picks = min(self.picks, picks, key=self.choices.score)

    def locally(self, steps: int, budget: Budget) -> None:
        choices = self.choices
        self.offer(descend(choices, self.picks, self._most, budget.share(0.5)))
        if not self.proven and budget.left > 0:
            found = anneal(choices, self.picks, self._most, steps, budget.share(0.95), self._random)
            self.offer(descend(choices, found, self._most, budget))

    def quickly(self, budget: Budget) -> None:
        self.locally(min(_QUICK_STEPS * len(self.choices), MOST_PLAIN_STEPS), budget)

    def by_components(self, budget: Budget) -> None:
        """With no limit on the changes."""
        choices, bound = self.choices, self.choices.among_fixed
        table = choices.table(self.picks)
        moved = choices.moved(self.picks) | choices.onto_second_best(self.picks)
        parts = [
            cells
            for cells in exact.components(choices)
            if table[cells, self.picks[cells]].any() or moved[cells].any()
        ]
        left = sum(map(len, parts))
        if parts and len(parts[0]) <= _SMALL:
            cpsat.new_model(budget)  # Loading it would use up a small component's share.
        for cells in parts:
            share = budget.share(min(1, 3 * len(cells) / left))
            least = exact.clique_bound(choices, cells, share.share(0.5))
            clear = not table[cells, self.picks[cells]].any()
            if len(cells) <= _SMALL:
                share = share.part(_CHANGES_SECONDS) if clear else share
                self.picks, proven = exact.search(choices, cells, self.picks, None, share)
                least = max(least, proven)
            bound, left = bound + least, left - len(cells)
        self.bound = max(self.bound, bound)

    def within_limit(self, budget: Budget) -> None:
        choices = self.choices
        budget = budget.part(_CHANGES_SECONDS) if self.proven else budget
        cells = list(range(len(choices)))
        self.picks, least = exact.search(choices, cells, self.picks, self._most, budget)
        self.bound = max(self.bound, choices.among_fixed + least)

    def bound_by_moves(self) -> None:
        """An AP that moves ends no more conflicts than it has. One with no channel adds some."""
        choices, present = self.choices, self.choices.present
        table = choices.table(present)
        own = [int(table[cell, home]) for cell, home in enumerate(present) if home >= 0]
        fixed = sum(
            int(choices.against_fixed[c, home]) for c, home in enumerate(present) if home >= 0
        )
        today = (sum(own) + fixed) // 2 + choices.among_fixed
        self.bound = max(self.bound, today - sum(sorted(own, reverse=True)[: self._most]))


def auto(planning: Planning) -> None:
    assert planning.channels is not None
    most, random = planning.tuning.max_changes, planning.random
    choices = Choices(
        planning.network, planning.channels, most is not None, planning.tuning.own_widths
    )
    search = _Search(choices, choices.first(), most, random)
    search.offer(choices.picks_of(planning.start))
    budget, small = planning.budget.share(0.75), len(choices) <= _SMALL

    def keep() -> None:
        planning.bound = search.bound
        planning.keep(choices.plan(search.picks), choices.conflicts(search.picks))

    keep()
    if not len(choices):
        return
    try:
        search.quickly(budget.share(0.2))
        keep()
        if most is None:
            search.by_components(budget.share(0.6 if small else 0.3))
        else:
            search.bound_by_moves()
            free = _Search(choices, search.picks, None, random)
            free.by_components(budget.share(0.2))
            search.offer(free.picks)
            search.bound = max(search.bound, free.bound)
            search.within_limit(budget.share(0.7 if small else 0.3))
        keep()
        if not search.proven:
            search.locally(_LONG_STEPS * len(choices), budget)
        rates = Rates(choices)
        search.picks = rates.polished(search.picks, planning.budget.share(0.3))
        keep()
        if planning.tuning.curve and planning.network.has_present:
            planning.details["gain_by_changes"] = _gains(search, planning)
    finally:
        keep()


def _gains(final: _Search, planning: Planning) -> list[dict[str, object]]:
    """The plan itself is the last point. One on the way that beats it takes its place."""
    choices = Choices(planning.network, planning.channels or (), True, planning.tuning.own_widths)
    limits = steps_to(choices.score(final.picks)[1])
    budget, picks, points = curve_budget(planning.budget), choices.first(), []
    same = (choices.allowed == final.choices.allowed).all()
    for done, most in enumerate(limits):
        search = _Search(choices, picks, most, planning.random)
        search.bound = final.bound if same else search.bound
        search.bound_by_moves()
        search.offer(descend(choices, picks, most, Budget(1.0)))
        search.offer(taken_back(choices, final.picks, most))
        share = budget.share(min(1, 2 / (len(limits) - done)))
        if not search.proven and len(choices) <= _SMALL:
            search.locally(_QUICK_STEPS * len(choices) // 2, share.share(0.3))
            search.within_limit(share)
        elif not search.proven:
            search.locally(_LONG_STEPS * len(choices), share.share(0.5))
        picks = search.picks
        if same and choices.score(picks) < choices.score(final.picks):
            final.picks = picks
            break
        points.append(Point(most, picks, search.proven))
    changes = choices.score(final.picks)[1]
    points = [point for point in points if point.changes < changes]
    return gain_rows(
        final.choices, [*points, Point(changes, final.picks, final.proven and bool(same))]
    )
