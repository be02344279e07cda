"""MIF with no network-wide election: APs talk only to those in range.

    discovering --> bidding <--> waiting for outcomes
                       |
                       +-- its bid is the highest around --> on air --> a few turns --> done

Choosing goes in rounds of two steps. In the even step, an AP without a channel publishes the
interference that it measures. If no neighbour bids more, it takes its least interfered channel. The
odd step tells the outcome. So local maxima choose in parallel, and no two of them are neighbours.

Areas that have chosen separately fit badly where they meet, so each AP then moves to its least
interfered channel a few times. Neighbours take these turns in the order of their tickets. An AP
that had a channel beforehand starts on that channel, and only takes these turns.

An AP acts only when no neighbour is behind it in one total order (see `awaits`). Hence nobody waits
in a circle, and neighbours stay within a step of each other, which makes the outcome independent of
delays. It also means that an AP's latest state is all that a neighbour can still need from it.
"""

from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.messages import STATUSES
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Fact, Protocol, Step, Traits, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.protocols.mif import interference


class LocalState(NamedTuple):
    channel: int | None
    ticket: int
    step: int
    """The number of the AP's step in choosing. It stops growing once the AP has a channel."""
    bid: float | None
    """The interference at the latest even step, while the AP has no channel."""
    sweeps: int
    """The turns that the AP has had since its first choice."""


class MifLocal(Protocol, traits=Traits(says_hello_first=True)):
    """Local maxima of interference choose in parallel, and then all improve by turns."""

    messages = STATUSES
    state_type = LocalState
    exclusive = False
    objective = "throughput"
    default_channels = (1, 2, 3, 4)

    @dataclass(frozen=True)
    class Parameters:
        sweeps: int = 3
        """The turns that each AP has, after its first choice, to move to a better channel."""

        def __post_init__(self) -> None:
            within(self, sweeps=(0, 1_000))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[LocalState] = Neighbours(
            self,
            self.first_state,
            lambda *_: self._advance(),
            on_discovered=self._on_discovered,
            fast_retransmit=True,
        )
        self._retransmission = self.neighbours.retransmission
        self._retransmission.awaits, self._retransmission.on_lost = self.awaits, self._on_lost

    @property
    def state(self) -> LocalState:
        """What this cell tells its neighbours."""
        return self.neighbours.own_state

    def first_state(self) -> LocalState:
        ticket, present = draw("ticket", self.settings.seed, self.id), self.present_channel
        return LocalState(present, ticket, 0, 0.0 if present is None else None, 0)

    def on_start(self) -> None:
        if self.present_channel is not None:
            self.tune(self.present_channel)
        self.neighbours.on_start()

    def on_message(self, packet: Packet, signal: float) -> None:
        self.neighbours.on_message(packet, signal)

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)

    def awaits(self, neighbour: Neighbour[LocalState]) -> bool:
        """Whether the neighbour is behind: at an earlier step, or due for its turn before ours."""
        mine, theirs = self.state, neighbour.state
        if mine.channel is None:
            return theirs.channel is None and theirs.step < mine.step
        if mine.sweeps == self.parameters.sweeps:
            return False
        earlier = (mine.sweeps, theirs.ticket, neighbour.id) > (theirs.sweeps, mine.ticket, self.id)
        return theirs.channel is None or earlier

    def _on_discovered(self) -> None:
        if self._done():  # It has a present channel, and no turns.
            self.settle()
        self._advance()

    def _on_lost(self) -> None:
        self.note(Fact.PROGRESS, Step())
        self._advance()

    def _advance(self) -> None:
        """Take every step that is due, and announce where that leads."""
        before = self.state
        while self.neighbours.discovered and not self._retransmission.awaited and not self._done():
            self.neighbours.set_state(self._next())
            self._retransmission.begin_wait()
        if self.state is before:
            return
        self.neighbours.announce(self.state)
        if self.state.channel is None:
            return
        if self.state.channel != before.channel:
            self.tune(self.state.channel)
        if self._done():
            self.settle()
        else:
            self.note(Fact.PROGRESS, Step())

    def _done(self) -> bool:
        return self.state.channel is not None and self.state.sweeps == self.parameters.sweeps

    def _next(self) -> LocalState:
        state = self.state
        if state.channel is not None:
            return state._replace(channel=self._least_interfered(), sweeps=state.sweeps + 1)
        if state.step % 2:
            return state._replace(step=state.step + 1, bid=self._interference())
        if any(map(self._outbids, self.neighbours)):
            return state._replace(step=state.step + 1)
        return state._replace(step=state.step + 1, channel=self._least_interfered(), bid=None)

    def _outbids(self, neighbour: Neighbour[LocalState]) -> bool:
        mine, theirs = self.state, neighbour.state
        if theirs.channel is not None:
            return theirs.step == mine.step + 1  # It has won this very round.
        higher = (theirs.bid or 0, theirs.ticket, neighbour.id) > (mine.bid, mine.ticket, self.id)
        return higher and not neighbour.lost

    def _interference(self, channel: int | None = None) -> float:
        """A lost neighbour counts, since it may only be cut off."""
        heard = ((on, n.signal) for n in self.neighbours if (on := n.state.channel) is not None)
        return interference(self, heard, channel)

    def _least_interfered(self) -> int:
        """Ties go to the present channel, and then to the lowest."""
        settings = self.settings
        band = settings.choices(self.state.channel) if settings.channels else self.default_channels
        return min(band, key=lambda c: (self._interference(c), c != self.state.channel))
