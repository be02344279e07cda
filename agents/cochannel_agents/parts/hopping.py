"""Hopping in a slot of the revolver schedule, by the cell's own clock and with no message."""

from collections.abc import Callable

from cochannel_agents.core.protocol import Protocol, Timer, Tune, wiring_of
from cochannel_agents.parts.hop_slots import HopSlot


class Hopping:
    """Programmes the radio one hop ahead, and to fall silent in place of the hop after that.

    So if the cell's process freezes, its radio neither stays on a channel past t_max, nor is still
    there when the next colour hops to that channel. `check` is called before the radio is
    programmed further, and calls `leave` if the cell must stop.
    """

    def __init__(self, cell: Protocol, check: Callable[[], None]) -> None:
        self.slot: HopSlot | None = None
        """The slot in which the cell is on the air, or is about to be."""
        self._cell, self._settings, self._check = cell, cell.settings, check
        self._hop = 0  # The number of the next hop.
        self._day_offset = 0.0  # Hops go by the time of day, which is `cell.now` plus this offset.
        self._start_timer = Timer(cell, self._on_started)
        self._hop_timer = Timer(cell, self._on_hopped)
        wiring_of(cell).on_clock_jump = self._on_clock_jump

    def join(self, slot: HopSlot, sensed: bool = False) -> None:
        """Sense the slot's present channel, unless it is already `sensed`, then transmit there."""
        cell, settings = self._cell, self._settings
        start = cell.now if sensed else cell.now + settings.t_sense
        self.slot, self._hop = slot, slot.next_hop(start + self._day_offset, settings.t_max)
        if slot.size or self._time_of(slot, self._hop) > start + settings.t_sense:
            cell.tune(settings.channel_at(slot.index_before(self._hop)), at=start)
        self._start_timer.set(start)
        self._programme_hop(slot)

    def leave(self) -> None:
        self.slot = None
        self._cell.tune()
        self._start_timer.set(None)
        self._hop_timer.set(None)

    def _checked_slot(self) -> HopSlot | None:
        if self.slot:
            self._check()
        return self.slot

    def _on_started(self) -> None:
        if self._checked_slot():
            self._cell.settle()

    def _on_hopped(self) -> None:
        if slot := self._checked_slot():
            if self._cell.now < self._end_of_stay(slot, self._hop):
                self._hop += 1
                self._programme_hop(slot)
            else:  # The cell was frozen, and the radio's programme has run out.
                self.join(slot)

    def _on_clock_jump(self, step: float) -> None:
        self._day_offset += step
        if self.slot:
            self._cell.tune()
        if slot := self._checked_slot():
            self.join(slot)

    def _programme_hop(self, slot: HopSlot) -> None:
        at = self._time_of(slot, self._hop)
        if slot.size == 0:  # The band has no channel to hop to, so it pauses to sense this one.
            self._cell.tune(at=at - self._settings.t_sense)
        channel = self._settings.channel_at(slot.index_before(self._hop + 1))
        self._cell.effects.append(Tune((channel,), at, self._end_of_stay(slot, self._hop)))
        self._hop_timer.set(at)

    def _time_of(self, slot: HopSlot, hop: int) -> float:
        return slot.hop_time(hop, self._settings.t_max) - self._day_offset

    def _end_of_stay(self, slot: HopSlot, hop: int) -> float:
        """When the cell must leave the channel to which this hop goes."""
        return self._time_of(slot, hop + 1) - (0 if slot.size else self._settings.t_sense)
