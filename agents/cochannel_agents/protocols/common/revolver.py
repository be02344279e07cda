"""Hopping on a seat, by the cell's own clock and with no message."""

from cochannel_agents.core.protocol import Protocol
from cochannel_agents.protocols.common.seats import Seat


class Revolver(Protocol):
    """Programmes the radio one hop ahead."""

    hops = True

    riding: Seat | None = None
    """The seat on which the cell is on the air, or is about to be."""
    _hop = 0  # The number of the next hop.

    def take_seat(self, seat: Seat) -> None:
        """Sense the channel that the seat is on, then join in."""
        t_max, t_sense = self.settings.t_max, self.settings.t_sense
        start = self.now + t_sense
        self.riding, self._hop = seat, seat.next_hop(start, t_max)
        if seat.size or seat.hop_time(self._hop, t_max) > start + t_sense:
            self.tune(self.settings.channel_at(seat.index_before(self._hop)), at=start)
        self.set_timer("started", start)
        self._programme_hop(seat)

    def leave_seat(self) -> None:
        self.riding = None
        self.tune()
        self.set_timer("started", None)
        self.set_timer("hopped", None)

    def on_timer(self, name: str) -> None:
        if name == "started":
            self.settle()
        elif name == "hopped" and self.riding:
            self._hop += 1
            self._programme_hop(self.riding)
        else:
            super().on_timer(name)

    def _programme_hop(self, seat: Seat) -> None:
        at = seat.hop_time(self._hop, self.settings.t_max)
        if seat.size == 0:  # The band has no channel to hop to: pause to sense this one.
            self.tune(at=at - self.settings.t_sense)
        self.tune(self.settings.channel_at(seat.index_before(self._hop + 1)), at=at)
        self.set_timer("hopped", at)
