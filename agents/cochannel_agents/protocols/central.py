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
from typing import Generic, TypeVar

from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly
from cochannel_agents.protocols.common.seats import Seat

Held = TypeVar("Held")
"""The kind of seat. On the wire it is the protocol's state."""


@dataclass(frozen=True)
class Call(Message):
    """From the central agent, when it starts or lacks reports: report, if you are named or new."""

    code = 32
    missing: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report(Message, Generic[Held]):
    """To this life of the central agent: the sender's neighbours, and the seat that it holds."""

    code = 33
    central: int | None
    request: int
    seat: Held | None
    neighbours: tuple[str, ...]


@dataclass(frozen=True)
class Grant(Message, Generic[Held]):
    """From the central agent: the answer to a request. No seat means that the band is full."""

    code = 34
    life: int
    request: int
    seat: Held | None


class Reporting(Neighbourly[Held | None]):
    """Subclasses say what a seat is."""

    planned = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.central: int | None = None
        self.answered = False

    def first_state(self) -> Held | None:
        return None

    def clashes(self, mine: Held, cell: str, theirs: Held) -> bool:
        raise NotImplementedError

    def may_take(self, seat: Held) -> bool:
        raise NotImplementedError

    def take_seat(self, seat: Held) -> None:
        raise NotImplementedError

    def make_report(self) -> Report[Held]:
        return Report(self.central, self.request, self.state, tuple(self.neighbours))

    def leave_seat(self) -> None:
        self.tune()

    def give_up_seat(self) -> None:
        self.leave_seat()
        self.settle(False)
        self.announce_request(None)
        self.answered = False
        self.report()

    def on_ready(self) -> None:
        self.report()

    def on_neighbour(
        self, neighbour: Neighbour[Held | None], before: Held | None, new: bool
    ) -> None:
        if (
            self.state
            and neighbour.state
            and self.clashes(self.state, neighbour.id, neighbour.state)
        ):
            self.give_up_seat()
        elif new and self.ready and not self.answered:
            self.request += 1
            self.report()

    def on_message(self, packet: Packet, signal: float) -> None:
        message = packet.message
        if packet.sender != CENTRAL:
            super().on_message(packet, signal)
        elif isinstance(message, Call):
            restarted = self.central is None or packet.life > self.central
            if restarted:
                self.central = packet.life
            if self.ready and (self.id in message.missing or (restarted and not self.answered)):
                self.report(repeat=True)
        elif isinstance(message, Grant) and self.ready and not self.answered:
            meant = (packet.life, message.life, message.request)
            usable = message.seat is None or self.may_take(message.seat)
            if meant == (self.central, self.life, self.request) and usable:
                self._accept(message.seat)

    def on_timer(self, name: str) -> None:
        if name == "report":
            self.report(repeat=True)
        else:
            super().on_timer(name)

    def report(self, repeat: bool = False) -> None:
        self.send(CENTRAL, self.make_report(), repeat=repeat)
        if not self.answered:
            self.set_timer("report", self.now + self.settings.retry)

    def _accept(self, seat: Held | None) -> None:
        self.answered = True
        self.set_timer("report", None)
        self.set_state(seat)
        for neighbour in self.neighbours.values():
            self.note(Fact.MET, (neighbour.id, neighbour.life))
        if seat is None:
            self.settle()
        else:
            self.take_seat(seat)


class Planned(Reporting[Seat]):
    """Each cell takes the channel that the central agent's optimal colouring gives it."""

    messages = (*Neighbourly.messages, Call, Report, Grant)
    state_type = Seat | None

    def clashes(self, mine: Seat, cell: str, theirs: Seat) -> bool:
        return mine.clashes(theirs)

    def may_take(self, seat: Seat) -> bool:
        band = self.settings.channels
        return min(seat[:3]) >= 0 and (band is None or seat.last < len(band))

    def take_seat(self, seat: Seat) -> None:
        self.tune(self.settings.channel_at(seat.first))
        self.settle()
