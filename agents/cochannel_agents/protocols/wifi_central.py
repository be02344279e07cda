"""A cell's side of `central` on a Wi-Fi band, where neighbours may have to share a channel.

It stays on its present channel until it is given another. The report also carries that channel and
the fixed cells that its radio senses.
"""

from dataclasses import dataclass

from cochannel_agents.core.messages import STATUSES, Call, Grant, Report
from cochannel_agents.protocols.central import ReportingCell
from cochannel_agents.protocols.spaced_central import Channels


@dataclass(frozen=True)
class Survey(Report[Channels]):
    """A report, with the sender's present channel, and each fixed cell near it with its channel."""

    code = 60
    present: int | None = None
    fixed: tuple[tuple[str, int], ...] = ()


class WifiCentral(ReportingCell[Channels]):
    """Each AP takes the channel that the central agent's plan of fewest conflicts gives it."""

    messages = (*STATUSES, Call, Survey, Grant)
    state_type = Channels | None
    exclusive = False

    def on_start(self) -> None:
        if self.present_channel is not None:
            self.tune(self.present_channel)
        super().on_start()

    def extend_report(self, report: Report[Channels]) -> Report[Channels]:
        fixed = tuple(each[:2] for each in self.fixed_neighbours)
        return Survey(**vars(report), present=self.present_channel, fixed=fixed)

    def clashes(self, mine: Channels, cell: str, theirs: Channels) -> bool:
        return False

    def may_take(self, allocation: Channels) -> bool:
        return len(allocation) == 1 and self.settings.permits(allocation[0])

    def go_on_air(self, allocation: Channels) -> None:
        self.tune(*allocation)
        self.settle()
