"""A cell's side of `central`, for runs that have constraints or that choose a `--method`.

It works as in `central.py`. The report also carries the cell's needs, and an allocation is any set
of channels.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

from cochannel_agents.core.messages import STATUSES, Call, Grant, Recall, Report
from cochannel_agents.core.requirements import Needs
from cochannel_agents.protocols.central import ReportingCell

Channels: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class Petition(Report[Channels]):
    """A report, with the sender's demand, allowed channels and constraints."""

    code = 38
    needs: Needs = field(default=Needs())


class SpacedCentral(ReportingCell[Channels]):
    """Each cell takes the channels that the central agent's plan gives it."""

    messages = (*STATUSES, Call, Petition, Grant, Recall)
    state_type = Channels | None

    def extend_report(self, report: Report[Channels]) -> Report[Channels]:
        return Petition(**vars(report), needs=self.needs)

    def clashes(self, mine: Channels, cell: str, theirs: Channels) -> bool:
        rules = self.needs.rules_for(cell)
        return any(rule.penalty is None and rule.broken(mine, theirs) for rule in rules)

    def may_take(self, allocation: Channels) -> bool:
        band = self.settings.channels
        permitted = all(map(self.needs.allows, allocation)) and min(allocation, default=-1) >= 0
        return permitted and (band is None or set(allocation).issubset(band))

    def go_on_air(self, allocation: Channels) -> None:
        self.tune(*allocation)
        self.settle()
