"""Asking faster where messages go missing, and giving up sooner where they do not.

Turns form chains, and a whole retry gap for each missed message adds up along them. So a cell that
has seen a message go missing asks twice a round while it waits. The longer it waits with no news,
the more seldom it asks, down to the usual pace. With no loss it sends nothing extra.

On links that lose nothing, a few questions with no answer show that the neighbour is dead or cut
off. Going on without it is safe at any time, but costs channels, so only a cell that heals does so
early.
"""

import math
from typing import TypeVar

from cochannel_agents.core.settings import MAX_BEACON_GAP, Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.protocols.common.discovery import (
    Beacon,
    Hello,
    Neighbour,
    Reply,
    Status,
    Want,
)
from cochannel_agents.protocols.common.forgetting import Forgetful

ASKS, ASKS_UNDER_LOSS = 6, 24
"""At 30% loss each way, 24 questions in a row go unanswered once in ten million times."""
BACK_OFF = 1 / 6
"""The gap between questions, as a share of the time for which nothing has moved."""

State = TypeVar("State")


class Chasing(Forgetful[State]):
    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._overtaken: set[tuple[str, int]] = set()  # Lost, unless they come soon.
        self._lossy_until = -math.inf
        self._moved_at = 0.0
        self._slow: tuple[float, float] | None = None  # The gap and next beacon before this wait.
        self._greeted: set[str] = set()  # Latecomers that may not have heard us.

    @property
    def lossy(self) -> bool:
        return self.now < self._lossy_until

    def on_link(self, up: bool) -> None:
        for neighbour in self.neighbours.values():
            neighbour.asked = 0
        super().on_link(up)
        self._slow = None

    def on_timer(self, name: str) -> None:
        if name != "overtaken":
            super().on_timer(name)
        elif self._overtaken:
            self._overtaken.clear()
            self._lossy_until = self.now + MAX_BEACON_GAP
            self._hurry()

    def await_anew(self) -> None:
        self._moved_at = self.now
        super().await_anew()

    def _admit(self, packet: Packet, status: Status[State], signal: float) -> Neighbour[State]:
        if self.ready:
            self._greeted.add(packet.sender)
        return super()._admit(packet, status, signal)

    def _says_ready(self) -> bool:
        """A latecomer does, which saves each neighbour its quick beacons."""
        return self.needs_acks or self.life > 0

    def _restart_beacons(self) -> None:
        if self._gap > super()._asking_gap():
            self._slow = self._gap, self._beacon_at
        super()._restart_beacons()

    def _beacon(self) -> None:
        self._slow = None
        self._greeted.clear()
        super()._beacon()

    def _update_awaited(self, neighbour: Neighbour[State]) -> None:
        """Most messages end here, so it does not call on the base class."""
        awaited = not neighbour.lost and self.awaits(neighbour)
        if awaited:
            news = neighbour.id not in self.awaited
            self.awaited[neighbour.id] = neighbour
        else:
            news = self.awaited.pop(neighbour.id, None) is not None
        if news:
            self._moved_at = self.now
            if self.now < self._lossy_until or self._gap > 2 * self.timing.retry:
                self._hurry()
        if neighbour.id in self._greeted and neighbour.acked >= 0:
            self._greeted.remove(neighbour.id)
            self.waited()

    def waited(self) -> None:
        """After a wait that needed no beacon, there is nothing for quick beacons to repair."""
        if self._slow and not (self.awaited or self._sought or self._greeted or self.lossy):
            (self._gap, self._beacon_at), self._slow = self._slow, None
            self.set_timer("beacon", self._beacon_at)

    def _hurry(self) -> None:
        if self.awaited and self._gap > 1.5 * self._asking_gap():
            self._restart_beacons()

    def _on_gap(self, neighbour: Neighbour[State], seq: int, status: Status[State]) -> None:
        super()._on_gap(neighbour, seq, status)
        if seq <= neighbour.seq:
            self._overtaken.discard((neighbour.id, seq))
        elif self._shows_loss(neighbour, seq, status):
            if self.lossy:
                self._lossy_until = self.now + MAX_BEACON_GAP
                return
            if not self._overtaken:
                self.set_timer("overtaken", self.now + self.settings.round / 2)
            self._overtaken.add((neighbour.id, seq - 1))

    def _shows_loss(self, neighbour: Neighbour[State], seq: int, status: Status[State]) -> bool:
        """A gap may also be what was sent before we were on, or to another cell alone."""
        if not neighbour.seq:
            return neighbour.life >= self.life
        repairs = isinstance(status, Beacon | Reply) and status.state != neighbour.state
        return not self.direct or repairs or neighbour.asked > 1 or isinstance(status, Hello)

    @property
    def _has_room(self) -> bool:
        """On a busy slow channel, more questions would only delay the answers."""
        return self.settings.time_to_hear(len(self.neighbours)) <= self.settings.round / 8

    def _asking_gap(self) -> float:
        usual = super()._asking_gap()
        unanswered = any(n.asked for n in self.awaited.values())
        if not (self.awaited and (self.lossy or unanswered) and self._has_room):
            return usual
        least = self.settings.round / 2 if self.lossy else self.settings.round
        return min(usual, max(least, BACK_OFF * (self.now - self._moved_at)))

    def _want(self, neighbour: Neighbour[State]) -> Want:
        """A neighbour that is waiting too beacons at least every two retry gaps."""
        want = super()._want(neighbour)
        quiet = self.now - max(neighbour.heard_at, self._waiting_since) > 3 * self.timing.retry
        if quiet or neighbour.asked or not want.seen:
            neighbour.asked += 1
            return Want(neighbour.id, 0)
        return want

    def _asked_in_vain(self, neighbour: Neighbour[State]) -> bool:
        """Questions are counted too, since a cell that was frozen has asked none."""
        if neighbour.asked < ASKS:
            return False
        early = self.parameters.heal and self._has_room
        if early and (not self.lossy or neighbour.asked >= ASKS_UNDER_LOSS):
            quiet = self.now - max(neighbour.heard_at, self._waiting_since)
            return quiet >= self.parameters.patience * self.settings.round
        return super()._asked_in_vain(neighbour)
