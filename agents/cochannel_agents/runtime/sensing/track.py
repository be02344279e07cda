"""What is known of one other radio, and for how long it has been. No I/O."""

import math
from typing import NamedTuple

from cochannel_agents.core.geometry import Position
from cochannel_agents.core.wire import Packet
from cochannel_agents.runtime.sensing.reports import LASTS_S, Programme, Report, Testimony
from cochannel_agents.runtime.timekeeping import DRIFT


class State(NamedTuple):
    channels: tuple[int, ...]
    quiet_for: float


def state_at(programme: Programme, now: float) -> State:
    since, channels = programme[0]
    for time, following in programme[1:]:
        if time > now:
            break
        since, channels = time if channels else since, following
    return State(channels, 0.0 if channels else max(0.0, now - since))


class Track:
    """Times are on this host's monotonic clock. `origin` is the run's time 0 on it."""

    def __init__(self, now: float) -> None:
        self.position: Position | None = None
        self.signal: float | None = None
        """None until something is said of it, and for a radio out of range."""
        self.looked_at = self.asked_at = -math.inf
        self._testimony: Testimony | None = None
        self._order = (-math.inf, 0)
        self._programme: Programme = ()
        self._from = self._until = -math.inf
        self._offset = self._offset_at = math.inf
        self._known_since = -math.inf
        self._answer_by = now + LASTS_S
        """A first answer speaks for the past too. A later one ends a time of not knowing."""

    @property
    def out_of_range(self) -> bool:
        return self.signal is None and bool(self._programme)

    def state(self, now: float, origin: float) -> State | None:
        """None if it is not known."""
        if self.signal is None:
            return None
        if said := self._testimony:
            if said.until is None or now < origin + said.until:
                return state_at(said.programme, now - origin)
            if self._order <= (said.life, said.seq):
                return None
        if not self._from <= now < self._until:
            return None
        channels, quiet_for = state_at(self._programme, now)
        return State(channels, max(0.0, min(quiet_for, now - self._known_since)))

    def take(self, now: float, packet: Packet, report: Report) -> bool:
        """False for one that a later report has overtaken.

        Clocks need not agree. The quickest report so far tells how the sender's stands to ours, so
        one that was held up is not taken for fresh.
        """
        order = packet.life, packet.seq
        # Once a life is over, a lower one may be the later: its host's clock may have gone back.
        if order <= self._order and now < self._until < math.inf:
            return False
        drifted = self._offset + DRIFT * abs(now - self._offset_at)
        same_clock = packet.life == self._order[0] and order > self._order
        self._offset = min(now - report.stamp, drifted if same_clock else math.inf)
        self._offset_at, sent = now, report.stamp + self._offset
        unbroken = self._until < math.inf and sent <= max(self._until, self._answer_by)
        if not unbroken:
            self._known_since = sent
        self._order, self._from, self._answer_by = order, -math.inf, -math.inf
        self._programme = tuple((sent + time, channels) for time, channels in report.programme)
        self._until = math.inf if report.lasts is None else sent + min(report.lasts, LASTS_S)
        return True

    def testify(self, said: Testimony) -> None:
        earlier = self._testimony
        if earlier is None or (said.life, said.seq) >= (earlier.life, earlier.seq):
            self._testimony = said

    def outlived(self, life: int) -> bool:
        """A message of this life shows whether the reports are of one that is over."""
        if over := life > self._order[0] and self._until > -math.inf:
            self._until = self._answer_by = -math.inf
        return over

    def listen_anew(self, now: float) -> None:
        """Reports may have been missed. A farewell holds again once nobody has answered."""
        if self._until == math.inf:
            self._from = self._known_since = now + LASTS_S
        else:
            self._until, self._answer_by = -math.inf, now + LASTS_S
