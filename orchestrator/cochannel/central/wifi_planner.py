"""The central agent on a Wi-Fi band: the fewest conflicts, and then the fewest changes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from cochannel.central.coordinator import Coordinator
from cochannel.central.graph import reported_network
from cochannel.central.membership import Membership
from cochannel.central.optimum import plan_for_cells
from cochannel.central.planner import Planner
from cochannel.networks import Cell, ProblemKind
from cochannel_agents.core.messages import Report
from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.spaced_central import Channels
from cochannel_agents.protocols.wifi_central import Survey, WifiCentral


class WifiPlanner(Planner[Channels]):
    replans = False

    def __init__(self, cells: Membership[Channels], settings: Settings) -> None:
        super().__init__(cells, settings)
        self._surveys: dict[str, Survey] = {}

    def on_report(self, cell: str, report: Report[Channels]) -> None:
        assert isinstance(report, Survey)
        self._surveys[cell] = report

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        surveys = {cell: self._surveys[cell] for cell in cells}
        fixed = dict(each for survey in surveys.values() for each in survey.fixed)
        heard = {cell: [*self.cells.links[cell], *dict(surveys[cell].fixed)] for cell in cells}
        aps = [Cell(cell, channel=surveys[cell].present) for cell in cells]
        aps += [Cell(cell, channel=channel, fixed=True) for cell, channel in fixed.items()]
        network = replace(
            reported_network([*cells, *fixed], heard),
            cells=tuple(aps),
            spectrum=self.settings.spectrum,
            columns={"channel": "present"},
        )
        return partial(plan_for_cells, network, ProblemKind.WIFI_CONFLICTS, self.settings)

    def fit(self, cell: str, offer: Channels | None) -> Channels | None:
        """A latecomer takes the channel with the fewest conflicts, and nobody else moves."""
        if offer is not None:
            return offer
        settings, survey = self.settings, self._surveys[cell]
        around = [
            channel
            for other in self.cells.links[cell]
            for channel in self.cells.allocation_of(other) or ()
        ]
        around += [channel for _, channel in survey.fixed]
        choices = settings.choices(survey.present)
        return (min(choices, key=lambda mine: sum(settings.conflict(mine, c) for c in around)),)


class WifiAgent(Coordinator[Channels]):
    messages = WifiCentral.messages
    state_type = WifiCentral.state_type
    planner_type = WifiPlanner
