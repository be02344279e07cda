"""The central agent's side of `central` and `ch`: it collects reports, and answers with grants.

It keeps, for each cell, the one allocation that the cell may be on. A grant is void once the cell
makes a new request, since the cell then ignores it. No grant clashes with a neighbour's allocation,
and a cell that is not heard keeps its own until it is gone (see `membership`).

A group of waiting cells with no neighbour on the air is planned as a whole. A cell that comes later
is fitted in beside the others, so nobody on the air has to move. `replanner` moves them, to heal.

A neighbour that has never reported holds no grant of ours. After a restart it may hold one from our
earlier life, so then the cells next to it must wait until it is heard.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Generic

from cochannel.central.membership import Member, Membership
from cochannel.central.planner import Planner
from cochannel.central.replanner import Replanner
from cochannel.inputs.planners import planner_in
from cochannel_agents.core.messages import Allocation, Call, Grant, Report
from cochannel_agents.core.protocol import Protocol, Timer, To, Traits
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.healing import FRESH, Healing, HealingParameters
from cochannel_agents.user_protocols.blame import Source


class Coordinator(Protocol, Generic[Allocation], traits=Traits(steady_clock=True)):
    """A subclass names its planner, and the messages of its cells."""

    planner_type: ClassVar[type[Planner[Any]]]
    durable = True
    Parameters = HealingParameters

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.healing = Healing(self)
        self.cells: Membership[Allocation] = Membership(self.healing)
        self.planner: Planner[Allocation] = self.planner_type(self.cells, settings)
        self.replanner = Replanner(self) if self.planner.replans else None
        self.online = True
        self.solving = False
        self.missed_since: dict[str, float] = {}
        """When it began to wait for each cell whose report it lacks."""
        self.late_offers: dict[str, Allocation | None] = {}
        """A slow solver leaves requests too old for the cells to take its grants. So its plan is
        kept, and answers their next requests at once.
        """
        self._solving_since = 0.0
        self._misaddressed: dict[str, None] = {}  # They have reported to another life of ours.
        self._call_timer = Timer(self, self._call_misaddressed)
        self._plan_timer = Timer(self, self.plan_if_idle)

    @classmethod
    def planning_with(cls, source: Source) -> type[Protocol]:
        """For a launched host, whose settings come in a message with only the planner's name."""
        planner = planner_in(source)

        def start(agent: Coordinator[Any], cell: str, life: int, settings: Settings) -> None:
            cls.__init__(agent, cell, life, replace(settings, method=planner))

        return type(cls.__name__, (cls,), {"__init__": start})

    # Events.

    def on_recall(self, stored: bytes | None) -> None:
        """All that it keeps across a crash is the fact that it has lived."""
        self.cells.restarted = stored is not None
        self.store(b"")

    def on_start(self) -> None:
        self.cells.began_at = self.now
        self.send(To.CELLS, Call())

    def on_link(self, up: bool) -> None:
        self.online = up
        if up:
            self.missed_since.clear()
            self.plan_soon()

    def on_message(self, packet: Packet, signal: float) -> None:
        cell, report = packet.sender, packet.message
        if not isinstance(report, Report):
            return
        self.cells.heard_at[cell] = self.now
        known = self.cells.members.get(cell)
        if report.central != self.life:  # The cell would take no grant of ours.
            if not self._misaddressed:
                self._call_timer.set(self.now + self.settings.round / 5)
            self._misaddressed[cell] = None
        elif not known or (packet.life, packet.seq) > (known.life, known.seq):
            self._on_report(packet, report, known)

    def _on_report(
        self, packet: Packet, report: Report[Allocation], known: Member[Allocation] | None
    ) -> None:
        cell, cells = packet.sender, self.cells
        if self.replanner:
            self.replanner.on_report(cell, report)
        self.planner.on_report(cell, report)
        if cells.take_report(self.now, cell, report):
            self.plan_soon()
            self._on_change()
        if report.movable or (known and packet.life > known.life):
            self.late_offers.pop(cell, None)  # It has taken its answer, or has restarted.
        if known and (packet.life, report.request) == (known.life, known.request):
            known.seq = packet.seq
            # The same grant again repairs its loss, or confirms that those cells are gone.
            agreed = report.gone and all(other in cells.gone for other in report.gone)
            if known.answered and (report.allocation is None or agreed):
                self.send(cell, Grant(known.life, known.request, known.allocation), repeat=True)
            return
        earlier = (known.allocation or known.earlier) if known else None
        on_air = report.allocation is not None
        cells.restarted |= on_air and known is None  # No grant of this life has put it there.
        cells.members[cell] = Member(
            packet.life, packet.seq, report.request, report.allocation, earlier, on_air
        )
        self.plan_soon()

    def on_result(self, result: Any) -> None:
        self.solving = False
        if self.replanner and self.replanner.weighing:
            self.replanner.on_result(result)
            return
        # Reports may have come meanwhile, so `_answer` checks each offer as it would any other.
        offers = self.planner.offers_from(result)
        for cell, offer in offers.items():
            if not self.cells.members[cell].answered and not self._held_up(cell):
                self._answer(cell, offer)
        slow = self.now - self._solving_since >= FRESH * self.healing.forget_after / 2
        if slow and self.healing.enabled:
            self.late_offers |= offers
        self._plan()

    # Planning and granting.

    def plan_soon(self) -> None:
        """After a round, so that one plan serves all the reports that come at about this time."""
        self._plan_timer.set(self.now + self.settings.round)

    def plan_if_idle(self) -> None:
        if self.online and not self.solving:
            self._plan()

    def _plan(self) -> None:
        cells = self.cells
        fresh: list[str] = []
        missing: dict[str, None] = {}
        waiting = (
            c for c, member in cells.members.items() if not (member.answered or c in cells.gone)
        )
        for group in cells.groups(waiting):
            around = dict.fromkeys(other for cell in group for other in cells.links[cell])
            unheard = [cell for cell in around if self._owes_report(cell)]
            missing.update(dict.fromkeys(unheard))
            waits = [self._waited_for(cell) for cell in unheard]
            if waits and min(waits) < self.patience:
                continue
            free = [cell for cell in group if not self._held_up(cell)]
            if (answerable := set(free)) <= self.late_offers.keys():
                for cell in [cell for cell in self.late_offers if cell in answerable]:
                    self._answer(cell, self.late_offers[cell])
            elif any(cells.allocation_of(cell) for cell in around):
                self._fit_in(free)
            else:
                fresh += free
        if fresh:
            self.solving, self._solving_since = True, self.now
            self.compute(self.planner.solver_for(sorted(fresh)))
        if missing:
            self._call_missing(tuple(missing))

    def _fit_in(self, waiting: list[str]) -> None:
        """Answer cells that have neighbours on the air."""
        members, links = self.cells.members, self.cells.links
        moved_to = self.replanner.offers if self.replanner else {}
        offers = {cell: moved_to.pop(cell, members[cell].earlier) for cell in waiting}
        # Those with no offer come last, or they might take another's.
        for cell in sorted(waiting, key=lambda c: (offers[c] is None, -len(links[c]), c)):
            self._answer(cell, offers[cell])
            if offers[cell] is None or members[cell].allocation != offers[cell]:
                self._on_change()

    def _answer(self, cell: str, offer: Allocation | None) -> None:
        self.late_offers.pop(cell, None)
        member = self.cells.members[cell]
        member.allocation, member.answered = self.planner.fit(cell, offer), True
        self.send(cell, Grant(member.life, member.request, member.allocation))
        if member.earlier not in (None, member.allocation) and self._made_room(cell):
            self._on_change()

    def _made_room(self, cell: str) -> bool:
        """Whether a neighbour that was refused, and so asks no more, could now be served."""
        if not self.replanner:
            return False
        for other in self.cells.links[cell]:
            member = self.cells.members.get(other)
            refused = member and member.answered and member.allocation is None
            if refused and other not in self.replanner.recalled and self.planner.fit(other, None):
                return True
        return False

    def _on_change(self) -> None:
        if self.replanner:
            self.replanner.on_change()

    def _held_up(self, cell: str) -> bool:
        cells = self.cells
        return cells.restarted and any(other not in cells.members for other in cells.links[cell])

    # Calling the cells that have not reported.

    @property
    def patience(self) -> float:
        """How long it calls a cell in vain. Healing wins back the channels that haste costs."""
        settings = self.settings
        hasty = self.healing.enabled and not settings.bitrate
        return self.parameters.patience * settings.round if hasty else settings.silence

    def next_try(self, waited: float, longest_gap: float) -> float:
        """When to ask again. Once a cell has been silent for too long, the gaps double."""
        if waited < self.patience < self.settings.silence:
            return self.now + self.settings.round
        overdue = waited - self.settings.silence
        return self.now + min(max(self.settings.retry, overdue), longest_gap)

    def ask_if_gone(self, silent: Iterable[str]) -> None:
        """A neighbour that has restarted never met such a cell, but can still sense its radio."""
        cells = self.cells
        for cell in silent:
            for other in cells.links[cell]:
                has_not_met = other in cells.reports and cell not in cells.named_by(other)
                if has_not_met and other not in cells.gone:
                    self.send(other, Call(are_gone=(cell,)), repeat=True)

    def _owes_report(self, cell: str) -> bool:
        """Whether its neighbours should wait for word from this cell."""
        member = self.cells.members.get(cell)
        return member is None or bool(
            self.replanner and self.replanner.recalled.get(cell) is member
        )

    def _call_missing(self, missing: tuple[str, ...]) -> None:
        self.send(To.CELLS, Call(missing), repeat=True)
        self.ask_if_gone(c for c in missing if self._waited_for(c) >= self.settings.silence)
        waited = min(map(self._waited_for, missing))
        # Cells are off the air meanwhile, so the calls stay frequent.
        self._plan_timer.set(self.next_try(waited, self.settings.silence / 4))

    def _call_misaddressed(self) -> None:
        self.send(To.CELLS, Call(tuple(self._misaddressed)), repeat=True)
        self._misaddressed = {}

    def _waited_for(self, cell: str) -> float:
        return self.now - self.missed_since.setdefault(cell, self.now)
