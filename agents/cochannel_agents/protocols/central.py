"""A cell's side of `central` and `ch` (Hollós et al. 2007): report, then follow the plan.

    discovering --> reporting --grant--> seated
                        ^                  |
                        +------------------+  a neighbour is heard on a seat that clashes

A cell takes a grant only if it answers the cell's current request, and comes from the life of the
central agent to which the cell reports. A cell without a seat makes a new request when it finds a
neighbour. So the central agent knew of every neighbour that the cell knows when it takes its seat,
and the central agent never lets neighbours hold seats that clash.

To heal, a cell tells the central agent which neighbours it has forgotten, and the central agent
recalls seats when it has a better plan. A cell that may have been forgotten takes or keeps a seat
only on the strength of a fresh request (see `forgetting`).
"""

from collections import Counter
from dataclasses import dataclass
from typing import Generic, TypeVar

from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly
from cochannel_agents.protocols.common.forgetting import Forgetful
from cochannel_agents.protocols.common.seats import Seat

Held = TypeVar("Held")
"""The kind of seat. On the wire it is the protocol's state."""


def _named_twice(cells: tuple[str, ...]) -> list[str]:
    """A form that agents of every release can read."""
    return [cell for cell, times in Counter(cells).items() if times > 1]


@dataclass(frozen=True)
class Call(Message):
    """From the central agent, when it starts or lacks reports: report, if you are named or new.

    Of a cell that is named twice it asks whether that is gone.
    """

    code = 32
    missing: tuple[str, ...] = ()


@dataclass(frozen=True)
class Report(Message, Generic[Held]):
    """To this life of the central agent: the sender's neighbours, and the seat that it holds.

    A neighbour that is named twice is gone. A sender that names itself can be recalled to heal.
    """

    code = 33
    central: int | None
    request: int
    seat: Held | None
    neighbours: tuple[str, ...]

    @property
    def gone(self) -> list[str]:
        return _named_twice(self.neighbours)


@dataclass(frozen=True)
class Grant(Message, Generic[Held]):
    """From the central agent: the answer to a request. No seat means that the band is full."""

    code = 34
    life: int
    request: int
    seat: Held | None


@dataclass(frozen=True)
class Recall(Message):
    """From the central agent: give up the answer to this request, and ask again."""

    code = 37
    life: int
    request: int


class Reporting(Forgetful[Held | None]):
    """Subclasses say what a seat is."""

    planned = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.central: int | None = None
        self.answered = False
        self._roll_gap = 0.0
        self._gone_unmet: list[str] = []  # For one report: gone before this life could hear them.

    def first_state(self) -> Held | None:
        return None

    def clashes(self, mine: Held, cell: str, theirs: Held) -> bool:
        raise NotImplementedError

    def may_take(self, seat: Held) -> bool:
        raise NotImplementedError

    def take_seat(self, seat: Held) -> None:
        raise NotImplementedError

    def make_report(self) -> Report[Held]:
        return Report(self.central, self.request, self.state, self.roll())

    def roll(self) -> tuple[str, ...]:
        """An older central agent takes all these for neighbours, and so keeps their seats."""
        itself = [self.id] if self.answered and self.parameters.heal else []
        gone, self._gone_unmet = [*self.ghosts, *self._gone_unmet], []
        return (*self.neighbours, *gone, *gone, *itself)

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
            self._ask_again()

    def on_roll(self, forgot: bool) -> None:
        if not forgot and not self.answered:
            self.raise_request()
        self._roll_gap = self.settings.retry
        self.heal_at("roll", self.now + self.settings.round / 4)

    def on_message(self, packet: Packet, signal: float) -> None:
        message = packet.message
        if packet.sender != CENTRAL:
            super().on_message(packet, signal)
        elif isinstance(message, Call):
            restarted = self.central is None or packet.life > self.central
            if restarted:
                self.central = packet.life
            if self.ready:
                self._on_call(message.missing, restarted)
        elif isinstance(message, Grant | Recall) and self.ready and packet.life == self.central:
            meant = (message.life, message.request) == (self.life, self.request)
            if isinstance(message, Grant):
                if meant:
                    self._on_grant(message.seat)
            elif meant and self.answered:
                self.give_up_seat()
            else:
                self.report(repeat=True)

    def _on_call(self, missing: tuple[str, ...], restarted: bool) -> None:
        if self.ghosts and (restarted or not self.ghosts.keys().isdisjoint(missing)):
            self.on_roll(True)
        asked = _named_twice(missing) if self.parameters.heal else []
        unmet = (cell for cell in asked if cell not in self.neighbours and cell not in self.ghosts)
        self._gone_unmet = [cell for cell in unmet if self._quiet_for(cell) >= self.forget_after]
        if restarted and self.answered and self.state is None:
            self.give_up_seat()  # The new life would take "no seat" for a request.
        elif self._gone_unmet or self.id in missing or (restarted and not self.answered):
            self.report(repeat=True)

    def _on_grant(self, seat: Held | None) -> None:
        if self.answered:  # A grant again says that the central agent has taken in our report.
            if self._roll_gap > self.settings.retry:
                self.set_timer("roll", None)
                if self._steps["roll"] > self.now:
                    self._expect("roll", self.now)
        elif self.stale:
            self._ask_again()
        elif seat is None or self.may_take(seat):
            self._accept(seat)

    def _ask_again(self) -> None:
        self.raise_request()
        self.report()

    def on_timer(self, name: str) -> None:
        if name == "report":
            self.report(repeat=True)
        elif name == "roll":
            self.report(repeat=self._roll_gap > self.settings.retry)
            if self.ghosts:  # The report may be lost, but a run is not to wait for every try.
                foreseen = self._roll_gap < self.settings.silence / 2
                (self.heal_at if foreseen else self.set_timer)("roll", self.now + self._roll_gap)
            self._roll_gap = min(1.5 * self._roll_gap, MAX_BEACON_GAP)
        else:
            super().on_timer(name)

    def report(self, repeat: bool = False) -> None:
        if self.online:
            self.recall_ghosts()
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

    messages = (*Neighbourly.messages, Call, Report, Grant, Recall)
    state_type = Seat | None

    def clashes(self, mine: Seat, cell: str, theirs: Seat) -> bool:
        return mine.clashes(theirs)

    def may_take(self, seat: Seat) -> bool:
        band = self.settings.channels
        return min(seat[:3]) >= 0 and (band is None or seat.last < len(band))

    def take_seat(self, seat: Seat) -> None:
        self.tune(self.settings.channel_at(seat.first))
        self.settle()
