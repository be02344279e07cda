"""Moving cells that are seated: to heal, or for a reason of a subclass's.

    at rest --a change, then calm--> polling --all answer--> solving --a gain--> recalling

The cells whose seats change are recalled, and each is granted its new seat once its recalled
neighbours have given up theirs. Every grant is checked as any other, so a move that is half done
makes cells wait, not collide. A cell that does not answer would keep its seat and hold up its
neighbours, so its whole component is left as it is until it is heard or gone.
"""

import math
from collections.abc import Mapping
from typing import Any

from cochannel.central.coordinator import Coordinator, Member
from cochannel_agents.core.protocol import To
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.protocols.central import Call, Held, Recall, Report

LONGEST_PUT_OFF = 3
"""While changes go on, in T. New plans are at least T apart."""


class Replanner(Coordinator[Held]):
    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.recall_began = -math.inf
        self._changed_since: float | None = None
        self._heal_due = False
        self._polled: set[str] | None = None  # Those that have answered, during a poll.
        self._poll_began = -math.inf
        self._mute: set[str] = set()
        self._mute_since = -math.inf
        self._missed: dict[str, float] = {}  # By a restarted neighbour, and when to call each.
        self._movable: set[str] = set()
        self._weighing = False
        self._recalled: dict[str, Member[Held]] = {}
        self._offers: dict[str, Held | None] = {}

    def cost(self, seats: Mapping[str, Held | None]) -> tuple[int, ...]:
        """Less is better."""
        raise NotImplementedError

    def proposal_from(self, result: Any) -> dict[str, Held | None]:
        """As `seats_from`, for cells that are seated and may stay so."""
        return self.seats_from(result)

    def on_move(self, seats: Mapping[str, Held | None]) -> None:
        """The proposal is taken."""

    def is_absent(self, cell: str) -> bool:
        """Whether it has never been heard of on the air, and so holds no seat."""
        return False

    def must_move(self) -> bool:
        """Whether all cells must be seated afresh, for a reason of the subclass's."""
        return False

    def on_recall_of_all(self) -> None:
        """That begins."""

    def owes_report(self, cell: str) -> bool:
        return super().owes_report(cell) or self._recalled.get(cell) is self.members[cell]

    def offer_for(self, cell: str) -> Held | None:
        return self._offers.pop(cell) if cell in self._offers else super().offer_for(cell)

    def on_change(self) -> None:
        if self.parameters.heal:
            since = self._changed_since = self._changed_since or self.now
            calm = self.now + 2 * self.parameters.calm * self.settings.round
            at = min(calm, since + LONGEST_PUT_OFF * self.forget_after)
            self.heal_at("heal", max(at, self.now, self.recall_began + self.forget_after))

    def on_report(self, cell: str, report: Report[Held]) -> None:
        if cell in report.neighbours:
            self._movable.add(cell)
        elif report.seat is not None:
            self._movable.discard(cell)
        self._note_missed(cell, report)
        if cell in self._mute:
            self._mute.remove(cell)
            self.on_change()
        if self._polled is not None and cell not in self._polled:
            self._polled.add(cell)
            if len(self._polled) + len(self.gone) >= len(self.members):
                self.set_timer("review", self.now + self.settings.round / 8)

    def on_timer(self, name: str) -> None:
        if name == "heal":
            self._changed_since, self._heal_due = None, True
            if self._polled is None:
                self._review()
        elif name == "review":
            self._review()
        elif name == "recall":
            self._recall(repeat=True)
        elif name == "missed":
            self._call_missed()
        elif name == "mute":
            self._call_mute()
        else:
            super().on_timer(name)

    def on_result(self, result: Any) -> None:
        if not self._weighing:
            super().on_result(result)
            return
        self._weighing = self._solving = False
        self.heal_at("weighed", self.now + self.settings.round)
        seats = self.proposal_from(result)
        held = {cell: self.seat_of(cell) for cell in seats}
        self._plan_soon()
        if self._changed_since is not None:
            return  # It will be weighed again.
        if self.cost(seats) < self.cost(held):
            self.on_move(seats)
            self._offers = {cell: seat for cell, seat in seats.items() if seat != held[cell]}
            self._begin_recall(list(self._offers))
            if not all(seats.values()):  # Those left out may then fit in beside the others.
                self.on_change()
        elif fitting := [cell for cell in held if not held[cell] and self.fit(cell, None)]:
            self._begin_recall(fitting)

    def review_at(self, time: float) -> None:
        if self._polled is None:
            self.set_timer("review", time)

    def _review(self) -> None:
        forced = self.must_move()
        if not (forced or self._heal_due):
            self._polled = None
            return
        if self._solving or not self._online:
            self._polled = None
            self.heal_at("review", self.now + self.settings.retry)
            return
        repeat = self._polled is not None
        if self._polled is None:
            self._polled, self._poll_began = set(), self.now
        known = [c for c in dict.fromkeys([*self.members, *self.links]) if not self.is_absent(c)]
        present = [cell for cell in known if cell not in self.gone or self.links[cell]]
        missing = tuple(cell for cell in present if cell not in self._polled)
        waited = self.now - self._poll_began
        if missing and (waited < self.settings.silence or not self.parameters.heal):
            self.send(To.CELLS, Call(missing), repeat=repeat)
            self.heal_at("review", self.next_try(waited, MAX_BEACON_GAP))
            return
        self._polled, self._mute, self._heal_due = None, set(missing), False
        self._mute_since = self._poll_began
        self.set_timer("review", None)
        self.set_timer("mute", self.now + self.settings.silence)
        whole = [group for group in self.groups(present) if self._mute.isdisjoint(group)]
        if forced:
            self.on_recall_of_all()
            self._offers = {}
            self._begin_recall([cell for group in whole for cell in group])
        elif cells := [c for group in whole if self._movable.issuperset(group) for c in group]:
            self._weighing = self._solving = True
            self._expect("weighed", self.now + 2 * self.settings.time_limit)
            self.compute(self.solver_for(sorted(cells)))

    def _note_missed(self, cell: str, report: Report[Held]) -> None:
        """If a dead cell's neighbours all restart, none is left to forget it."""
        missed = set(self._named.get(cell, ())).difference(report.neighbours, self.gone, [cell])
        if self._missed.pop(cell, None) is not None or missed:
            due = self.now + self.forget_after + self.settings.retry
            self._missed = dict.fromkeys(sorted(missed), due) | self._missed
            self.heal_at("missed", min(self._missed.values(), default=self.now))

    def _call_missed(self) -> None:
        due = {cell for cell, at in self._missed.items() if at <= self.now + self.settings.round}
        self._missed = {cell: at for cell, at in self._missed.items() if cell not in due}
        if due := due.difference(self.gone):
            self._mute |= due
            self._mute_since = self.now
            self._call_mute()
        if self._missed:
            self.heal_at("missed", min(self._missed.values()))

    def _call_mute(self) -> None:
        """A seated cell says nothing unasked, so nothing else would show that it is back."""
        self._mute = {cell for cell in self._mute if cell not in self.gone or self.links[cell]}
        if self._mute:
            self.send(To.CELLS, Call(tuple(sorted(self._mute))), repeat=True)
            self.ask_after(sorted(self._mute))
            waited = self.now - self._mute_since
            set_timer = self.heal_at if waited < self.patience else self.set_timer
            set_timer("mute", self.next_try(waited, MAX_BEACON_GAP))

    def _begin_recall(self, cells: list[str]) -> None:
        self._recalled = {c: self.members[c] for c in cells if self.members[c].answered}
        self.recall_began = self.now
        self.missed_since = {c: at for c, at in self.missed_since.items() if self.is_absent(c)}
        self._belated.clear()
        self._recall()

    def _recall(self, repeat: bool = False) -> None:
        self._recalled = {
            cell: member
            for cell, member in self._recalled.items()
            if member is self.members[cell] and cell not in self.gone
        }
        for cell, member in self._recalled.items():
            self.send(cell, Recall(member.life, member.request), repeat=repeat)
        if self._recalled:
            waited = self.now - self.recall_began
            foreseen = repeat and self.parameters.heal and waited < self.settings.silence
            set_timer = self.heal_at if foreseen else self.set_timer
            set_timer("recall", self.next_try(waited, MAX_BEACON_GAP))
