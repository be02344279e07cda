"""The central agent's side of `central` and `ch`, whatever a seat is.

It keeps, for each cell, the one seat that the cell may be on: the one it reported, or the one last
granted to it. A grant is void once the cell makes a new request, since the cell then ignores it.
No grant clashes with the seat of a neighbour, and a silent cell keeps its seat until it is gone.

A cell is gone once a neighbour has forgotten it and we have not heard it for 3T/4 either. Its links
are then cut, but for those to cells that still name it. Should it return, it knows that it may have
been forgotten, and takes no grant for a request older than T/2 (see `forgetting`). So we have heard
its request too lately to have counted it as gone. A slow solver makes every request that old, so
its plan is kept, and answers the next requests at once.

A group of cells with no seated neighbour is planned as a whole. A cell that comes later gets a
free seat beside the others, so nobody on air has to move.

A neighbour that has never reported holds no grant of ours. After a restart it may hold one from our
earlier life, so then the cells next to it must wait until it is heard.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic

from cochannel_agents.core.protocol import To
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.central import Call, Grant, Held, Report
from cochannel_agents.protocols.common.forgetting import EXPOSED, FRESH, Healing


@dataclass(slots=True)
class Member(Generic[Held]):
    life: int
    seq: int
    request: int
    seat: Held | None
    earlier: Held | None
    """A void grant. It is offered again if it still fits, which keeps the plan optimal."""
    answered: bool


class Coordinator(Healing, Generic[Held]):
    """Subclasses say how seats are planned."""

    durable = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.members: dict[str, Member[Held]] = {}
        self.links: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self.missed_since: dict[str, float] = {}
        self.gone: dict[str, dict[str, None]] = {}
        """With the links that were cut."""
        self._named: dict[str, tuple[str, ...]] = {}  # In each cell's latest report.
        self._heard_at: dict[str, float] = {}
        self._began = 0.0
        self._misaddressed: dict[str, None] = {}
        self.restarted = False
        self._solving = False
        self._solving_since = 0.0
        self._belated: dict[str, Held | None] = {}  # Offers that may have come too late to take.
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

    def on_change(self) -> None:
        """A cell is gone or back, or was fitted in, so the plan may not be the best."""

    def offer_for(self, cell: str) -> Held | None:
        """For one that waits beside seated cells."""
        return self.members[cell].earlier

    def owes_report(self, cell: str) -> bool:
        """Whether its neighbours should wait for word from this cell."""
        return cell not in self.members

    def on_recall(self, stored: bytes | None) -> None:
        """All that it keeps is the fact that it has lived."""
        self.restarted = stored is not None
        self.store(b"")

    def on_start(self) -> None:
        self._began = self.now
        self.send(To.CELLS, Call())

    def on_link(self, up: bool) -> None:
        self._online = up
        if up:
            self.missed_since.clear()
            self._plan_soon()

    def on_message(self, packet: Packet, signal: float) -> None:
        cell, report = packet.sender, packet.message
        if not isinstance(report, Report):
            return
        self._heard_at[cell] = self.now
        if report.central != self.life:  # The cell would take no grant of ours.
            if not self._misaddressed:
                self.set_timer("call", self.now + self.settings.round / 5)
            self._misaddressed[cell] = None
            return
        known = self.members.get(cell)
        if known and (packet.life, packet.seq) <= (known.life, known.seq):
            return
        self.on_report(cell, report)
        noted = self._take_roll(cell, report)
        if cell in report.neighbours or (known and packet.life > known.life):
            self._belated.pop(cell, None)  # It has taken its answer, or has restarted.
        if known and (packet.life, report.request) == (known.life, known.request):
            known.seq = packet.seq
            if known.answered and (report.seat is None or noted):
                self.send(cell, Grant(known.life, known.request, known.seat), repeat=True)
            return
        earlier = (known.seat or known.earlier) if known else None
        seated = report.seat is not None
        self.restarted |= seated and known is None  # No grant of ours has given it that seat.
        self.members[cell] = Member(
            packet.life, packet.seq, report.request, report.seat, earlier, seated
        )
        self._plan_soon()

    def _plan_soon(self) -> None:
        self.set_timer("plan", self.now + self.settings.round)

    def _take_roll(self, cell: str, report: Report[Held]) -> bool:
        """Whether it says that neighbours are gone, and we agree on them all."""
        before = dict(self.links[cell])
        changed = cell in self.gone
        for other in (*report.neighbours, *self.gone.pop(cell, ())):
            if other != cell:
                self.links[cell][other] = self.links[other][cell] = None
        if not self.parameters.heal:
            return False
        self._named[cell], said = report.neighbours, report.gone
        since = self.now - EXPOSED * self.forget_after
        for other in said:
            if other not in self.gone and self._heard_at.get(other, self._began) <= since:
                self.gone[other], changed = {}, True
        for other in [other for other in self.links[cell] if other in self.gone]:
            self._cut(other)
            changed |= (other in before) != (other in self.links[cell])
        if changed:
            self._plan_soon()
            self.on_change()
        return bool(said) and all(other in self.gone for other in said)

    def _cut(self, cell: str) -> None:
        for other in list(self.links[cell]):
            if other in self.gone or self._named.get(other, ()).count(cell) != 1:
                del self.links[cell][other], self.links[other][cell]
                self.gone[cell][other] = None

    def on_timer(self, name: str) -> None:
        if name == "call":
            self.send(To.CELLS, Call(tuple(self._misaddressed)), repeat=True)
            self._misaddressed = {}
        elif self._online and not self._solving:
            self._plan()

    def on_result(self, result: Any) -> None:
        self._solving = False
        # Reports may have come meanwhile, so `_answer` checks each seat as it would any other.
        offers = self.seats_from(result)
        for cell, seat in offers.items():
            if not self.members[cell].answered and not self._held_up(cell):
                self._answer(cell, seat)
        slow = self.now - self._solving_since >= FRESH * self.forget_after / 2
        if slow and self.parameters.heal:
            self._belated |= offers
        self._plan()

    def _plan(self) -> None:
        fresh: list[str] = []
        missing: dict[str, None] = {}
        for group in self._waiting_groups():
            around = dict.fromkeys(other for cell in group for other in self.links[cell])
            unheard = [cell for cell in around if self.owes_report(cell)]
            missing.update(dict.fromkeys(unheard))
            waits = [self._waited_for(cell) for cell in unheard]
            if waits and min(waits) < self.patience:
                continue
            free = [cell for cell in group if not self._held_up(cell)]
            if (belated := set(free)) <= self._belated.keys():
                for cell in [cell for cell in self._belated if cell in belated]:
                    self._answer(cell, self._belated[cell])
                continue
            if not any(self.seat_of(cell) for cell in around):
                fresh += free
                continue
            # Those with no offer come last, or they might take another's.
            offers = {cell: self.offer_for(cell) for cell in free}
            for cell in sorted(free, key=lambda c: (offers[c] is None, -len(self.links[c]), c)):
                self._answer(cell, offers[cell])
                if offers[cell] is None or self.members[cell].seat != offers[cell]:
                    self.on_change()
        if fresh:
            self._solving, self._solving_since = True, self.now
            self.compute(self.solver_for(sorted(fresh)))
        if missing:
            self.send(To.CELLS, Call(tuple(missing)), repeat=True)
            self.ask_after(c for c in missing if self._waited_for(c) >= self.settings.silence)
            waited = min(map(self._waited_for, missing))
            # Cells are off the air meanwhile, so the calls stay frequent.
            self.set_timer("plan", self.next_try(waited, self.settings.silence / 4))

    def ask_after(self, cells: Iterable[str]) -> None:
        """A neighbour that has restarted since has none to forget, but can still look."""
        for cell in cells if self.parameters.heal else ():
            for other in self.links[cell]:
                if other not in self.gone and cell not in self._named.get(other, (cell,)):
                    self.send(other, Call((cell, cell)), repeat=True)

    @property
    def patience(self) -> float:
        """How long it calls a cell in vain. What haste costs, healing wins back."""
        settings = self.settings
        hasty = self.parameters.heal and not settings.bitrate
        return self.parameters.patience * settings.round if hasty else settings.silence

    def next_try(self, waited: float, longest_gap: float) -> float:
        """When to ask again. Once a cell has been silent for too long, the gaps double."""
        if waited < self.patience < self.settings.silence:
            return self.now + self.settings.round
        overdue = waited - self.settings.silence
        return self.now + min(max(self.settings.retry, overdue), longest_gap)

    def _waiting_groups(self) -> list[list[str]]:
        """The connected groups of cells that wait for an answer."""
        waiting = (cell for cell, member in self.members.items() if not member.answered)
        return self.groups(cell for cell in waiting if cell not in self.gone)

    def groups(self, cells: Iterable[str]) -> list[list[str]]:
        left = dict.fromkeys(cells)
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
        self._belated.pop(cell, None)
        seat = self.fit(cell, seat)
        member = self.members[cell]
        member.seat, member.answered = seat, True
        self.send(cell, Grant(member.life, member.request, seat))
