"""The central agent's side of `ch`: `planner`, with the schedule kept clear of primary users.

Rings on different channel sets clash, so the schedule moves as a whole: every seat is recalled,
and the cells are seated afresh (see `replanner`). Until then they keep to the old schedule, and are
silent whenever it brings them to a primary user.
"""

from cochannel.central.planner import Planner
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.central import Report
from cochannel_agents.protocols.ch import Noted, Revolving, Sensed
from cochannel_agents.protocols.common.seating import lay_out


class RevolverPlanner(Planner):
    """Plans revolver schedules."""

    messages = Revolving.messages
    hops = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._sensed: dict[str, tuple[int, int, tuple[int, ...]]] = {}  # Life, seq and channels.
        self._inherited = False
        self._news = False  # Of primary users, since the seats were last looked at for them.

    def on_start(self) -> None:
        self._inherited = self.restarted  # The seats may avoid channels that we know nothing of.
        super().on_start()

    def busy_at(self, cell: str) -> tuple[int, ...]:
        return self._sensed[cell][2] if cell in self._sensed else ()

    def on_message(self, packet: Packet, signal: float) -> None:
        cell, life, seq, _, message = packet
        known = self._sensed.get(cell, (life, 0, ()))
        if isinstance(message, Sensed):
            self.send(cell, Noted(life, seq))
            if (life, seq) > known[:2]:
                news = cell not in self._sensed or message.busy != known[2]
                self._sensed[cell] = (life, seq, message.busy)
                self.links.setdefault(cell, {})  # So it is polled.
                if news:  # A repeat must not recall the seats again.
                    self._review_soon()
        elif isinstance(message, Report):
            super().on_message(packet, signal)
            if life > known[0]:
                del self._sensed[cell]
                self._review_soon()

    def must_move(self) -> bool:
        blocked = self._busy_anywhere()
        if not self._disturbed_by(blocked):
            self.blocked, self._news = blocked, False
            return False
        return True

    def on_recall_of_all(self) -> None:
        self.blocked, self._inherited, self._news = self._busy_anywhere(), False, False
        if self.gone:  # Those that are left may need fewer.
            self.classes = 0

    def _review_soon(self) -> None:
        """Cells sense a change one after another, and one move should serve them all."""
        self._news = True
        self.review_at(max(self.now, self.recall_began + self.settings.sweep))

    def _busy_anywhere(self) -> frozenset[int]:
        return frozenset().union(*(self.busy_at(c) for c in self._sensed if c not in self.gone))

    def _disturbed_by(self, blocked: frozenset[int]) -> bool:
        answered = {c: m.seat for c, m in self.members.items() if m.answered and c not in self.gone}
        if self._news and (self._inherited or None in answered.values()):
            return True
        if not answered:
            return False
        before, after = (
            lay_out(self.classes, self.settings, True, b) for b in (self.blocked, blocked)
        )
        return before != after or any(
            seat and not set(self.busy_at(cell)).isdisjoint(seat.channels(self.settings))
            for cell, seat in answered.items()
        )
