"""Forgetting a neighbour that is gone, which no message can show but the air can.

A neighbour that has been both unheard and off the air for a time T is forgotten: it becomes a
ghost, whose channel is free. It may be dead. It may also be frozen, or silent and cut off, and two
rules make that safe:

1. A cell knows when it may have been forgotten, from its own radio. After 3T/4 off the air it is
   *exposed*, and doubts every acknowledgement but those of a request less than T/2 old. Whoever
   sent one of those has heard it since, and so has at least T/2 left to go before it could forget.
   An exposed cell does not go on the air on the strength of what it doubts.
2. Before a cell goes on the air it looks at its ghosts. One that has transmitted within T, or of
   which nothing is known, is a lost neighbour again.

That leaves two exposed cells that are each other's ghosts. Each goes on the air at the instant of
its look, so the later sees the earlier. Live, sensing lags by a trip through the broker, so each
also waits for a moment that it owns against its ghosts.

All times are on the steady clock, so no jump of a clock shortens them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Fact, Protocol
from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly, Status
from cochannel_agents.protocols.common.turns import owns

EXPOSED, FRESH = 3 / 4, 1 / 2
"""Shares of T."""
LEAST_PERIODS = 8
"""In T. A radio is programmed a period ahead, which must fit well within the rules' margins."""
CROWD = 64
"""On a slow control channel, a round of T is the time to hear this many short messages."""
OVERDUE = 1.25 * MAX_BEACON_GAP

State = TypeVar("State")


class Healing(Protocol):
    """What the cells and the central agent of a healing protocol must agree on."""

    _steady = True

    @dataclass(frozen=True)
    class Parameters:
        heal: bool = True
        """Whether cells forget neighbours that are gone, and return to a good plan."""
        forget: float = 80.0
        """The rounds for which a neighbour must be unheard and off the air to be forgotten."""
        patience: float = 12.0
        """With `heal`: the least rounds for which a neighbour is asked in vain, not 60."""
        calm: float = 8.0
        """The most rounds that a cell lets pass after a change before it tries to do better."""

        def __post_init__(self) -> None:
            within(self, forget=(16, 10**6), patience=(4, 10**6), calm=(2, 10**6))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._steps: dict[str, float] = {}
        self._misses = False  # Whether it will heal further once a lost neighbour is heard again.

    @cached_property
    def forget_after(self) -> float:
        """T, in seconds. It is the same at every cell."""
        settings = self.settings
        rounds = self.parameters.forget * max(settings.round, settings.time_to_hear(CROWD))
        return max(rounds, LEAST_PERIODS * settings.t_max * self.hops)

    def heal_at(self, timer: str, at: float) -> None:
        """Set a timer for a step of healing, which a run with no set duration will wait for."""
        self.set_timer(timer, at)
        self._expect(timer, at)

    def _expect(self, step: str, at: float) -> None:
        self._steps[step] = at
        ahead = max(self.now, *self._steps.values()) - self.now
        self.note(Fact.PROGRESS, (1 + math.ceil(1000 * ahead)) * (-1 if self._misses else 1))


class Forgetful(Healing, Neighbourly[State]):
    """Subclasses act in `on_roll`, and keep the two rules with `doubted` and `recall_ghosts`."""

    _senses_on_demand = True

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.ghosts: dict[str, Neighbour[State]] = {}
        self.roll_changed_at = -math.inf
        """When a neighbour last came, or seemed to go."""
        self._suspected_at: dict[str, float] = {}
        self._trusted_from = 0  # Acknowledgements of earlier requests are in doubt.

    def on_roll(self, forgot: bool) -> None:
        """Neighbours were forgotten, or else a ghost is a neighbour again."""

    def suspect(self, cell: str) -> None:
        """Keep an eye on a neighbour that may be gone, until it is heard or forgotten."""
        if self.parameters.heal and cell in self.neighbours:
            self._suspected_at[cell] = self.roll_changed_at = self.now
            self.heal_at("look", self.now + self.settings.round / 2)
            self._quiet_for(cell)  # Live, the first question is answered only by then.

    @property
    def exposed(self) -> bool:
        quiet = self._air.quiet_for(self.id) if self._air and self.parameters.heal else None
        return quiet is not None and quiet >= EXPOSED * self.forget_after

    @property
    def stale(self) -> bool:
        """Whether an answer to its request may come from a cell that has forgotten it since."""
        return self.now - self._requested_at >= FRESH * self.forget_after and self.exposed

    def doubted(self) -> list[Neighbour[State]]:
        """The acquaintances that may have forgotten this cell. Ask before going on the air."""
        if self.exposed:
            self._trusted_from = self.request + self.stale
        known = self.neighbours.values() if self._trusted_from else ()
        return [n for n in known if 0 <= n.acked < self._trusted_from]

    def recall_ghosts(self) -> bool:
        """Whether any had to be taken back, as lost neighbours."""
        back = [cell for cell in self.ghosts if self._quiet_for(cell) < self.forget_after]
        for cell in back:
            self._take_back(cell)
            self.suspect(cell)
        if back:
            self.on_roll(False)
        return bool(back)

    def next_moment(self) -> float:
        """The first time from now at which it may go on the air after a look at its ghosts."""
        if not (self.ghosts and self.exposed):
            return self.now
        length = self.settings.round / 4
        moment = math.floor(self.now / length + 1 / 2**20)
        moment += self.now > (moment + 1 / 2) * length
        while not owns(self.id, moment, self.ghosts):
            moment += 1
        return self.now if moment * length < self.now + length / 2**10 else moment * length

    def on_timer(self, name: str) -> None:
        if name == "look":
            self._look()
            return
        if name == "beacon" and self.parameters.heal:
            since = self.now - OVERDUE
            for cell in [n.id for n in self.neighbours.values() if n.heard_at < since]:
                if cell not in self._suspected_at:
                    self.suspect(cell)
        super().on_timer(name)

    def on_link(self, up: bool) -> None:
        super().on_link(up)
        if up and self._suspected_at:
            self.heal_at("look", self.now + self.settings.round)

    def _admit(self, packet: Packet, status: Status[State], signal: float) -> Neighbour[State]:
        self.roll_changed_at = self.now
        if self._suspected_at.pop(packet.sender, None) is not None:
            self.set_timer("look", self.now)
        return super()._admit(packet, status, signal)

    def _on_carrier_lost(self, cell: str) -> None:
        self.suspect(cell)

    def _on_gap(self, neighbour: Neighbour[State], seq: int, status: Status[State]) -> None:
        if neighbour.id in self._suspected_at:
            self.set_timer("look", self.now)

    def _give_up_on_silent(self) -> None:
        for neighbour in filter(self._asked_in_vain, self.awaited.values()):
            self.suspect(neighbour.id)
        super()._give_up_on_silent()

    def _recognise(self, cell: str) -> Neighbour[State] | None:
        if cell not in self.ghosts:
            return None
        neighbour = self._take_back(cell)
        self._greet = True  # It may have forgotten us too.
        self._owe(neighbour)
        self._restart_beacons()
        self.on_roll(False)
        return neighbour

    def _take_back(self, cell: str) -> Neighbour[State]:
        neighbour = self.neighbours[cell] = self.ghosts.pop(cell)
        neighbour.lost = True
        return neighbour

    def _quiet_for(self, cell: str) -> float:
        return (self._air and self._air.quiet_for(cell)) or 0.0

    def _look(self) -> None:
        limit, gone, waits, fading = self.forget_after, [], [], 0.0
        for cell, since in list(self._suspected_at.items()):
            neighbour = self.neighbours[cell]
            # A message that was on its way does not clear it.
            if neighbour.heard_at > since + self.timing.retry and not neighbour.lost:
                del self._suspected_at[cell]
            elif (absent := min(self._quiet_for(cell), self.now - neighbour.heard_at)) >= limit:
                gone.append(neighbour)
            else:
                waits.append(limit - absent + self.settings.round / 16)
                fading = max(fading, waits[-1] if absent else 0)
        for neighbour in gone:
            self.ghosts[neighbour.id] = self.neighbours.pop(neighbour.id)
            self.awaited.pop(neighbour.id, None)
            del self._suspected_at[neighbour.id]
        if waits:
            self.set_timer("look", self.now + min(waits))
        if gone:
            self.on_roll(True)
        missed = self._misses
        self._misses = any(self.neighbours[cell].lost for cell in self._suspected_at)
        if fading or missed != self._misses or self._steps.get("look", -math.inf) > self.now:
            self._expect("look", self.now + fading)
