"""The methods of the objective `demand`: first the least shortfall, then the most beyond it."""

from dataclasses import replace

from cochannel.solvers.brokering import repair
from cochannel.solvers.brokering.holdings import Holdings
from cochannel.solvers.brokering.market import Market, Masks
from cochannel.solvers.brokering.max_demand import two_phases
from cochannel.solvers.budget import Budget
from cochannel.solvers.planning import Planning

_BOUND_SECONDS = 2.0


class _Best:
    """Keeps a `Planning` true: its plan, and its bounds on the shortfall and on the rest."""

    def __init__(self, planning: Planning) -> None:
        self.planning = planning
        self.market = market = Market.of(planning.network, planning.channels)
        self.held: Masks = []
        self.shortfall = self.least_shortfall = 0
        spare = zip(market.least, market.most, strict=True)
        planning.bound = sum(max(0, most - least) for least, most in spare)

    def offer(self, held: Masks) -> None:
        """It wins a tie."""
        score = self.market.score(held)
        if not self.held or score >= self.market.score(self.held):
            self.held, self.shortfall = list(held), -score[0]
            self._note_shortfall()
            self.planning.keep(self.market.plan(held), score[1])

    def bound_shortfall(self) -> None:
        if self.shortfall:
            from cochannel.solvers.brokering.demand_bound import least_shortfall  # Loads scipy.

            self.least_shortfall = least_shortfall(self.market, self._bound_budget())
            self._note_shortfall()

    def bound_the_rest(self) -> None:
        if self.planning.value < self.planning.bound:
            from cochannel.solvers.brokering.demand_bound import most_beyond

            self.planning.bound = most_beyond(self.market, self.shortfall, self._bound_budget())

    def _bound_budget(self) -> Budget:
        return self.planning.budget.share(0.2).part(_BOUND_SECONDS)

    def _note_shortfall(self) -> None:
        self.planning.details["shortfall_bound"] = self.least_shortfall
        self.planning.provable = self.shortfall == self.least_shortfall


def max_demand(planning: Planning) -> None:
    best = _paper(planning)
    best.bound_shortfall()
    best.bound_the_rest()


def auto(planning: Planning) -> None:
    """It starts from the paper's answer, so it is never worse. Annealing does the rest."""
    if planning.tuning.sticky:
        _sticky(planning)
        return
    best, budget = _paper(planning), planning.budget
    market = best.market
    if planning.start is not None:
        best.offer(Holdings(market, market.masks(planning.start)).held)
    if best.shortfall:
        fresh = Holdings(market)
        repair.meet_minimums(fresh, budget.share(0.05))
        best.offer(fresh.held)
        best.bound_shortfall()
    if best.shortfall > best.least_shortfall and budget.left > 0:
        best.offer(_anneal_minimums(best, budget.share(0.5)))
    holdings = Holdings(market, best.held)
    repair.fill(holdings)
    best.offer(holdings.held)
    best.bound_the_rest()
    if planning.value < planning.bound and budget.left > 0:
        from cochannel.solvers.brokering.demand_search import anneal  # Loads numba.

        enough = sum(market.least) - best.least_shortfall + int(planning.bound)
        share = budget.share(0.85)
        best.offer(anneal(holdings, market.least, holdings.most, enough, share, planning.random))
    holdings = Holdings(market, best.held)
    repair.improve(holdings, budget)
    best.offer(holdings.held)


def _paper(planning: Planning) -> _Best:
    best = _Best(planning)
    holdings = Holdings(best.market)
    two_phases(holdings)
    best.offer(holdings.held)
    return best


def _sticky(planning: Planning) -> None:
    best = _Best(planning)
    previous = best.market.masks(planning.start or [[] for _ in best.market.least])
    best.offer(repair.allocate(best.market, previous, planning.budget.share(0.7)).held)
    best.bound_shortfall()
    best.bound_the_rest()


def _anneal_minimums(best: _Best, budget: Budget) -> Masks:
    """With the minimums as maximums, the most channels held is the least shortfall."""
    from cochannel.solvers.brokering.demand_search import anneal

    market = best.market
    grouped = {cell for group in market.groups for cell in group}
    most = [min(top, max(market.least[c], c in grouped)) for c, top in enumerate(market.most)]
    holdings = Holdings(replace(market, most=most), best.held)
    enough = sum(market.least) - best.least_shortfall + sum(not market.least[c] for c in grouped)
    return anneal(holdings, [0] * len(most), holdings.most, enough, budget, best.planning.random)
