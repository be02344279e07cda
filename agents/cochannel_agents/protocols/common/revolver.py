"""Hopping on a seat, by the cell's own clock and with no message."""

from cochannel_agents.core.protocol import Protocol, Tune
from cochannel_agents.protocols.common.seats import Seat


class Revolver(Protocol):
    """Programmes the radio one hop ahead, and to fall silent in place of the hop after that.

    So a frozen cell neither overstays nor stands in the way of the cell behind it.
    """

    hops = True
    _steady = True

    riding: Seat | None = None
    """The seat on which the cell is on the air, or is about to be."""
    _hop = 0  # The number of the next hop.
    _ahead = 0.0  # The schedule is by the time of day, which is so far ahead of `now`.

    def keeps_seat(self) -> bool:
        """Asked before the radio is programmed further. If not, the cell has left its seat."""
        raise NotImplementedError

    def take_seat(self, seat: Seat, sensed: bool = False) -> None:
        """Sense the channel that the seat is on, unless that is done, then join in."""
        t_max, t_sense = self.settings.t_max, self.settings.t_sense
        start = self.now if sensed else self.now + t_sense
        self.riding, self._hop = seat, seat.next_hop(start + self._ahead, t_max)
        if seat.size or self._time_of(seat, self._hop) > start + t_sense:
            self.tune(self.settings.channel_at(seat.index_before(self._hop)), at=start)
        self.set_timer("started", start)
        self._programme_hop(seat)

    def leave_seat(self) -> None:
        self.riding = None
        self.tune()
        self.set_timer("started", None)
        self.set_timer("hopped", None)

    def on_timer(self, name: str) -> None:
        if name not in ("started", "hopped"):
            super().on_timer(name)
        elif (seat := self.riding) and self.keeps_seat():
            if name == "started":
                self.settle()
            elif self.now < self._end_of_stay(seat, self._hop):
                self._hop += 1
                self._programme_hop(seat)
            else:  # It was frozen, and the programme has run out.
                self.take_seat(seat)

    def _on_clock_jump(self, step: float) -> None:
        self._ahead += step
        if seat := self.riding:
            self.tune()
            if self.keeps_seat():
                self.take_seat(seat)

    def _programme_hop(self, seat: Seat) -> None:
        at = self._time_of(seat, self._hop)
        if seat.size == 0:  # The band has no channel to hop to: pause to sense this one.
            self.tune(at=at - self.settings.t_sense)
        channel = self.settings.channel_at(seat.index_before(self._hop + 1))
        self.effects.append(Tune((channel,), at, self._end_of_stay(seat, self._hop)))
        self.set_timer("hopped", at)

    def _time_of(self, seat: Seat, hop: int) -> float:
        return seat.hop_time(hop, self.settings.t_max) - self._ahead

    def _end_of_stay(self, seat: Seat, hop: int) -> float:
        """On the channel to which this hop goes."""
        return self._time_of(seat, hop + 1) - (0 if seat.size else self.settings.t_sense)
