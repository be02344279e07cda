"""A cell's side of `central` on a Wi-Fi band, where neighbours may have to share a channel.

It stays on its present channel until it is given another. The report also carries that channel and
the fixed cells that its radio senses.
"""

from dataclasses import dataclass

from cochannel_agents.protocols.central import Call, Grant, Report, Reporting
from cochannel_agents.protocols.common.discovery import Neighbourly
from cochannel_agents.protocols.spaced_central import Channels


@dataclass(frozen=True)
class Survey(Report[Channels]):
    """A report, with the sender's present channel, and each fixed cell near it with its channel."""

    code = 60
    present: int | None = None
    fixed: tuple[tuple[str, int], ...] = ()


class Managed(Reporting[Channels]):
    """Each AP takes the channel that the central agent's plan of fewest conflicts gives it."""

    messages = (*Neighbourly.messages, Call, Survey, Grant)
    state_type = Channels | None
    exclusive = False

    def on_start(self) -> None:
        if self.present_channel is not None:
            self.tune(self.present_channel)
        super().on_start()

    def make_report(self) -> Report[Channels]:
        fixed = tuple(each[:2] for each in self.fixed_neighbours)
        near = self.roll()
        return Survey(self.central, self.request, self.state, near, self.present_channel, fixed)

    def clashes(self, mine: Channels, cell: str, theirs: Channels) -> bool:
        return False

    def may_take(self, seat: Channels) -> bool:
        return len(seat) == 1 and self.settings.permits(seat[0])

    def take_seat(self, seat: Channels) -> None:
        self.tune(*seat)
        self.settle()
