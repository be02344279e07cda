"""Moving cells that are on the air: to heal, or because the planner says that all must move.

    at rest --a change, then calm--> polling --all answer--> solving --a gain--> recalling

The cells whose allocations change are recalled, and each is granted its new one once its recalled
neighbours have given up theirs. Every grant is checked as any other, so a move that is half done
makes cells wait, not collide. A cell that does not answer would keep its allocation and hold up its
neighbours, so its whole component is left as it is until it is heard or gone.
"""

import math
from typing import TYPE_CHECKING, Any, Generic

from cochannel.central.membership import Member
from cochannel_agents.core.messages import Allocation, Call, Recall, Report
from cochannel_agents.core.protocol import Timer, To
from cochannel_agents.core.settings import MAX_BEACON_GAP

if TYPE_CHECKING:
    from cochannel.central.coordinator import Coordinator

LONGEST_PUT_OFF = 3
"""While changes go on, in multiples of `forget_after`. New plans are at least one apart."""


class Replanner(Generic[Allocation]):
    def __init__(self, agent: "Coordinator[Allocation]") -> None:
        self.weighing = False
        """Whether the solver that is running is looking for a better plan."""
        self.recalled: dict[str, Member[Allocation]] = {}
        self.recall_began = -math.inf
        self.offers: dict[str, Allocation | None] = {}
        """What each recalled cell is to get."""
        self._agent, self._settings, self._healing = agent, agent.settings, agent.healing
        self._cells, self._planner = agent.cells, agent.planner
        self._changed_since: float | None = None
        self._heal_due = False
        self._polled: set[str] | None = None  # Those that have answered, during a poll.
        self._poll_began = -math.inf
        self._movable: set[str] = set()
        self._silent: set[str] = set()  # They did not answer, and are called until they do.
        self._silent_since = -math.inf
        self._missed: dict[str, float] = {}  # By a restarted neighbour, and when to call each.
        self._heal_timer = Timer(agent, self._on_calm)
        self._review_timer = Timer(agent, self._review)
        self._weighed_timer = Timer(agent, agent.plan_if_idle)
        self._recall_timer = Timer(agent, lambda: self._recall(repeat=True))
        self._missed_timer = Timer(agent, self._call_missed)
        self._silent_timer = Timer(agent, self._call_silent)

    def on_change(self) -> None:
        """A cell is gone or back, or was fitted in, so the plan may not be the best."""
        healing, now = self._healing, self._agent.now
        if healing.enabled:
            since = self._changed_since = self._changed_since or now
            calm = now + 2 * healing.parameters.calm * self._settings.round
            at = min(calm, since + LONGEST_PUT_OFF * healing.forget_after)
            healing.schedule(
                self._heal_timer, max(at, now, self.recall_began + healing.forget_after)
            )

    def on_report(self, cell: str, report: Report[Allocation]) -> None:
        """Before `Membership` takes it in."""
        if report.movable:
            self._movable.add(cell)
        elif report.allocation is not None:
            self._movable.discard(cell)
        self._note_missed(cell, report)
        if cell in self._silent:
            self._silent.remove(cell)
            self.on_change()
        if self._polled is not None and cell not in self._polled:
            self._polled.add(cell)
            if len(self._polled) + len(self._cells.gone) >= len(self._cells.members):
                self._review_timer.set(self._agent.now + self._settings.round / 8)

    def review_at(self, time: float) -> None:
        """Ask the planner then whether all cells must move."""
        if self._polled is None:
            self._review_timer.set(time)

    # Polling.

    def _on_calm(self) -> None:
        self._changed_since, self._heal_due = None, True
        if self._polled is None:
            self._review()

    def _review(self) -> None:
        agent, cells, now = self._agent, self._cells, self._agent.now
        forced = self._planner.must_move_all()
        if not (forced or self._heal_due):
            self._polled = None
            return
        if agent.solving or not agent.online:
            self._polled = None
            self._healing.schedule(self._review_timer, now + self._settings.retry)
            return
        repeat = self._polled is not None
        if self._polled is None:
            self._polled, self._poll_began = set(), now
        known = dict.fromkeys([*cells.members, *cells.links])
        present = [
            cell
            for cell in known
            if not self._planner.is_absent(cell) and (cell not in cells.gone or cells.links[cell])
        ]
        missing = tuple(cell for cell in present if cell not in self._polled)
        waited = now - self._poll_began
        if missing and (waited < self._settings.silence or not self._healing.enabled):
            agent.send(To.CELLS, Call(missing), repeat=repeat)
            self._healing.schedule(self._review_timer, agent.next_try(waited, MAX_BEACON_GAP))
            return
        self._polled, self._heal_due = None, False
        self._silent, self._silent_since = set(missing), self._poll_began
        self._review_timer.set(None)
        self._silent_timer.set(now + self._settings.silence)
        answering = [group for group in cells.groups(present) if self._silent.isdisjoint(group)]
        if forced:
            self._planner.on_recall_of_all()
            self.offers = {}
            self._begin_recall([cell for group in answering for cell in group])
        else:
            self._weigh(
                [c for group in answering if self._movable.issuperset(group) for c in group]
            )

    # Solving.

    def _weigh(self, movable: list[str]) -> None:
        agent = self._agent
        if movable:
            self.weighing = agent.solving = True
            self._healing.expect(self._weighed_timer, agent.now + 2 * self._settings.time_limit)
            agent.compute(self._planner.solver_for(sorted(movable)))

    def on_result(self, result: Any) -> None:
        planner = self._planner
        self.weighing = False
        self._healing.schedule(self._weighed_timer, self._agent.now + self._settings.round)
        proposal = planner.proposal_from(result)
        held = {cell: self._cells.allocation_of(cell) for cell in proposal}
        self._agent.plan_soon()
        if self._changed_since is not None:
            return  # Something changed meanwhile, so it will be weighed again.
        if planner.cost(proposal) < planner.cost(held):
            planner.on_move(proposal)
            self.offers = {cell: new for cell, new in proposal.items() if new != held[cell]}
            self._begin_recall(list(self.offers))
            if not all(proposal.values()):  # Those left out may then fit in beside the others.
                self.on_change()
        elif fitting := [cell for cell in held if not held[cell] and planner.fit(cell, None)]:
            self._begin_recall(fitting)

    # Recalling.

    def _begin_recall(self, cells: list[str]) -> None:
        agent, members = self._agent, self._cells.members
        self.recalled = {cell: members[cell] for cell in cells if members[cell].answered}
        self.recall_began = agent.now
        missed = agent.missed_since.items()
        agent.missed_since = {cell: at for cell, at in missed if self._planner.is_absent(cell)}
        agent.late_offers.clear()
        self._recall()

    def _recall(self, repeat: bool = False) -> None:
        """A cell that has made a new request since has a new `Member`, and is done."""
        agent = self._agent
        self.recalled = {
            cell: member
            for cell, member in self.recalled.items()
            if member is self._cells.members[cell] and cell not in self._cells.gone
        }
        for cell, member in self.recalled.items():
            agent.send(cell, Recall(member.life, member.request), repeat=repeat)
        if self.recalled:
            waited = agent.now - self.recall_began
            awaited = repeat and self._healing.enabled and waited < self._settings.silence
            again = agent.next_try(waited, MAX_BEACON_GAP)
            self._healing.schedule(self._recall_timer, again, awaited=awaited)

    # Cells that may be gone.

    def _note_missed(self, cell: str, report: Report[Allocation]) -> None:
        """If a dead cell's neighbours all restart, none is left to forget it. So it is called."""
        now, before = self._agent.now, set(self._cells.named_by(cell))
        missed = before.difference(report.neighbours, report.gone, self._cells.gone)
        if self._missed.pop(cell, None) is not None or missed:
            due = now + self._healing.forget_after + self._settings.retry
            self._missed = dict.fromkeys(sorted(missed), due) | self._missed
            self._healing.schedule(self._missed_timer, min(self._missed.values(), default=now))

    def _call_missed(self) -> None:
        now = self._agent.now
        due = {cell for cell, at in self._missed.items() if at <= now + self._settings.round}
        self._missed = {cell: at for cell, at in self._missed.items() if cell not in due}
        if due := due.difference(self._cells.gone):
            self._silent |= due
            self._silent_since = now
            self._call_silent()
        if self._missed:
            self._healing.schedule(self._missed_timer, min(self._missed.values()))

    def _call_silent(self) -> None:
        """A cell on the air reports nothing unasked, so nothing else would show that it is back."""
        agent, cells = self._agent, self._cells
        self._silent = {
            cell for cell in self._silent if cell not in cells.gone or cells.links[cell]
        }
        if self._silent:
            agent.send(To.CELLS, Call(tuple(sorted(self._silent))), repeat=True)
            agent.ask_if_gone(sorted(self._silent))
            waited = agent.now - self._silent_since
            again = agent.next_try(waited, MAX_BEACON_GAP)
            self._healing.schedule(self._silent_timer, again, awaited=waited < agent.patience)
