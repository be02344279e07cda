"""A cell's side of the centralised protocols of Hollós et al. (2007): report, then follow the plan.

Each cell finds its neighbours, and reports them to the central agent. That agent colours the whole
graph, and grants each cell its *allocation*: a fixed channel under `central`, and a hop slot under
`ch`. The central agent's side of this exchange is in `cochannel/central/coordinator.py`. It sends a
`Call` to say that it has started, or to ask cells for their reports.

    discovering --> reporting --grant--> on air
                        ^                  |
                        +------------------+  a neighbour is heard on an allocation that clashes,
                                              or the central agent recalls the grant

A report is a numbered request. A cell takes a grant only if it answers the cell's current request,
and comes from the central agent's present life, that is, from since its last restart. A cell that
still waits makes a new request when it finds a neighbour. So the central agent knew of every
neighbour that the cell knows when it goes on the air, and it never grants neighbours a clash.

To heal after faults, a cell also reports the neighbours that it has forgotten, and the central
agent recalls grants when it has a better plan. A cell that has been off the air for so long that it
may have been forgotten takes a grant only for a recent request (see `parts/failure_detector.py`).
"""

from typing import Generic

from cochannel_agents.core.messages import STATUSES, Allocation, Call, Grant, Recall, Report
from cochannel_agents.core.protocol import CENTRAL, Fact, Protocol, Timer
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.healing import HEALS, HealingParameters
from cochannel_agents.parts.hop_slots import HopSlot
from cochannel_agents.parts.membership_reports import MembershipReports
from cochannel_agents.parts.neighbours import Neighbour, Neighbours


class ReportingCell(Protocol, Generic[Allocation], traits=HEALS):
    """A cell that reports its neighbours to the central agent, and uses what it is granted.

    A subclass gives an allocation its meaning, in `go_on_air`, `go_off_air`, `may_take` and
    `clashes`.
    """

    planned = True
    Parameters = HealingParameters

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.central_life: int | None = None
        self.answered = False
        """Whether it has taken a grant for its current request."""
        self.neighbours: Neighbours[Allocation | None] = Neighbours(
            self, lambda: None, self.on_neighbour, on_discovered=self.report
        )
        self._retry_timer = Timer(self, self._report_again)
        # After faults, these two notice which neighbours are gone, and tell the central agent.
        self.detector = FailureDetector(self.neighbours, self._on_membership)
        self._membership = MembershipReports(self.neighbours, self.detector, self.report)

    def go_on_air(self, allocation: Allocation) -> None:
        raise NotImplementedError

    def go_off_air(self) -> None:
        self.tune()

    def may_take(self, allocation: Allocation) -> bool:
        """Whether a grant is within the band and the cell's own constraints."""
        raise NotImplementedError

    def clashes(self, mine: Allocation, cell: str, theirs: Allocation) -> bool:
        """Whether this cell and that neighbour would interfere."""
        raise NotImplementedError

    # The paper's rule.

    def report(self, repeat: bool = False) -> None:
        """Tell the central agent of the neighbours, and again later unless it has answered."""
        neighbours = self.neighbours
        if neighbours.online:  # A forgotten cell that is on the air again must be in the report.
            self.detector.restore_if_on_air()
        report = Report(
            self.central_life,
            neighbours.request,
            neighbours.own_state,
            tuple(neighbours.known),
            gone=self._membership.take_gone(),
            movable=self.answered and self.parameters.heal,
        )
        self.send(CENTRAL, self.extend_report(report), repeat=repeat)
        if not self.answered:
            self._retry_timer.set(self.now + self.settings.retry)

    def extend_report(self, report: Report[Allocation]) -> Report[Allocation]:
        """A subclass may add what else the central agent needs to know of the cell."""
        return report

    def _take_grant(self, allocation: Allocation | None) -> None:
        self.answered = True
        self._retry_timer.set(None)
        self.neighbours.set_state(allocation)
        for neighbour in self.neighbours:  # The run checks that it never collides with these.
            self.note(Fact.MET, (neighbour.id, neighbour.life))
        if allocation is None:  # The band is full, so there is nothing left to negotiate.
            self.settle()
        else:
            self.go_on_air(allocation)

    # Events.

    def on_start(self) -> None:
        self.neighbours.on_start()

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)

    def on_message(self, packet: Packet, signal: float) -> None:
        message, discovered = packet.message, self.neighbours.discovered
        if packet.sender != CENTRAL:
            self.neighbours.on_message(packet, signal)
        elif isinstance(message, Call):
            restarted = self.central_life is None or packet.life > self.central_life
            if restarted:
                self.central_life = packet.life
            if discovered:
                self._on_call(message, restarted)
        elif (
            isinstance(message, Grant | Recall) and discovered and packet.life == self.central_life
        ):
            is_current = (message.life, message.request) == (self.life, self.neighbours.request)
            if isinstance(message, Grant):
                if is_current:
                    self._on_grant(message.allocation)
            elif is_current and self.answered:
                self.give_up_allocation()
            else:
                self._report_again()

    def on_neighbour(
        self, neighbour: Neighbour[Allocation | None], before: Allocation | None, new: bool
    ) -> None:
        mine, theirs = self.neighbours.own_state, neighbour.state
        if mine and theirs and self.clashes(mine, neighbour.id, theirs):
            self.give_up_allocation()
        elif new and self.neighbours.discovered and not self.answered:
            self._make_new_request()

    # When messages are lost, or cells come and go.

    def give_up_allocation(self) -> None:
        """Fall silent, and ask for another."""
        self.go_off_air()
        self.settle(False)
        self.neighbours.announce_request(None)
        self.answered = False
        self.report()

    def _on_grant(self, allocation: Allocation | None) -> None:
        if self.answered:  # The same grant again confirms a report of forgotten neighbours.
            self._membership.on_confirmed()
        elif self.detector.request_is_stale:
            self._make_new_request()
        elif allocation is None or self.may_take(allocation):
            self._take_grant(allocation)

    def _on_call(self, call: Call, restarted: bool) -> None:
        self._membership.on_call(call, restarted)
        is_called = self.id in call.missing or (restarted and not self.answered)
        if restarted and self.answered and self.neighbours.own_state is None:
            # The cell was granted nothing, as the band was full. A restarted central agent would
            # mistake its report, which has no allocation, for a request. So it does ask again.
            self.give_up_allocation()
        elif is_called or self._membership.never_met_and_gone:
            self._report_again()

    def _on_membership(self, forgot: bool) -> None:
        """The cell has forgotten a neighbour, or else a forgotten one has come back."""
        if not forgot and not self.answered:  # As for a new neighbour, an earlier grant is void.
            self.neighbours.raise_request()
        self._membership.report_soon()

    def _make_new_request(self) -> None:
        self.neighbours.raise_request()
        self.report()

    def _report_again(self) -> None:
        self.report(repeat=True)


class Central(ReportingCell[HopSlot]):
    """Each cell takes the channel that the central agent's optimal colouring gives it."""

    messages = (*STATUSES, Call, Report, Grant, Recall)
    # A grant is a hop slot, as under `ch`, but one that stays on the channel with index `first`.
    state_type = HopSlot | None

    def go_on_air(self, allocation: HopSlot) -> None:
        self.tune(self.settings.channel_at(allocation.first))
        self.settle()

    def may_take(self, allocation: HopSlot) -> bool:
        return allocation.fits(self.settings)

    def clashes(self, mine: HopSlot, cell: str, theirs: HopSlot) -> bool:
        return mine.clashes(theirs)
