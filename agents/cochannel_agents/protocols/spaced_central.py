"""A cell's side of `central` where it has constraints, or where the method is chosen.

It works as `planned` does. The report also carries the cell's needs, and a seat is any channels.
"""

from dataclasses import dataclass, field
from typing import TypeAlias

from cochannel_agents.core.requirements import Needs
from cochannel_agents.protocols.central import Call, Grant, Recall, Report, Reporting
from cochannel_agents.protocols.common.discovery import Neighbourly

Channels: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class Petition(Report[Channels]):
    """A report, with the sender's demand, allowed channels and constraints."""

    code = 38
    needs: Needs = field(default=Needs())


class Allotted(Reporting[Channels]):
    """Each cell takes the channels that the central agent's plan gives it."""

    messages = (*Neighbourly.messages, Call, Petition, Grant, Recall)
    state_type = Channels | None

    def make_report(self) -> Report[Channels]:
        return Petition(self.central, self.request, self.state, self.roll(), self.needs)

    def clashes(self, mine: Channels, cell: str, theirs: Channels) -> bool:
        rules = self.needs.rules_for(cell)
        return any(rule.penalty is None and rule.broken(mine, theirs) for rule in rules)

    def may_take(self, seat: Channels) -> bool:
        band = self.settings.channels
        permitted = all(map(self.needs.allows, seat)) and min(seat, default=-1) >= 0
        return permitted and (band is None or set(seat).issubset(band))

    def take_seat(self, seat: Channels) -> None:
        self.tune(*seat)
        self.settle()
