"""Distributed revolver hopping: the revolver schedule, with no central agent.

Cells take colours largest first, improve them and agree on a plan (see `waves`). A plan and a
colour give a seat. The rest of this file decides when a cell may be on its seat:

    no seat --> claiming --all acknowledge, none clashes--> on air
                   ^                                          |
                   +------------------------------------------+  another seat, or a clash

Two cells that have met never hold seats that clash on the air, whatever their plans and colours:

- An acknowledgement carries a state from after its sender saw the claim. So of two claims that
  clash, at least one maker sees the other, and the later to go on air sees the earlier.
- A seat taken before its holder knew of the other is in the first acknowledgement, and whoever
  hears of a clash falls silent at once.
- Without a lost neighbour's acknowledgement, a cell takes only channels that it owns against that
  neighbour, clear of the last seat that it heard of. The neighbour keeps the same rule.
- A cell that may have been forgotten needs a fresh acknowledgement from each acquaintance that it
  has not forgotten itself: no look shows a whole seat (see `forgetting`).
"""

import itertools
from collections.abc import Iterator

from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings
from cochannel_agents.protocols.common.discovery import Neighbour
from cochannel_agents.protocols.common.revolver import Revolver
from cochannel_agents.protocols.common.seating import free_indices, lay_out
from cochannel_agents.protocols.common.seats import Seat
from cochannel_agents.protocols.common.turns import owns, rank_of
from cochannel_agents.protocols.drh.messages import MAX_CLASSES, SPARE, Plan, Standing
from cochannel_agents.protocols.drh.waves import Waves


class Drh(Revolver, Waves):
    """Cells agree on a revolver schedule among themselves, then hop with no message."""

    looks_ahead = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._step_due = False
        self._waits_for: set[str] = set()
        self._unserved = False
        self._laid_out: Plan | None = None
        self._layout: list[Seat] = []
        self._freed: dict[int, float] = {}  # When every cell will have sensed the channel free.

    def first_state(self) -> Standing:
        return Standing(rank=rank_of(self))

    def awaits(self, neighbour: Neighbour[Standing]) -> bool:
        return neighbour.id in self._waits_for

    def on_seat(self) -> bool:
        return self.riding is not None

    def keeps_seat(self) -> bool:
        if self.doubted() or (self.ghosts and self.exposed):
            self._fall_silent()
            self.set_timer("step", self.now + self.settings.round / 4)
        return self.riding is not None

    def pinned(self) -> bool:
        on_plan = self.riding is not None and self.riding in self._layout
        return on_plan and any(n.lost for n in self.neighbours.values())

    def step_soon(self) -> None:
        if self.ready and not self._step_due:
            self._step_due = True
            self.set_timer("step", self.now)

    def on_ready(self) -> None:
        self.step_soon()

    def on_neighbour(
        self, neighbour: Neighbour[Standing], before: Standing | None, new: bool
    ) -> None:
        if self.riding and _clash(self.riding, neighbour):
            self._fall_silent()
        self.step_soon()

    def on_neighbour_lost(self) -> None:
        self.step_soon()

    def on_primaries(self, busy: frozenset[int]) -> None:
        found, gone, self.busy = busy - self.busy, self.busy - busy, busy
        if not found.issubset(self._blocked()):
            self.wish_new_plan()
        self._freed |= dict.fromkeys(gone, self.now + self.settings.sweep)
        self.set_timer("freed", min(self._freed.values(), default=None))
        self.step_soon()

    def on_timer(self, name: str) -> None:
        if name == "step":
            self._step_due = False
            self._step()
        elif name == "freed":
            channel = min(self._freed, key=self._freed.__getitem__)
            del self._freed[channel]
            if channel in self._blocked() and channel not in self.busy:
                self.wish_new_plan()
            self.set_timer("freed", min(self._freed.values(), default=None))
        else:
            super().on_timer(name)

    def _step(self) -> None:
        before = self.state
        heard = [n for n in self.neighbours.values() if not n.lost]
        self.catch_up(heard)
        waits_for = [] if self.echo else self._colour(heard)
        waits_for += self.ride_wave(heard)
        seat = self._choose_seat()
        state = self.state = self.state._replace(seat=seat)
        if self.riding and seat != self.riding:
            self._fall_silent()
        if seat and seat != before.seat:
            self.announce_request(state)
        elif state != before:
            self.announce(state)
        placed = state.plan is not None and state.colour is not None and not state.homeless
        if self._unserved != (placed and seat is None):  # The band is full: nothing to negotiate.
            self._unserved = not self._unserved
            self.settle(self._unserved)
        sought, self._sought = self._sought, ()
        if seat and not self.riding:
            if all(self._allows(n, seat) for n in heard):
                self._go_on_air(seat)
            waits_for += [n for n in heard if not self._allows(n, seat)]
        # A wave next door that we cannot join is held up by a neighbour of ours.
        in_wave = state.branch or any(n.state.branch for n in heard)
        resting = (self.riding or self._unserved or self._sought) and self.content and not in_wave
        if self._sought and not sought:
            self._restart_beacons()
        self._wait_for([] if resting else waits_for or heard)

    def _wait_for(self, neighbours: list[Neighbour[Standing]]) -> None:
        """Its beacons name these alone, and it gives up on no others."""
        began, self._waits_for = not self.awaited, {n.id for n in neighbours}
        if began and neighbours:
            self.await_anew()
        else:
            for neighbour in (*self.awaited.values(), *neighbours):
                self._update_awaited(neighbour)
            self.waited()

    def _go_on_air(self, seat: Seat) -> None:
        if self.recall_ghosts():
            return  # The seat must be chosen again, with them in mind.
        if doubted := self.doubted():
            self._sought = tuple(n.id for n in doubted if n.lost)
            if not self._sought:
                self.announce_request(self.state)
        elif (moment := self.next_moment()) > self.now:
            self.set_timer("step", moment)
        else:
            self.take_seat(seat, sensed=bool(self.ghosts) and self.exposed)

    def _fall_silent(self) -> None:
        self.leave_seat()
        self.settle(False)

    def _allows(self, neighbour: Neighbour[Standing], seat: Seat) -> bool:
        return neighbour.acked == self.request and not _clash(seat, neighbour)

    def _blocked(self) -> tuple[int, ...]:
        return self.state.plan.blocked if self.state.plan else ()

    # Colours. They need no acknowledgement: a mistake is repaired before it reaches the air.

    def _colour(self, heard: list[Neighbour[Standing]]) -> list[Neighbour[Standing]]:
        """Gives the neighbours that must take theirs first."""
        state = self.state
        if state.colour is None:
            rank = state.rank or rank_of(self)
            ahead = [n for n in heard if n.state.rank and (n.state.rank, n.id) > (rank, self.id)]
            if ahead:
                self.state = state._replace(rank=rank)
                return ahead
        elif state.colour == SPARE or not any(map(self._gives_way_to, heard)):
            return []
        taken = {n.state.colour for n in self.neighbours.values()}
        colour = next(itertools.filterfalse(taken.__contains__, itertools.count()))
        self.state = state._replace(colour=colour, rank=None)
        self.note(Fact.PROGRESS, 0)
        return []

    def _gives_way_to(self, neighbour: Neighbour[Standing]) -> bool:
        """A neighbour in another epoch has a verdict that we lack, or lacks ours."""
        mine, theirs = self.state, neighbour.state
        return (mine.epoch, mine.colour) == (theirs.epoch, theirs.colour) and self.id < neighbour.id

    # Seats.

    def _choose_seat(self) -> Seat | None:
        colour, plan, held = self.state.colour, self.state.plan, self.state.seat
        if plan is None or colour is None or self.state.homeless:
            return None
        if plan != self._laid_out:
            classes = min(plan.classes, MAX_CLASSES)
            self._laid_out, self._layout = plan, lay_out(classes, self.settings, True, plan.blocked)
        if 0 <= colour < len(self._layout) and self._clear_of_lost(self._layout[colour]):
            return self._layout[colour]
        # Of two cells that claim one annex, the one with the greater id keeps it.
        seniors = [n for n in self.neighbours.values() if n.id > self.id]
        if held and (self._may_annex(held, seniors) or held in self._vacant(seniors)):
            return held
        everyone = list(self.neighbours.values())
        annexes = (seat for seat in self._annexes() if self._may_annex(seat, everyone))
        return next(itertools.chain(annexes, self._vacant(everyone)), None)

    def _vacant(self, rivals: list[Neighbour[Standing]]) -> Iterator[Seat]:
        """Where the band is full: the plan's seats for the colours that no neighbour has."""
        if self.settings.channels is not None:
            colours = {n.state.colour for n in self.neighbours.values()}
            for colour, seat in enumerate(self._layout):
                free = colour not in colours and not any(_clash(seat, n) for n in rivals)
                if free and self._clear_of_lost(seat):
                    yield seat

    def _annexes(self) -> Iterator[Seat]:
        """Seats of a cell's own: a pair of channels to hop between, or failing that one channel."""
        pairs = itertools.pairwise(free_indices(self.settings, self.busy))
        yield from (Seat(low, 1) for low, high in pairs if low // 2 == high // 2)
        yield from map(Seat, free_indices(self.settings, self.busy))

    def _may_annex(self, seat: Seat, rivals: list[Neighbour[Standing]]) -> bool:
        indices = range(seat.first, seat.last + 1)
        return (
            seat.first // 2 == seat.last // 2
            and not any(planned.covers(index) for planned in self._layout for index in indices)
            and self.busy.isdisjoint(seat.channels(self.settings))
            and not any(_clash(seat, neighbour) for neighbour in rivals)
            and self._clear_of_lost(seat)
        )

    def _clear_of_lost(self, seat: Seat) -> bool:
        """Whether no lost neighbour can be on a seat that clashes with this one."""
        if seat == self.riding:
            return True
        lost = [n for n in self.neighbours.values() if n.lost]
        if any(_clash(seat, neighbour) for neighbour in lost):
            return False
        unaware = [n.id for n in lost if seat != self.state.seat or n.acked != self.request]
        pair = seat.first // 2
        return not unaware or (pair == seat.last // 2 and owns(self.id, pair, unaware))


def _clash(seat: Seat, neighbour: Neighbour[Standing]) -> bool:
    return neighbour.state.seat is not None and seat.clashes(neighbour.state.seat)
