"""The central agent for cells with demands and constraints. It hands out any method's plan."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from cochannel.central.coordinator import Coordinator
from cochannel.central.graph import reported_network, with_needs
from cochannel.central.membership import Membership
from cochannel.central.optimum import plan_for_cells
from cochannel.central.planner import Planner
from cochannel.errors import NoSolutionError
from cochannel.measure.checker import judge_assignment, value_of
from cochannel.networks import Network, ProblemKind
from cochannel_agents.core.messages import Report
from cochannel_agents.core.requirements import Needs, Rule, shadow
from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.spaced_central import Channels, Petition, SpacedCentral


def allot(network: Network, settings: Settings) -> dict[str, Channels]:
    """No channels for anyone if the method finds no plan: another's would pass for its result."""
    kind = ProblemKind.of(network, settings.objective)
    if kind is ProblemKind.PROVIDER_INTERFERENCE:
        kind = ProblemKind.COUNT  # These cells have no penalties to pay, though others do.
    try:
        return plan_for_cells(network, kind, settings, settings.method)
    except NoSolutionError:
        return dict.fromkeys(network.ids, ())


class Allotter(Planner[Channels]):
    def __init__(self, cells: Membership[Channels], settings: Settings) -> None:
        super().__init__(cells, settings)
        self._needs: dict[str, Needs] = {}

    def on_report(self, cell: str, report: Report[Channels]) -> None:
        """A rule names a neighbour, which is waited for even if the cell has not heard it yet."""
        assert isinstance(report, Petition)
        self._needs[cell] = report.needs
        for rule in report.needs.rules:
            if rule.cell not in self.cells.gone:
                self.cells.link(cell, rule.cell)

    def is_absent(self, cell: str) -> bool:
        """Only rules name it, so no cell will ever forget it."""
        heard = any(cell in self.cells.named_by(other) for other in self.cells.links[cell])
        return not (heard or self.cells.restarted or cell in self.cells.heard_at)

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        return partial(allot, self._network(cells), self.settings)

    def cost(self, plan: Mapping[str, Channels | None]) -> tuple[int, ...]:
        network, held = self._network(list(plan)), {c: on or () for c, on in plan.items()}
        kind = ProblemKind.of(network, self.settings.objective)
        value = value_of(network, judge_assignment(network, held), kind)
        top = max((max(on, default=0) for on in held.values()), default=0)
        return -sum(map(len, held.values())), value, top * (kind.objective != "interference")

    def _network(self, cells: list[str]) -> Network:
        return with_needs(reported_network(cells, self.cells.links), self._needs)

    def fit(self, cell: str, offer: Channels | None) -> Channels | None:
        """A latecomer keeps the weighted constraints too, unless it cannot and they may break."""
        soft = self.settings.objective == "interference"
        if offer is not None:
            around = self._around(cell, weighted=not soft)
            if not any(rule.broken(offer, theirs) for rule, theirs in around):
                return offer or None
        channels = self._lowest(cell, weighted=True)
        if soft and len(channels) < self._needs[cell].demand:
            channels = self._lowest(cell, weighted=False)
        return channels or None

    def _rules(self, cell: str, weighted: bool) -> list[Rule]:
        rules = (
            rule for other in self.cells.links[cell] for rule in self._needs[cell].rules_for(other)
        )
        return [rule for rule in rules if weighted or rule.penalty is None]

    def _around(self, cell: str, weighted: bool) -> list[tuple[Rule, Channels]]:
        return [
            (rule, self.cells.allocation_of(rule.cell) or ())
            for rule in self._rules(cell, weighted)
        ]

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
        """Whether the cell could take a channel beside those that are on the air."""
        needs, around = self._needs[cell], self._around(cell, weighted)
        taken = set().union(*(shadow(theirs, rule.distance) for rule, theirs in around))
        exact = [each for each in around if each[0].exact]
        usable = set(needs.channels(self.settings.channels)) - taken
        if weighted and needs.preference:
            usable &= {needs.preference[0]}
        return lambda c: c in usable and not any(rule.broken([c], theirs) for rule, theirs in exact)


class SpacedAgent(Coordinator[Channels]):
    messages = SpacedCentral.messages
    state_type = SpacedCentral.state_type
    planner_type = Allotter
