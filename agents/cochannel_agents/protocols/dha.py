"""The decentralised hopping approach of Hollós et al. (2007).

    discovering --> waiting --turn--> has a phase slot
    at the start of its slot, each period:
        another channel is free: announce it, sense it, and hop there at the end of the slot
        none is free:            fall silent, sense its own channel, and go on at the end
                                 unless a primary user is there

A *phase slot* is a part of the period t_max, of length t_sense. Turns go as in `dlf.py`. In its
turn a cell takes the first slot after those of its neighbours, and it takes its first channel in
that slot. So the first channels are DLF's, and later hops keep that order.

The announcement leaves at the start of the slot and is needed at the start of the next. If it takes
longer than t_sense, or is lost, neighbours collide: the protocol has no defence, as published.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.messages import STATUSES
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Protocol, Timer, Traits
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.parts.turns import Rank, Turns, owns, rank_of


class Hop(NamedTuple):
    channel: int | None
    slot: int | None
    rank: Rank | None


class Dha(Protocol, traits=Traits(says_hello_first=True)):
    """Every t_max, each cell hops to the lowest other channel that its neighbours leave free."""

    messages = STATUSES
    state_type = Hop
    hops = True
    exclusive = False

    @dataclass(frozen=True)
    class Parameters:
        notice: float = 1.0
        """The rounds, at least, between announcing a phase slot and first using it."""

        def __post_init__(self) -> None:
            within(self, notice=(0, 1_000))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[Hop] = Neighbours(self, self.first_state, self.on_neighbour)
        self.turns = Turns(self.neighbours, self.take_turn)
        self._slot_timer = Timer(self, self._use_slot)
        self._first_hop_timer = Timer(self, self.settle)
        self._slot = 0  # The next slot of ours. Slots are numbered on through the periods.
        self._hopping = False
        self._busy: frozenset[int] = frozenset()

    def on_start(self) -> None:
        self.neighbours.on_start()

    def on_message(self, packet: Packet, signal: float) -> None:
        self.neighbours.on_message(packet, signal)

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)

    def on_neighbour(self, neighbour: Neighbour[Hop], before: Hop | None, new: bool) -> None:
        if not self._hopping:
            self.turns.try_turn()

    def on_primaries(self, busy: frozenset[int]) -> None:
        self._busy = busy

    def first_state(self) -> Hop:
        return Hop(None, None, rank_of(self.neighbours))

    def take_turn(self) -> None:
        slots = self.settings.slots
        theirs = [n.state.slot for n in self.neighbours if n.state.slot is not None]
        sharing = Counter(slot % slots for slot in theirs)
        # If neighbours fill every slot, the cell shares one, and they need time to hear of that.
        earliest = self._slot_after(self.now + self.parameters.notice * self.settings.round)
        first = max(earliest, max(theirs, default=-1) + 1)
        candidates = range(first, first + min(slots, len(sharing) + 1))
        self._slot = min(candidates, key=lambda slot: sharing[slot % slots])
        self.neighbours.announce(Hop(None, self._slot, None))
        self._slot_timer.set(self._start_of(self._slot))

    def _use_slot(self) -> None:
        t_max, t_sense = self.settings.t_max, self.settings.t_sense
        late = self.now - self._start_of(self._slot)
        if late >= t_max:  # After a pause or a jump of the clock, missed hops are not made up for.
            self._slot += math.ceil(late / t_max) * self.settings.slots
            self._slot_timer.set(self._start_of(self._slot))
            return
        end = self._start_of(self._slot) + t_sense
        target = self._lowest_free()
        if target is not None:
            self.neighbours.announce(Hop(target, self.neighbours.own_state.slot, None))
            self.tune(target, at=end)
        elif self.neighbours.own_state.channel in self._busy:  # The radio is silent already.
            self.neighbours.announce(Hop(None, self.neighbours.own_state.slot, None))
        elif self.neighbours.own_state.channel is not None:
            self.tune(at=self.now)
            self.tune(self.neighbours.own_state.channel, at=self.now + t_sense)
        if not self._hopping:
            self._hopping = True
            self._first_hop_timer.set(end)
        self._slot += self.settings.slots
        self._slot_timer.set(self._start_of(self._slot))

    def _lowest_free(self) -> int | None:
        """Neighbours in one slot choose at the same moment, so each takes only what it `owns`."""
        slots = self.settings.slots
        taken = {self.neighbours.own_state.channel, *self._busy}
        phase = self._slot % slots
        rivals = []
        for neighbour in self.neighbours:
            channel, slot, _ = neighbour.state
            taken.add(channel)
            if slot is not None and slot % slots == phase:
                rivals.append(neighbour.id)
        for channel in self.settings.band():
            if channel not in taken and (not rivals or owns(self.id, channel, rivals)):
                return channel
        return None

    def _start_of(self, slot: int) -> float:
        period, phase = divmod(slot, self.settings.slots)
        return period * self.settings.t_max + phase * self.settings.t_sense

    def _slot_after(self, time: float) -> int:
        period, into = divmod(time, self.settings.t_max)
        phase = min(math.ceil(into / self.settings.t_sense), self.settings.slots)
        return int(period) * self.settings.slots + phase
