"""Distributed revolver hopping: the revolver schedule, with no central agent.

Cells take colours largest first, improve them and agree on a plan (see `waves.py`). A plan has a
*class*, which is a place in the schedule, for each colour. So a plan and a colour give a hop slot.
A cell that has waited for a wave in vain helps itself: with a stopgap plan if there is none, or
with a slot outside the plan. The rest of this file decides when a cell may transmit in its slot:

    no slot --> claiming --all acknowledge, none clashes--> on air
                   ^                                          |
                   +------------------------------------------+  another slot, or a clash

Two cells that have met never hold slots that clash on the air, whatever their plans and colours:

- An acknowledgement carries a state from after its sender saw the claim. So of two claims that
  clash, at least one maker sees the other, and the later to go on air sees the earlier.
- A slot taken before its holder knew of the other is in the first acknowledgement, and whoever
  hears of a clash falls silent at once.
- Without a lost neighbour's acknowledgement, a cell takes only channels that it owns against that
  neighbour, clear of the last slot that it heard of. The neighbour keeps the same rule.
- A cell that may have been forgotten needs a fresh acknowledgement from each neighbour that it has
  met and has not forgotten itself: sensing shows a channel, and not a whole slot (see
  `parts/failure_detector.py`).
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from cochannel_agents.core.messages import STATUSES, Receipt
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Fact, Protocol, Step, Timer
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.failure_detector import FailureDetector
from cochannel_agents.parts.healing import HEALS, HURRY, HealingParameters
from cochannel_agents.parts.hop_slots import HopSlot, free_indices, lay_out
from cochannel_agents.parts.hopping import Hopping
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.parts.turns import owns, rank_of
from cochannel_agents.protocols.drh.messages import (
    MAX_CLASSES,
    SPARE,
    STOPGAP,
    Echo,
    Plan,
    Standing,
    Verdict,
    WaveName,
)
from cochannel_agents.protocols.drh.steps import Steps
from cochannel_agents.protocols.drh.waves import Waves

GRACE = 8
"""The rounds for which a cell waits for a wave, before it goes on the air without one."""


class Drh(Protocol, traits=HEALS):
    """Cells agree on a revolver schedule among themselves, then hop with no message."""

    messages = (*STATUSES, Echo, Verdict, Receipt)
    state_type = Standing
    hops = True
    direct = True
    looks_ahead = True

    @dataclass(frozen=True)
    class Parameters(HealingParameters):
        waves: int = 8
        """The most waves for one plan. Each crosses the whole component."""

        def __post_init__(self) -> None:
            super().__post_init__()
            within(self, waves=(1, 1_000))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[Standing] = Neighbours(
            self,
            lambda: Standing(rank=rank_of(self.neighbours)),
            self.on_neighbour,
            fast_retransmit=True,
        )
        self.steps = Steps(self.neighbours, self._step)
        self._retransmission = self.neighbours.retransmission
        self._retransmission.awaits = lambda neighbour: neighbour.id in self._waits_for
        self._retransmission.on_lost = self.neighbours.on_discovered = self.steps.soon
        self._retransmission.two_way = True
        self._retransmission.is_patient = lambda: self.waves.echo is not None
        self.detector = FailureDetector(self.neighbours)
        self.hopping = Hopping(self, self._check_not_forgotten)
        self.waves = Waves(self.neighbours, self.detector, self.hopping, self._pinned, self.steps)
        self._waits_for: set[str] = set()
        self._unserved = False
        self._saw_latecomer = False
        self._started_at = 0.0
        self._stranded_since: float | None = None
        self._blamed: set[str] = set()  # It is outside the plan because these neighbours were lost.
        self._forgiven: set[str] = set()  # It has tried the plan again since these came back.
        self._laid_out: Plan | None = None
        self._layout: list[HopSlot] = []
        self._freed: dict[int, float] = {}  # When every cell will have sensed the channel free.
        self._freed_timer = Timer(self, self._on_freed)

    @property
    def state(self) -> Standing:
        """What this cell tells its neighbours."""
        return self.neighbours.own_state

    def on_start(self) -> None:
        self._started_at = self.now
        self.neighbours.on_start()

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)

    def on_message(self, packet: Packet, signal: float) -> None:
        message = packet.message
        if self.neighbours.pacer and isinstance(message, Echo | Receipt):
            self.neighbours.pacer.confirm(packet)
        if isinstance(message, Echo):
            self.waves.on_echo(packet.sender, message)
        elif isinstance(message, Verdict):
            self.waves.on_verdict(message)
        else:
            self.neighbours.on_message(packet, signal)

    def on_result(self, result: tuple[WaveName, dict[str, int]]) -> None:
        self.waves.on_recoloured(*result)

    def on_neighbour(
        self, neighbour: Neighbour[Standing], before: Standing | None, new: bool
    ) -> None:
        if new and self.neighbours.discovered:
            self._saw_latecomer |= neighbour.life > self.life
            self._forgiven.discard(neighbour.id)
            self.waves.on_newcomer()
        if self.hopping.slot and _clash(self.hopping.slot, neighbour):
            self._fall_silent()
            self.steps.soon()
        elif new or self._gives_way_to(neighbour) or self.waves.is_urgent(neighbour):
            self.steps.soon()
        else:
            self.steps.on_news(neighbour.id)

    def on_primaries(self, busy: frozenset[int]) -> None:
        found, gone, self.waves.busy = busy - self.waves.busy, self.waves.busy - busy, busy
        if not found.issubset(self._blocked()):
            self.waves.wish_new_plan()
        self._freed |= dict.fromkeys(gone, self.now + self.settings.sweep)
        self._freed_timer.set(min(self._freed.values(), default=None))
        self.steps.soon()

    def _on_freed(self) -> None:
        channel = min(self._freed, key=self._freed.__getitem__)
        del self._freed[channel]
        if channel in self._blocked() and channel not in self.waves.busy:
            self.waves.wish_new_plan()
        self._freed_timer.set(min(self._freed.values(), default=None))

    def _check_not_forgotten(self) -> None:
        detector = self.detector
        if detector.doubted() or (detector.forgotten and detector.may_be_forgotten):
            self._fall_silent()
            self.steps.by(self.now + self.settings.round / 4)

    def _pinned(self) -> bool:
        """Whether a new plan would cost this cell its slot, as a lost neighbour cannot agree."""
        on_plan = self.hopping.slot is not None and self.hopping.slot in self._layout
        return on_plan and any(n.lost for n in self.neighbours)

    def _step(self) -> None:
        """Bring colour, wave and slot up to date, and announce what has changed."""
        before, retransmission = self.state, self._retransmission
        heard = [n for n in self.neighbours if not n.lost]
        self.waves.catch_up(heard)
        waits_for = [] if self.waves.echo else self._colour(heard)
        waits_for += self.waves.ride_wave(heard)
        impatient = self._is_impatient()
        if impatient and self.state.plan is None:
            self.waves.make_stopgap()
        slot = self._choose_slot(impatient)
        state = self.neighbours.own_state = self.state._replace(slot=slot)
        if self.hopping.slot and slot != self.hopping.slot:
            self._fall_silent()
        if slot and slot != before.slot:
            self.neighbours.announce_request(state)
        elif state != before:
            self.neighbours.announce(state)
        placed = state.plan is not None and state.colour is not None and not state.lacks_class
        if self._unserved != (placed and slot is None):  # The band is full: nothing to negotiate.
            self._unserved = not self._unserved
            self.settle(self._unserved)
        sought, retransmission.sought = retransmission.sought, ()
        objectors = []
        if slot and not self.hopping.slot:
            objectors = [n for n in heard if not self._allows(n, slot)]
            if not objectors:
                self._go_on_air(slot)
        self.steps.wait_for(waits_for, objectors)
        # A wave next door that we cannot join is held up by a neighbour of ours.
        in_wave = state.branch or any(n.state.branch for n in heard)
        done = self.hopping.slot or self._unserved or retransmission.sought
        resting = done and self.waves.content and not in_wave
        if retransmission.sought and not sought:
            retransmission.restart_beacons()
        self._wait_for([] if resting else waits_for + objectors or heard)

    def _is_impatient(self) -> bool:
        """Whether it has waited long enough for a wave to give it a class.

        The first wave is slow in a large network, so a cell waits for it until it sees a fault.
        """
        state, since = self.state, self._stranded_since
        if state.plan and not state.lacks_class:
            since = None
        elif since is None and (state.plan or any(n.lost for n in self.neighbours)):
            since = self.now
        self._stranded_since = since
        if state.plan is None and self._saw_latecomer:
            since = self._started_at  # Unlike a loss, a latecomer brings the wave's end no nearer.
        if since is None:
            return False
        waves_fail = state.plan is not None and state.plan.epoch == STOPGAP
        grace = 0 if waves_fail or self.detector.absence >= HURRY else GRACE
        due = since + grace * self.settings.round
        if early := self.now < due - 1e-6:  # A drifting clock may round the timer's time down.
            self.steps.by(due)
        return not early

    def _wait_for(self, neighbours: list[Neighbour[Standing]]) -> None:
        """Make these the only neighbours that the cell asks for news, and may give up as lost."""
        retransmission = self._retransmission
        began, self._waits_for = not retransmission.awaited, {n.id for n in neighbours}
        if began and neighbours:
            retransmission.begin_wait()
        else:
            for neighbour in (*retransmission.awaited.values(), *neighbours):
                retransmission.update(neighbour)
            retransmission.end_wait()

    def _go_on_air(self, slot: HopSlot) -> None:
        if self.detector.restore_if_on_air():
            return  # The slot must be chosen again, with them in mind.
        if doubted := self.detector.doubted():
            self._retransmission.sought = tuple(n.id for n in doubted if n.lost)
            if not self._retransmission.sought:
                self.neighbours.announce_request(self.state)
        elif (moment := self.detector.next_own_time()) > self.now:
            self.steps.by(moment)
        else:
            sensed = bool(self.detector.forgotten) and self.detector.may_be_forgotten
            self._blamed = {n.id for n in self.neighbours if n.lost}
            if slot in self._layout:
                self._blamed, self._forgiven = set(), set()
            self.hopping.join(slot, sensed)

    def _fall_silent(self) -> None:
        self.hopping.leave()
        self.settle(False)

    def _allows(self, neighbour: Neighbour[Standing], slot: HopSlot) -> bool:
        return neighbour.acked_request == self.neighbours.request and not _clash(slot, neighbour)

    def _blocked(self) -> tuple[int, ...]:
        return self.state.plan.blocked if self.state.plan else ()

    # Colours. They need no acknowledgement: a mistake is repaired before it reaches the air.

    def _colour(self, heard: list[Neighbour[Standing]]) -> list[Neighbour[Standing]]:
        """Take the lowest free colour if one is needed, or give the neighbours that go first."""
        state = self.state
        if state.colour is None:
            rank = state.rank or rank_of(self.neighbours)
            ahead = [n for n in heard if n.state.rank and (n.state.rank, n.id) > (rank, self.id)]
            if ahead:
                self.neighbours.own_state = state._replace(rank=rank)
                return ahead
        elif state.colour == SPARE or not any(map(self._gives_way_to, heard)):
            return []
        taken = {n.state.colour for n in self.neighbours}
        colour = next(itertools.filterfalse(taken.__contains__, itertools.count()))
        self.neighbours.own_state = state._replace(colour=colour, rank=None)
        self.note(Fact.PROGRESS, Step())
        return []

    def _gives_way_to(self, neighbour: Neighbour[Standing]) -> bool:
        """Whether this cell must change its colour, because the neighbour has the same.

        A clash across epochs does not count, since one of the two has yet to get a verdict.
        """
        mine, theirs = self.state, neighbour.state
        same = mine.colour == theirs.colour and mine.colour is not None
        return same and mine.epoch == theirs.epoch and self.id < neighbour.id

    # Slots.

    def _choose_slot(self, impatient: bool) -> HopSlot | None:
        colour, plan, held = self.state.colour, self.state.plan, self.state.slot
        if plan is None:
            return None
        if plan != self._laid_out:
            classes = min(plan.classes, MAX_CLASSES)
            self._laid_out, self._layout = plan, lay_out(classes, self.settings, True, plan.blocked)
            self._forgiven.clear()
        # Over a link that mostly fails, each try to go back would silence the cell in vain.
        stays = self.hopping.slot is not None and not self._blamed.isdisjoint(self._forgiven)
        planned = None if colour is None or stays else self._slot_of(colour)
        if planned and self._clear_of_lost(planned):
            self._forgiven |= self._blamed
            return planned
        # Of two cells that claim one slot outside the plan, the one with the greater id keeps it.
        seniors = [n for n in self.neighbours if n.id > self.id]
        if held and (self._may_have_alone(held, seniors) or held in self._vacant(seniors)):
            return held
        if colour is None or (self.state.lacks_class and not impatient):
            return None
        everyone = list(self.neighbours)
        alone = (slot for slot in self._own_slots() if self._may_have_alone(slot, everyone))
        return next(itertools.chain(alone, self._vacant(everyone)), None)

    def _slot_of(self, colour: int) -> HopSlot | None:
        return self._layout[colour] if 0 <= colour < len(self._layout) else None

    def _vacant(self, rivals: list[Neighbour[Standing]]) -> Iterator[HopSlot]:
        """Where the band is full: the plan's slots for the colours that no neighbour has."""
        if self.settings.channels is not None:
            colours = {n.state.colour for n in self.neighbours}
            for colour, slot in enumerate(self._layout):
                free = colour not in colours and not any(_clash(slot, n) for n in rivals)
                if free and self._clear_of_lost(slot):
                    yield slot

    def _own_slots(self) -> Iterator[HopSlot]:
        """Slots of a cell's own: a pair of channels to hop between, or failing that one channel."""
        pairs = itertools.pairwise(free_indices(self.settings, self.waves.busy))
        yield from (HopSlot(low, 1) for low, high in pairs if low // 2 == high // 2)
        yield from map(HopSlot, free_indices(self.settings, self.waves.busy))

    def _may_have_alone(self, slot: HopSlot, rivals: list[Neighbour[Standing]]) -> bool:
        indices = range(slot.first, slot.last + 1)
        return (
            slot.first // 2 == slot.last // 2
            and not any(planned.covers(index) for planned in self._layout for index in indices)
            and self.waves.busy.isdisjoint(slot.channels(self.settings))
            and not any(_clash(slot, neighbour) for neighbour in rivals)
            and self._clear_of_lost(slot)
        )

    def _clear_of_lost(self, slot: HopSlot) -> bool:
        """Whether no lost neighbour can be on a slot that clashes with this one."""
        if slot == self.hopping.slot:
            return True
        lost = [n for n in self.neighbours if n.lost]
        if any(_clash(slot, neighbour) for neighbour in lost):
            return False
        unaware = [
            n.id
            for n in lost
            if slot != self.state.slot or n.acked_request != self.neighbours.request
        ]
        pair = slot.first // 2
        return not unaware or (pair == slot.last // 2 and owns(self.id, pair, unaware))


def _clash(slot: HopSlot, neighbour: Neighbour[Standing]) -> bool:
    return neighbour.state.slot is not None and slot.clashes(neighbour.state.slot)
