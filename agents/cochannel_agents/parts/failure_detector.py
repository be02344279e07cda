"""The failure detector: it forgets a neighbour once its radio has long been off the air.

A neighbour that has been both unheard and off the air for a time T (`Healing.forget_after`) is
forgotten, and its channel is free. It may be dead. It may also be frozen, or silent and cut off,
and two rules make that safe:

1. A cell knows from its own radio when it may have been forgotten: after 3T/4 off the air. It then
   doubts every acknowledgement but those of a request less than T/2 old. Whoever sent one of those
   has heard it since, and so has at least T/2 left to go before it could forget. A cell does not go
   on the air on the strength of what it doubts.
2. Before a cell goes on the air, it senses the cells that it has forgotten. One that has
   transmitted within T, or of which nothing is known, is a neighbour again, marked as lost.

That leaves two silent cells that have forgotten each other. Each goes on the air at the instant at
which it senses, so the later finds the earlier. Live, sensing lags by a trip through the broker, so
each also waits for a time slot that it owns against the cells that it has forgotten.
"""

import math
from collections.abc import Callable
from typing import Generic

from cochannel_agents.core.messages import State
from cochannel_agents.core.protocol import Timer, ignore, wiring_of
from cochannel_agents.core.settings import MAX_BEACON_GAP
from cochannel_agents.parts.healing import FRESH, MAY_BE_FORGOTTEN, Healing
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.parts.turns import owns

OVERDUE = 1.25 * MAX_BEACON_GAP


class FailureDetector(Generic[State]):
    """It attaches itself to `neighbours`, which passes its events on.

    `on_membership` is called with True when neighbours were forgotten, and with False when a
    forgotten one is a neighbour again. The protocol keeps the two rules with `doubted`,
    `restore_if_on_air` and `next_own_time`.
    """

    def __init__(
        self, neighbours: Neighbours[State], on_membership: Callable[[bool], None] = ignore
    ) -> None:
        cell = neighbours.cell
        self.healing = Healing(cell)
        self.on_membership = on_membership
        self.forgotten: dict[str, Neighbour[State]] = {}
        self.changed_at = -math.inf
        """When a neighbour last came, or seemed to go."""
        self._neighbours, self._cell, self._wiring = neighbours, cell, wiring_of(cell)
        self._suspected_at: dict[str, float] = {}
        self._trusted_from = 0  # Acknowledgements of requests before this number are in doubt.
        self._check_timer = Timer(cell, self._check_suspects)
        neighbours.detector = self
        if self.healing.enabled:
            neighbours.retransmission.patience = self.healing.parameters.patience
        self._wiring.on_carrier_lost = self.suspect

    # Rule 1.

    @property
    def may_be_forgotten(self) -> bool:
        quiet_for = self.off_air_for(self._cell.id) if self.healing.enabled else 0
        return quiet_for >= MAY_BE_FORGOTTEN * self.healing.forget_after

    @property
    def absence(self) -> float:
        """For how long this cell has been off the air, as a share of T."""
        quiet_for = self.off_air_for(self._cell.id) if self.healing.enabled else 0
        return quiet_for / self.healing.forget_after

    @property
    def request_is_stale(self) -> bool:
        """Whether an answer to its request may come from a cell that has forgotten it since."""
        age = self._cell.now - self._neighbours.requested_at
        return age >= FRESH * self.healing.forget_after and self.may_be_forgotten

    def doubted(self) -> list[Neighbour[State]]:
        """The neighbours that may have forgotten this cell since they acknowledged it."""
        if self.may_be_forgotten:
            self._trusted_from = self._neighbours.request + self.request_is_stale
        if not self._trusted_from:
            return []
        return [n for n in self._neighbours if 0 <= n.acked_request < self._trusted_from]

    # Rule 2.

    def restore_if_on_air(self) -> bool:
        """Whether any forgotten cell may have been on the air, and so had to be taken back."""
        limit = self.healing.forget_after
        active = [cell for cell in self.forgotten if self.off_air_for(cell) < limit]
        for cell in active:
            self._take_back(cell)
            self.suspect(cell)
        if active:
            self.on_membership(False)
        return bool(active)

    def next_own_time(self) -> float:
        """The first time from now at which no cell that it has forgotten would go on the air."""
        now = self._cell.now
        if not (self.forgotten and self.may_be_forgotten):
            return now
        length = self._cell.settings.round / 4
        slot = math.floor(now / length + 1 / 2**20)
        slot += now > (slot + 1 / 2) * length  # The second half of a slot is a guard time.
        while not owns(self._cell.id, slot, self.forgotten):
            slot += 1
        return now if slot * length < now + length / 2**10 else slot * length

    def off_air_for(self, cell: str) -> float:
        """The seconds since that cell last transmitted, or 0 if nothing is known of its radio."""
        air = self._wiring.air
        return (air and air.quiet_for(cell)) or 0.0

    # Suspecting and forgetting.

    def suspect(self, cell: str) -> None:
        """Watch a neighbour that may be gone, until it is heard or forgotten."""
        if self.healing.enabled and cell in self._neighbours.known:
            self._suspected_at[cell] = self.changed_at = now = self._cell.now
            self.healing.schedule(self._check_timer, now + self._cell.settings.round / 2)
            self.off_air_for(cell)  # Live, the first question about a radio only starts sensing it.

    def suspect_overdue(self) -> None:
        """Suspect the neighbours whose beacons have stopped."""
        since = self._cell.now - OVERDUE
        for neighbour in self._neighbours:
            if neighbour.heard_at < since and neighbour.id not in self._suspected_at:
                self.suspect(neighbour.id)

    def on_new(self, cell: str) -> None:
        """A neighbour is new, or has restarted."""
        self.changed_at = self._cell.now
        if self._suspected_at and self._suspected_at.pop(cell, None) is not None:
            self._check_timer.set(self._cell.now)

    def on_gap(self, cell: str) -> None:
        """A neighbour is heard after messages of its own were missed."""
        if cell in self._suspected_at:
            self._check_timer.set(self._cell.now)

    def on_return(self, cell: str) -> Neighbour[State]:
        """A forgotten cell is heard again. It may have forgotten this one too."""
        neighbour = self._take_back(cell)
        self._neighbours.greet(neighbour)
        self._neighbours.retransmission.restart_beacons()
        self.on_membership(False)
        return neighbour

    def on_link_up(self) -> None:
        if self._suspected_at:
            self.healing.schedule(self._check_timer, self._cell.now + self._cell.settings.round)

    def _take_back(self, cell: str) -> Neighbour[State]:
        neighbour = self._neighbours.known[cell] = self.forgotten.pop(cell)
        neighbour.lost = True
        return neighbour

    def _check_suspects(self) -> None:
        neighbours, healing, now = self._neighbours, self.healing, self._cell.now
        gone, waits = [], []
        foreseen = 0.0  # The time until the last suspect that is off the air will be forgotten.
        for cell, since in list(self._suspected_at.items()):
            neighbour = neighbours.known[cell]
            # A message that was already on its way when the suspicion arose does not clear it.
            if neighbour.heard_at > since + neighbours.timing.retry and not neighbour.lost:
                del self._suspected_at[cell]
                continue
            absent_for = min(self.off_air_for(cell), now - neighbour.heard_at)
            if absent_for >= healing.forget_after:
                gone.append(cell)
            else:
                waits.append(healing.forget_after - absent_for + self._cell.settings.round / 16)
                foreseen = max(foreseen, waits[-1] if absent_for else 0)
        for cell in gone:
            self.forgotten[cell] = neighbours.known.pop(cell)
            neighbours.retransmission.awaited.pop(cell, None)
            del self._suspected_at[cell]
        if waits:
            self._check_timer.set(now + min(waits))
        if gone:
            self.on_membership(True)
        missed = healing.misses_neighbour
        healing.misses_neighbour = any(neighbours.known[cell].lost for cell in self._suspected_at)
        if foreseen or missed != healing.misses_neighbour or healing.expects(self._check_timer):
            healing.expect(self._check_timer, now + foreseen)
