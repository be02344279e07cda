"""The central agent's half of centralised hopping. `protocols/ch.py` tells the whole protocol.

It colours the reported graph, and grants each colour a slot in a ring of channels, as `SlotPlanner`
does. This file adds what keeps the ring clear of the primary users that the cells sense.

Rings on different channels clash, so the schedule moves as a whole: every grant is recalled, and
the cells are given new slots. Until then they keep to the old schedule, and are silent whenever it
brings them to a primary user.
"""

from typing import NamedTuple

from cochannel.central.coordinator import Coordinator
from cochannel.central.membership import Membership
from cochannel.central.slot_planner import SlotPlanner
from cochannel_agents.core.messages import Report
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.hop_slots import HopSlot, lay_out
from cochannel_agents.protocols.ch import Ch, Noted, Sensed


class Sensing(NamedTuple):
    """A cell's latest word on primary users: its life, sequence number and channels."""

    life: int
    seq: int
    busy: tuple[int, ...]


class RevolverPlanner(SlotPlanner):
    """Lays the colours out on rings that leave out every channel with a primary user."""

    hopping = True

    def __init__(self, cells: Membership[HopSlot], settings: Settings) -> None:
        super().__init__(cells, settings)
        self.sensed: dict[str, Sensing] = {}
        self.has_news = False
        """Of primary users, since the schedule was last checked against them."""
        self.inherited = False
        """Whether the schedule is from before a restart, and may avoid channels for no reason."""

    def busy_at(self, cell: str) -> tuple[int, ...]:
        return self.sensed[cell].busy if cell in self.sensed else ()

    def must_move_all(self) -> bool:
        blocked = self._busy_anywhere()
        if self._is_disturbed_by(blocked):
            return True
        self.blocked, self.has_news = blocked, False
        return False

    def on_recall_of_all(self) -> None:
        self.blocked, self.inherited, self.has_news = self._busy_anywhere(), False, False
        if self.cells.gone:  # Those that are left may need fewer colours.
            self.colours = 0

    def _busy_anywhere(self) -> frozenset[int]:
        return frozenset().union(
            *(self.busy_at(c) for c in self.sensed if c not in self.cells.gone)
        )

    def _is_disturbed_by(self, blocked: frozenset[int]) -> bool:
        granted = {
            cell: member.allocation
            for cell, member in self.cells.members.items()
            if member.answered and cell not in self.cells.gone
        }
        # A channel that has come free may make room for a cell that got no slot.
        if self.has_news and (self.inherited or None in granted.values()):
            return True
        if not granted:
            return False
        before, after = (
            lay_out(self.colours, self.settings, True, each) for each in (self.blocked, blocked)
        )
        return before != after or any(
            slot and not set(self.busy_at(cell)).isdisjoint(slot.channels(self.settings))
            for cell, slot in granted.items()
        )


class ChAgent(Coordinator[HopSlot]):
    messages = Ch.messages
    state_type = Ch.state_type
    hops = True
    planner_type = RevolverPlanner
    planner: RevolverPlanner

    def on_start(self) -> None:
        self.planner.inherited = self.cells.restarted
        super().on_start()

    def on_message(self, packet: Packet, signal: float) -> None:
        cell, life, seq, _, message = packet
        sensed = self.planner.sensed
        known = sensed.get(cell, Sensing(life, 0, ()))
        if isinstance(message, Sensed):
            self.send(cell, Noted(life, seq))
            if (life, seq) > (known.life, known.seq):
                is_news = cell not in sensed or message.busy != known.busy
                sensed[cell] = Sensing(life, seq, message.busy)
                self.cells.links.setdefault(cell, {})  # So that it is polled before a move.
                if is_news:
                    self._review_soon()
        elif isinstance(message, Report):
            super().on_message(packet, signal)
            if life > known.life:  # The cell has restarted, so what it sensed before is void.
                del sensed[cell]
                self._review_soon()

    def _review_soon(self) -> None:
        """Cells sense a change one after another, and one move should serve them all."""
        assert self.replanner is not None
        self.planner.has_news = True
        self.replanner.review_at(max(self.now, self.replanner.recall_began + self.settings.sweep))
