"""Centralised hopping (CH), as described by Hollós et al. (2007).

A cell may transmit on a channel for at most t_max, before that channel must be sensed again for
primary users. Under CH the cells hop, so that nobody has to pause for that:

1. Each cell finds its neighbours, and reports them to the central agent.
2. The central agent colours the graph with as few colours as it can, say N.
3. It lays the colours out on a *ring* of N + 1 channels, of which one is always empty. Each cell is
   granted its colour's position in the ring, which is its *hop slot*.
4. Once in each period of t_max, one colour after another senses the empty channel and hops there.
   A cell does that by its own clock, with no further message. The ring turns like the drum of a
   revolver. These are the channels of two colours over time:

       time, in periods    0     1/2   1     3/2   2     5/2   3
       colour A            1     3     3     2     2     1     1
       colour B            2     2     1     1     3     3     2

5. A cell tells the central agent of the primary users that it senses. To move the ring off their
   channels, the central agent recalls every grant, and the cells report again.

This file is the cell's half. It inherits step 1 from `ReportingCell` in `central.py`, and
`parts/hopping.py` programmes its radio for step 4. In a ring of N colours, position p (from 0)
makes its hop number h at (h + (p + 1) / N) * t_max. Until then its channel in the ring has index
(p - h) mod (N + 1).

The central agent's half, which is steps 2, 3 and the end of 5, needs a solver. So it is in the
orchestrator, where it begins at `cochannel/central/ch_agent.py`.
"""

from dataclasses import dataclass

from cochannel_agents.core.protocol import CENTRAL, Timer
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.parts.hop_slots import HopSlot
from cochannel_agents.parts.hopping import Hopping
from cochannel_agents.protocols.central import Central, ReportingCell


@dataclass(frozen=True)
class Sensed(Message):
    """To the central agent: the channels on which the sender senses a primary user."""

    code = 35
    busy: tuple[int, ...]


@dataclass(frozen=True)
class Noted(Message):
    """From the central agent: it has received the `Sensed` with this life and sequence number.

    The life is needed because a cell numbers its messages afresh each time that it restarts.
    """

    code = 36
    life: int
    seq: int


class Ch(ReportingCell[HopSlot]):
    """Each cell follows the central agent's revolver schedule by its own clock, with no message."""

    messages = (*Central.messages, Sensed, Noted)
    state_type = HopSlot | None
    hops = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.hopping = Hopping(self, self._check_not_forgotten)
        self._busy: frozenset[int] | None = None  # The channels with a primary user, once known.
        self._first_sensed_seq = 0  # A `Noted` for an earlier `Sensed` than this is out of date.
        self._tell_gap = 0.0
        self._tell_timer = Timer(self, lambda: self._tell(repeat=True))

    # Step 4: hopping in the granted slot.

    def go_on_air(self, allocation: HopSlot) -> None:
        self.hopping.join(allocation)

    def go_off_air(self) -> None:
        self.hopping.leave()

    def may_take(self, allocation: HopSlot) -> bool:
        return allocation.fits(self.settings)

    def clashes(self, mine: HopSlot, cell: str, theirs: HopSlot) -> bool:
        return mine.clashes(theirs)

    def _check_not_forgotten(self) -> None:
        """A cell that was long off the air may have been taken for dead, and its slot reused."""
        if self.detector.request_is_stale:
            self.give_up_allocation()

    # Step 5: telling of primary users, at growing gaps until the central agent answers `Noted`.

    def on_primaries(self, busy: frozenset[int]) -> None:
        self._busy = busy
        self._tell_anew()

    def on_message(self, packet: Packet, signal: float) -> None:
        message, central_before = packet.message, self.central_life
        super().on_message(packet, signal)
        if self.central_life != central_before:  # A restarted central agent knows nothing.
            self._tell_anew()
        if isinstance(message, Noted) and packet.sender == CENTRAL:
            is_current = (packet.life, message.life) == (self.central_life, self.life)
            if is_current and message.seq >= self._first_sensed_seq:
                self._tell_timer.set(None)

    def _tell_anew(self) -> None:
        if self._busy is not None:
            self._first_sensed_seq, self._tell_gap = self.sent + 1, self.settings.retry
            self._tell()

    def _tell(self, repeat: bool = False) -> None:
        self.send(CENTRAL, Sensed(tuple(sorted(self._busy or ()))), repeat=repeat)
        self._tell_timer.set(self.now + self._tell_gap)
        self._tell_gap = min(1.25 * self._tell_gap, MAX_BEACON_GAP)
