"""A cell's side of `central` and `ch` (Hollós et al. 2007): report, then follow the plan.

    discovering --> reporting --grant--> seated
                        ^                  |
                        +------------------+  a neighbour is heard on a seat that clashes

A cell takes a grant only if it answers the cell's current request, and comes from the life of the
central agent to which the cell reports. A cell without a seat makes a new request when it finds a
neighbour. So the central agent knew of every neighbour that the cell knows when it takes its seat,
and the central agent never lets neighbours hold seats that clash.
"""

from dataclasses import dataclass

from cochannel_agents.protocols.base import CENTRAL, Fact
from cochannel_agents.protocols.neighbourhood import Neighbour, Neighbourly
from cochannel_agents.protocols.seats import Seat
from cochannel_agents.settings import Settings
from cochannel_agents.wire import Message, Packet


@dataclass(frozen=True)
class Call(Message):
    """From the central agent, when it starts or lacks reports: report, if you are named or new."""

    code = 32
    missing: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report(Message):
    """To this life of the central agent: the sender's neighbours, and the seat that it holds."""

    code = 33
    central: int | None
    request: int
    seat: Seat | None
    neighbours: tuple[str, ...]


@dataclass(frozen=True)
class Grant(Message):
    """From the central agent: the answer to a request. No seat means that the band is full."""

    code = 34
    life: int
    request: int
    seat: Seat | None


class Planned(Neighbourly[Seat | None]):
    """Each cell takes the channel that the central agent's optimal colouring gives it."""

    messages = (*Neighbourly.messages, Call, Report, Grant)
    state_type = Seat | None
    planned = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._central: int | None = None
        self._answered = False

    def first_state(self) -> Seat | None:
        return None

    def take_seat(self, seat: Seat) -> None:
        self.tune(self.settings.channel_at(seat.first))
        self.settle()

    def leave_seat(self) -> None:
        self.tune()

    def on_ready(self) -> None:
        self._report()

    def on_neighbour(
        self, neighbour: Neighbour[Seat | None], before: Seat | None, new: bool
    ) -> None:
        if self.state and neighbour.state and self.state.clashes(neighbour.state):
            self.leave_seat()
            self.settle(False)
            self.announce_request(None)
            self._answered = False
            self._report()
        elif new and self.ready and not self._answered:
            self.request += 1
            self._report()

    def on_message(self, packet: Packet, signal: float) -> None:
        message = packet.message
        if packet.sender != CENTRAL:
            super().on_message(packet, signal)
        elif isinstance(message, Call):
            restarted = self._central is None or packet.life > self._central
            if restarted:
                self._central = packet.life
            if self.ready and (self.id in message.missing or (restarted and not self._answered)):
                self._report(repeat=True)
        elif isinstance(message, Grant) and self.ready and not self._answered:
            meant = (packet.life, message.life, message.request)
            if meant == (self._central, self.life, self.request) and self._in_band(message.seat):
                self._accept(message.seat)

    def on_timer(self, name: str) -> None:
        if name == "report":
            self._report(repeat=True)
        else:
            super().on_timer(name)

    def _report(self, repeat: bool = False) -> None:
        report = Report(self._central, self.request, self.state, tuple(self.neighbours))
        self.send(CENTRAL, report, repeat=repeat)
        if not self._answered:
            self.set_timer("report", self.now + self.settings.retry)

    def _in_band(self, seat: Seat | None) -> bool:
        band = self.settings.channels
        return seat is None or (min(seat) >= 0 and (band is None or seat.last < len(band)))

    def _accept(self, seat: Seat | None) -> None:
        self._answered = True
        self.set_timer("report", None)
        self.set_state(seat)
        for neighbour in self.neighbours.values():
            self.note(Fact.MET, (neighbour.id, neighbour.life))
        if seat is None:
            self.settle()
        else:
            self.take_seat(seat)


class Revolving(Planned):
    """Each cell follows the central agent's revolver schedule by its own clock, with no message."""

    hops = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._hop = 0  # The number of the next hop.

    def take_seat(self, seat: Seat) -> None:
        """Sense the channel that the seat is on, then join in."""
        start = self.now + self.settings.t_sense
        self._hop = seat.next_hop(start, self.settings.t_max)
        if (
            seat.size
            or seat.hop_time(self._hop, self.settings.t_max) > start + self.settings.t_sense
        ):
            self.tune(self.settings.channel_at(seat.index_before(self._hop)), at=start)
        self.set_timer("started", start)
        self._programme_hop(seat)

    def leave_seat(self) -> None:
        super().leave_seat()
        self.set_timer("started", None)
        self.set_timer("hopped", None)

    def on_timer(self, name: str) -> None:
        if name == "started":
            self.settle()
        elif name == "hopped" and self.state:
            self._hop += 1
            self._programme_hop(self.state)
        else:
            super().on_timer(name)

    def _programme_hop(self, seat: Seat) -> None:
        at = seat.hop_time(self._hop, self.settings.t_max)
        if seat.size == 0:  # The band has no channel to hop to: pause to sense this one.
            self.tune(at=at - self.settings.t_sense)
        self.tune(self.settings.channel_at(seat.index_before(self._hop + 1)), at=at)
        self.set_timer("hopped", at)
