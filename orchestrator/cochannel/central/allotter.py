"""The central agent for cells with demands and constraints. It hands out any method's plan."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from cochannel.central.graph import reported_network, with_needs
from cochannel.central.optimum import verified
from cochannel.central.replanner import Replanner
from cochannel.errors import NoSolutionError
from cochannel.inputs.features import PENALTIES
from cochannel.measure.checker import judge_assignment, value_of
from cochannel.networks.model import Network
from cochannel.solvers import solve
from cochannel_agents.core.requirements import Needs, Rule, shadow
from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.central import Report
from cochannel_agents.protocols.spaced_central import Allotted, Channels, Petition


def allot(network: Network, settings: Settings) -> dict[str, Channels]:
    """No channels for anyone if the method finds no plan: another's would pass for its result."""
    objective, band = settings.objective, settings.channels
    if objective == "interference" and PENALTIES not in network.features:
        objective = "count"  # These cells have nothing to pay, though others do.
    try:
        solution = solve(
            network,
            objective=objective,
            method=settings.method,
            channels=band,
            time_limit=settings.time_limit,
            seed=settings.seed,
            repeatable=True,
        )
    except NoSolutionError:
        return dict.fromkeys(network.ids, ())
    if solution.interrupted:
        raise KeyboardInterrupt
    findings = verified(network, solution, objective, band)
    return {cell: tuple(channels) for cell, channels in findings.assignment.items()}


class Allotter(Replanner[Channels]):
    messages = Allotted.messages
    state_type = Allotted.state_type

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._needs: dict[str, Needs] = {}

    def on_report(self, cell: str, report: Report[Channels]) -> None:
        """A rule names a neighbour, which is waited for even if the cell has not heard it yet."""
        super().on_report(cell, report)
        assert isinstance(report, Petition)
        self._needs[cell] = report.needs
        for rule in report.needs.rules:
            if rule.cell not in self.gone:
                self.links[cell][rule.cell] = self.links[rule.cell][cell] = None

    def is_absent(self, cell: str) -> bool:
        """Only rules name it, so no cell will ever forget it."""
        heard = any(cell in self._named.get(other, ()) for other in self.links[cell])
        return not (heard or self.restarted or cell in self._heard_at)

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        return partial(allot, self._network(cells), self.settings)

    def cost(self, seats: Mapping[str, Channels | None]) -> tuple[int, ...]:
        network, held = self._network(list(seats)), {c: on or () for c, on in seats.items()}
        value = value_of(network, judge_assignment(network, held), self.settings.objective)
        top = max((max(on, default=0) for on in held.values()), default=0)
        return (
            -sum(map(len, held.values())),
            value,
            top * (self.settings.objective != "interference"),
        )

    def _network(self, cells: list[str]) -> Network:
        return with_needs(reported_network(cells, self.links), self._needs)

    def seats_from(self, result: Any) -> dict[str, Channels | None]:
        return dict(result)

    def fit(self, cell: str, offer: Channels | None) -> Channels | None:
        """A latecomer keeps the weighted constraints too, unless it cannot and they may break."""
        soft = self.settings.objective == "interference"
        if offer is not None:
            around = self._around(cell, weighted=not soft)
            if not any(rule.broken(offer, theirs) for rule, theirs in around):
                return offer or None
        seat = self._lowest(cell, weighted=True)
        if soft and len(seat) < self._needs[cell].demand:
            seat = self._lowest(cell, weighted=False)
        return seat or None

    def _rules(self, cell: str, weighted: bool) -> list[Rule]:
        rules = (rule for other in self.links[cell] for rule in self._needs[cell].rules_for(other))
        return [rule for rule in rules if weighted or rule.penalty is None]

    def _around(self, cell: str, weighted: bool) -> list[tuple[Rule, Channels]]:
        return [(rule, self.seat_of(rule.cell) or ()) for rule in self._rules(cell, weighted)]

    def _lowest(self, cell: str, weighted: bool) -> Channels:
        """A cell with an exact separation leaves room for a partner that still waits."""
        needs, is_free = self._needs[cell], self._test(cell, weighted)
        partners = [
            (rule.distance, self._test(rule.cell, weighted))
            for rule, theirs in self._around(cell, weighted)
            if rule.exact and not theirs and rule.cell in self._needs
        ]
        return needs.lowest(
            channel
            for channel in needs.channels(self.settings.channels)
            if is_free(channel)
            and all(fits(channel + d) or fits(channel - d) for d, fits in partners)
        )

    def _test(self, cell: str, weighted: bool) -> Callable[[int], bool]:
        """Whether the cell could take a channel beside those that are seated."""
        needs, around = self._needs[cell], self._around(cell, weighted)
        taken = set().union(*(shadow(theirs, rule.distance) for rule, theirs in around))
        exact = [each for each in around if each[0].exact]
        usable = set(needs.channels(self.settings.channels)) - taken
        if weighted and needs.preference:
            usable &= {needs.preference[0]}
        return lambda c: c in usable and not any(rule.broken([c], theirs) for rule, theirs in exact)
