"""The central agent's side of `ch`: `planner`, with the schedule kept clear of primary users.

Rings on different channel sets clash, so the schedule moves as a whole: every seat is recalled,
and the cells are seated afresh. A cell that does not answer keeps its seat, and would hold up its
neighbours. So the recall waits until all cells have answered a poll. Until then they keep to the
old schedule, and are silent whenever it brings them to a primary user.
"""

import math

from cochannel.central.coordinator import Member
from cochannel.central.planner import Planner
from cochannel_agents.core.protocol import To
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.central import Call, Report
from cochannel_agents.protocols.ch import Noted, Recall, Revolving, Sensed
from cochannel_agents.protocols.common.seating import lay_out
from cochannel_agents.protocols.common.seats import Seat


class RevolverPlanner(Planner):
    """Plans revolver schedules."""

    messages = Revolving.messages
    hops = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._sensed: dict[str, tuple[int, int, tuple[int, ...]]] = {}  # Life, seq and channels.
        self._polled: set[str] | None = None  # Those that have answered, during a poll.
        self._poll_began = self._recall_began = -math.inf
        self._recalled: dict[str, Member[Seat]] = {}
        self._inherited = False

    def on_start(self) -> None:
        self._inherited = self.restarted  # The seats may avoid channels that we know nothing of.
        super().on_start()

    def busy_at(self, cell: str) -> tuple[int, ...]:
        return self._sensed[cell][2] if cell in self._sensed else ()

    def owes_report(self, cell: str) -> bool:
        return super().owes_report(cell) or self._recalled.get(cell) is self.members[cell]

    def on_message(self, packet: Packet, signal: float) -> None:
        cell, life, seq, _, message = packet
        known = self._sensed.get(cell, (life, 0, ()))
        if isinstance(message, Sensed):
            self.send(cell, Noted(life, seq))
            if (life, seq) > known[:2]:
                news = cell not in self._sensed or message.busy != known[2]
                self._sensed[cell] = (life, seq, message.busy)
                if news:  # A repeat must not recall the seats again.
                    self._review_soon()
        elif isinstance(message, Report):
            super().on_message(packet, signal)
            if life > known[0]:
                del self._sensed[cell]
                self._review_soon()
            if self._polled is not None and message.central == self.life:
                self._polled.add(cell)
                if len(self._polled) >= len(self.members) and not self._unpolled():
                    self._review()

    def on_timer(self, name: str) -> None:
        if name == "review":
            self._review()
        elif name == "recall":
            self._recall(repeat=True)
        else:
            super().on_timer(name)

    def _review_soon(self) -> None:
        """Cells sense a change one after another, and one move should serve them all."""
        if self._polled is None:
            self.set_timer("review", max(self.now, self._recall_began + self.settings.sweep))

    def _review(self) -> None:
        blocked = frozenset().union(*map(self.busy_at, self._sensed))
        if not self._must_move(blocked):
            self.blocked, self._polled = blocked, None
            return
        repeat = self._polled is not None
        if self._polled is None:
            self._polled, self._poll_began = set(), self.now
        if missing := self._unpolled():
            self.send(To.CELLS, Call(missing), repeat=repeat)
            self.set_timer("review", self.next_try(self.now - self._poll_began, MAX_BEACON_GAP))
            return
        self.blocked, self._polled, self._inherited = blocked, None, False
        self.set_timer("review", None)
        self._recalled = {cell: member for cell, member in self.members.items() if member.answered}
        self._recall_began = self.now
        self.missed_since.clear()
        self._recall()

    def _must_move(self, blocked: frozenset[int]) -> bool:
        answered = {cell: member.seat for cell, member in self.members.items() if member.answered}
        if self._inherited or not answered:
            return self._inherited
        before, after = (
            lay_out(self.classes, self.settings, True, b) for b in (self.blocked, blocked)
        )
        return before != after or any(
            seat is None or not set(self.busy_at(cell)).isdisjoint(seat.channels(self.settings))
            for cell, seat in answered.items()
        )

    def _unpolled(self) -> tuple[str, ...]:
        cells = dict.fromkeys([*self.members, *self.links, *self._sensed])
        return tuple(cell for cell in cells if cell not in (self._polled or ()))

    def _recall(self, repeat: bool = False) -> None:
        self._recalled = {c: m for c, m in self._recalled.items() if m is self.members[c]}
        for cell, member in self._recalled.items():
            self.send(cell, Recall(member.life, member.request), repeat=repeat)
        if self._recalled:
            self.set_timer("recall", self.next_try(self.now - self._recall_began, MAX_BEACON_GAP))
