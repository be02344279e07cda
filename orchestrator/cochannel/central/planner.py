"""The central agent's side of `central` and `ch`.

It keeps, for each cell, the one seat that the cell may be on: the one it reported, or the one last
granted to it. A grant is void once the cell makes a new request, since the cell then ignores it.
No grant clashes with the seat of a neighbour, and a silent cell keeps its seat for ever.

A group of cells with no seated neighbour gets an optimal colouring. A cell that comes later gets a
free seat beside the others, so nobody on air has to move.

A neighbour that has never reported holds no grant of ours. After a restart it may hold one from our
earlier life, so then the cells next to it must wait until it is heard.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

from cochannel.central.graph import reported_network
from cochannel.networks import Assignment, Network
from cochannel.solvers import solve
from cochannel_agents.protocols.base import Protocol, To
from cochannel_agents.protocols.planned import Call, Grant, Planned, Report
from cochannel_agents.protocols.seating import find_seat, lay_out
from cochannel_agents.protocols.seats import Seat
from cochannel_agents.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.wire import Packet


@dataclass(slots=True)
class Member:
    life: int
    seq: int
    request: int
    seat: Seat | None
    earlier: Seat | None
    """A void grant. It is offered again if it still fits, which keeps the plan optimal."""
    answered: bool


def colour(network: Network, settings: Settings) -> Assignment:
    solution = solve(network, time_limit=settings.time_limit, seed=settings.seed, repeatable=True)
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution.assignment


class Planner(Protocol):
    """Plans fixed channels."""

    messages = Planned.messages
    state_type = Planned.state_type

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.members: dict[str, Member] = {}
        self.links: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self.missed_since: dict[str, float] = {}
        self._misaddressed: dict[str, None] = {}
        self._solving = False
        self._online = True
        self.classes = 0
        self.blocked: frozenset[int] = frozenset()
        """The channels that a new layout leaves out."""

    def busy_at(self, cell: str) -> tuple[int, ...]:
        """The channels that this cell cannot use."""
        return ()

    def owes_report(self, cell: str) -> bool:
        """Whether its neighbours should wait for word from this cell."""
        return cell not in self.members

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
        for neighbour in report.neighbours:
            self.links[cell][neighbour] = self.links[neighbour][cell] = None
        if known and (packet.life, report.request) == (known.life, known.request):
            known.seq = packet.seq
            if known.answered and report.seat is None:
                self.send(cell, Grant(known.life, known.request, known.seat), repeat=True)
            return
        earlier = (known.seat or known.earlier) if known else None
        seated = report.seat is not None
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
        sizes = Counter(channel for (channel,) in result.values())
        self.classes = max(self.classes, len(sizes))
        largest_first = sorted(sizes, key=lambda channel: (-sizes[channel], channel))
        layout = lay_out(self.classes, self.settings, self.hops, self.blocked)
        seats = dict(zip(largest_first, layout, strict=False))
        # Reports may have come meanwhile, so `_answer` checks each seat as it would any other.
        for cell in sorted(result, key=lambda cell: result[cell][0] not in seats):
            if not self.members[cell].answered and not self._held_up(cell):
                self._answer(cell, seats.get(result[cell][0]))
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
            if not any(self._seat_of(cell) for cell in around):
                fresh += free
                continue
            for cell in sorted(free, key=lambda cell: (-len(self.links[cell]), cell)):
                self._answer(cell, self.members[cell].earlier)
        if fresh:
            self._solving = True
            network = reported_network(sorted(fresh), self.links)
            self.compute(partial(colour, network, self.settings))
        if missing:
            self.send(To.CELLS, Call(tuple(missing)), repeat=True)
            overdue = min(map(self._waited_for, missing)) - self.settings.silence
            gap = min(max(self.settings.retry, overdue), MAX_BEACON_GAP)
            self.set_timer("plan", self.now + gap)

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
        return self.life > 0 and any(other not in self.members for other in self.links[cell])

    def _seat_of(self, cell: str) -> Seat | None:
        return self.members[cell].seat if cell in self.members else None

    def _answer(self, cell: str, seat: Seat | None) -> None:
        taken = {seat for seat in map(self._seat_of, self.links[cell]) if seat}
        if seat is None or any(map(seat.clashes, taken)):
            in_use = (member.seat for member in self.members.values() if member.seat)
            seat = find_seat(taken, in_use, self.settings, self.hops, self.busy_at(cell))
        member = self.members[cell]
        member.seat, member.answered = seat, True
        self.send(cell, Grant(member.life, member.request, seat))
