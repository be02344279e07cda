"""The central agent's side of `central` and `ch`, whatever a seat is.

It keeps, for each cell, the one seat that the cell may be on: the one it reported, or the one last
granted to it. A grant is void once the cell makes a new request, since the cell then ignores it.
No grant clashes with the seat of a neighbour, and a silent cell keeps its seat for ever.

A group of cells with no seated neighbour is planned as a whole. A cell that comes later gets a
free seat beside the others, so nobody on air has to move.

A neighbour that has never reported holds no grant of ours. After a restart it may hold one from our
earlier life, so then the cells next to it must wait until it is heard.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from cochannel_agents.core.protocol import Protocol, To
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.central import Call, Grant, Held, Report


@dataclass(slots=True)
class Member(Generic[Held]):
    life: int
    seq: int
    request: int
    seat: Held | None
    earlier: Held | None
    """A void grant. It is offered again if it still fits, which keeps the plan optimal."""
    answered: bool


class Coordinator(Protocol, Generic[Held]):
    """Subclasses say how seats are planned."""

    durable = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.members: dict[str, Member[Held]] = {}
        self.links: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self.missed_since: dict[str, float] = {}
        self._misaddressed: dict[str, None] = {}
        self.restarted = False
        self._solving = False
        self._online = True

    def solver_for(self, cells: list[str]) -> Callable[[], Any]:
        """The slow work of planning for these cells, none of which has a seated neighbour."""
        raise NotImplementedError

    def seats_from(self, result: Any) -> dict[str, Held | None]:
        """What that work offers each cell, in the order in which they are answered."""
        raise NotImplementedError

    def fit(self, cell: str, offer: Held | None) -> Held | None:
        """The offer if it clashes with no neighbour, and otherwise a seat that does not."""
        raise NotImplementedError

    def on_report(self, cell: str, report: Report[Held]) -> None:
        """The latest report of a cell has come."""

    def owes_report(self, cell: str) -> bool:
        """Whether its neighbours should wait for word from this cell."""
        return cell not in self.members

    def on_recall(self, stored: bytes | None) -> None:
        """All that it keeps is the fact that it has lived."""
        self.restarted = stored is not None
        self.store(b"")

    def on_start(self) -> None:
        self.send(To.CELLS, Call())

    def on_link(self, up: bool) -> None:
        self._online = up
        if up:
            self.missed_since.clear()
            self.set_timer("plan", self.now + self.settings.round)

    def on_message(self, packet: Packet, signal: float) -> None:
        cell, report = packet.sender, packet.message
        if not isinstance(report, Report):
            return
        if report.central != self.life:  # The cell would take no grant of ours.
            if not self._misaddressed:
                self.set_timer("call", self.now + self.settings.round / 5)
            self._misaddressed[cell] = None
            return
        known = self.members.get(cell)
        if known and (packet.life, packet.seq) <= (known.life, known.seq):
            return
        self.on_report(cell, report)
        for neighbour in report.neighbours:
            self.links[cell][neighbour] = self.links[neighbour][cell] = None
        if known and (packet.life, report.request) == (known.life, known.request):
            known.seq = packet.seq
            if known.answered and report.seat is None:
                self.send(cell, Grant(known.life, known.request, known.seat), repeat=True)
            return
        earlier = (known.seat or known.earlier) if known else None
        seated = report.seat is not None
        self.restarted |= seated and known is None  # No grant of ours has given it that seat.
        self.members[cell] = Member(
            packet.life, packet.seq, report.request, report.seat, earlier, seated
        )
        self.set_timer("plan", self.now + self.settings.round)

    def on_timer(self, name: str) -> None:
        if name == "call":
            self.send(To.CELLS, Call(tuple(self._misaddressed)), repeat=True)
            self._misaddressed = {}
        elif self._online and not self._solving:
            self._plan()

    def on_result(self, result: Any) -> None:
        self._solving = False
        # Reports may have come meanwhile, so `_answer` checks each seat as it would any other.
        for cell, seat in self.seats_from(result).items():
            if not self.members[cell].answered and not self._held_up(cell):
                self._answer(cell, seat)
        self._plan()

    def _plan(self) -> None:
        fresh: list[str] = []
        missing: dict[str, None] = {}
        for group in self._waiting_groups():
            around = dict.fromkeys(other for cell in group for other in self.links[cell])
            unheard = [cell for cell in around if self.owes_report(cell)]
            missing.update(dict.fromkeys(unheard))
            waits = [self._waited_for(cell) for cell in unheard]
            if min(waits, default=self.settings.silence) < self.settings.silence:
                continue
            free = [cell for cell in group if not self._held_up(cell)]
            if not any(self.seat_of(cell) for cell in around):
                fresh += free
                continue
            for cell in sorted(free, key=lambda cell: (-len(self.links[cell]), cell)):
                self._answer(cell, self.members[cell].earlier)
        if fresh:
            self._solving = True
            self.compute(self.solver_for(sorted(fresh)))
        if missing:
            self.send(To.CELLS, Call(tuple(missing)), repeat=True)
            waited = min(map(self._waited_for, missing))
            # Cells are off the air meanwhile, so the calls stay frequent.
            self.set_timer("plan", self.next_try(waited, self.settings.silence / 4))

    def next_try(self, waited: float, longest_gap: float) -> float:
        """When to ask again. Once a cell has been silent for too long, the gaps double."""
        overdue = waited - self.settings.silence
        return self.now + min(max(self.settings.retry, overdue), longest_gap)

    def _waiting_groups(self) -> list[list[str]]:
        """The connected groups of cells that wait for an answer."""
        left = {cell: None for cell, member in self.members.items() if not member.answered}
        groups = []
        while left:
            group = [left.popitem()[0]]
            for cell in group:
                for other in self.links[cell]:
                    if other in left:
                        del left[other]
                        group.append(other)
            groups.append(group)
        return groups

    def _waited_for(self, cell: str) -> float:
        return self.now - self.missed_since.setdefault(cell, self.now)

    def _held_up(self, cell: str) -> bool:
        return self.restarted and any(other not in self.members for other in self.links[cell])

    def seat_of(self, cell: str) -> Held | None:
        return self.members[cell].seat if cell in self.members else None

    def _answer(self, cell: str, seat: Held | None) -> None:
        seat = self.fit(cell, seat)
        member = self.members[cell]
        member.seat, member.answered = seat, True
        self.send(cell, Grant(member.life, member.request, seat))
