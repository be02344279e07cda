"""A cell's side of centralised hopping (Hollós et al. 2007): `planned`, on a revolver seat.

The cell also tells the central agent of the primary users that it senses. To move the schedule
around them, the central agent recalls every seat, and grants new ones.
"""

from dataclasses import dataclass

from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.protocols.central import Planned
from cochannel_agents.protocols.common.revolver import Revolver


@dataclass(frozen=True)
class Sensed(Message):
    """To the central agent: the channels on which the sender senses a primary user."""

    code = 35
    busy: tuple[int, ...]


@dataclass(frozen=True)
class Noted(Message):
    """From the central agent: it has this message of this life of the receiver."""

    code = 36
    life: int
    seq: int


class Revolving(Revolver, Planned):
    """Each cell follows the central agent's revolver schedule by its own clock, with no message."""

    messages = (*Planned.messages, Sensed, Noted)

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._busy: frozenset[int] | None = None
        self._told_from = 0  # The first of our messages that says what we sense now.
        self._tell_gap = 0.0

    def keeps_seat(self) -> bool:
        if self.stale:
            self.give_up_seat()
        return self.riding is not None

    def on_primaries(self, busy: frozenset[int]) -> None:
        self._busy = busy
        self._tell_anew()

    def on_message(self, packet: Packet, signal: float) -> None:
        message, central = packet.message, self.central
        super().on_message(packet, signal)
        if self.central != central:
            self._tell_anew()
        if isinstance(message, Noted) and message.seq >= self._told_from:
            lives = packet.life, message.life
            if packet.sender == CENTRAL and lives == (self.central, self.life):
                self.set_timer("tell", None)

    def on_timer(self, name: str) -> None:
        if name == "tell":
            self._tell(repeat=True)
        else:
            super().on_timer(name)

    def _tell_anew(self) -> None:
        if self._busy is not None:
            self._told_from, self._tell_gap = self.sent + 1, self.settings.retry
            self._tell()

    def _tell(self, repeat: bool = False) -> None:
        self.send(CENTRAL, Sensed(tuple(sorted(self._busy or ()))), repeat=repeat)
        self.set_timer("tell", self.now + self._tell_gap)
        self._tell_gap = min(1.25 * self._tell_gap, MAX_BEACON_GAP)
