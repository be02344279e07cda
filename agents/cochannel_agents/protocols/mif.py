"""Most interfered first (Qin, Guo and Berry 2005), with the election held by messages.

    discovering --> bidding --turn--> chairing --the next AP has chosen--> done

The AP with the highest ticket chooses first. Whoever chose last chairs the next election: every AP
without a channel sends it the interference that it measures, and the chair gives the turn to the
highest bid, ties going to the higher ticket. That AP takes its least interfered channel, ties going
to the lowest. Each bid answers the latest choice, so the outcome is the sequential algorithm's.

The election spans the whole network, so messages reach APs out of range too, with no signal.

A chair polls for missing bids, and goes on without an AP that stays silent. If the chair itself
falls silent, the waiting AP with the highest ticket chooses and takes over.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Protocol, To, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.protocols.common.discovery import Neighbour, Neighbourly


class Tuning(NamedTuple):
    channel: int | None
    ticket: int


@dataclass(frozen=True)
class Bid(Message):
    """To the chair: the interference that the sender measures, summed over all channels."""

    code = 16
    interference: float


@dataclass(frozen=True)
class Poll(Message):
    """From the chair, which is on this channel: the bids of these APs are missing."""

    code = 17
    channel: int
    missing: tuple[str, ...]


@dataclass(frozen=True)
class Turn(Message):
    """From the chair: the receiver is the most interfered AP, and chooses now."""

    code = 18


def interference(ap: Protocol, heard: Iterable[tuple[int, float]], channel: int | None) -> float:
    """From these channels and signals and from the fixed cells: on a channel, or on all.

    fsum is exact, so the order in which messages came cannot break a tie.
    """
    if ap.fixed_neighbours:
        heard = [*heard, *(each[1:] for each in ap.fixed_neighbours)]
    if channel is None or ap.settings.spectrum is None:
        return math.fsum(signal for on, signal in heard if channel in (None, on))
    return math.fsum(signal * ap.settings.overlap(channel, on) for on, signal in heard)


class Mif(Neighbourly[Tuning]):
    """APs choose one at a time, the most interfered first, each its least interfered channel."""

    messages = (*Neighbourly.messages, Bid, Poll, Turn)
    state_type = Tuning
    exclusive = False
    objective = "throughput"
    default_channels = (1, 2, 3, 4)
    network_wide = True
    direct = True

    @dataclass(frozen=True)
    class Parameters:
        patience: int = 24
        """The rounds for which a chair asks in vain. A poll and its bid must both get through."""

        def __post_init__(self) -> None:
            within(self, patience=(1, 10_000))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._on_air: dict[str, tuple[int, float]] = {}  # The channel and signal of each AP.
        self._election_seen = False
        self._missing: dict[str, None] = {}
        self._bids: dict[str, float] = {}
        self._winner: str | None = None
        self._tries = 0

    def first_state(self) -> Tuning:
        return Tuning(None, draw("ticket", self.settings.seed, self.id))

    def on_ready(self) -> None:
        if self._place() == 0 and not self._election_seen:
            self._choose()
        else:
            self._expect_progress()

    def on_neighbour(self, neighbour: Neighbour[Tuning], before: Tuning | None, new: bool) -> None:
        channel = neighbour.state.channel
        if channel is None:
            if new:
                self._on_air.pop(neighbour.id, None)  # It has restarted.
            return
        chose_now = before is not None and neighbour.id not in self._on_air
        self._on_air[neighbour.id] = channel, neighbour.signal
        if chose_now:
            self._bid(neighbour.id)
        if neighbour.id == self._winner:
            self._leave_chair()
        else:
            self._bids.pop(neighbour.id, None)
            self._tick_off(neighbour.id)

    def on_message(self, packet: Packet, signal: float) -> None:
        sender, message = packet.sender, packet.message
        if isinstance(message, Bid):
            if sender in self._missing:
                self._bids[sender] = message.interference
                self._tick_off(sender)
        elif isinstance(message, Poll):
            self._on_air[sender] = message.channel, signal
            if self.id in message.missing:
                self._bid(sender, repeat=True)
            else:
                self._expect_progress()
        elif isinstance(message, Turn):
            if self.state.channel is not None:
                self.announce_again()
            elif self.ready:
                self._choose()
        else:
            super().on_message(packet, signal)

    def on_timer(self, name: str) -> None:
        if name == "chair":
            self._press()
        elif name == "stalled" and self.online:
            self._choose()
        elif name != "stalled":
            super().on_timer(name)

    def on_link(self, up: bool) -> None:
        super().on_link(up)
        self._tries = 0
        if up and self.ready:
            self._expect_progress()

    # An AP without a channel.

    def _waiting(self) -> Iterable[Neighbour[Tuning]]:
        return (n for n in self.neighbours.values() if n.id not in self._on_air and not n.lost)

    def _place(self) -> int:
        mine = (self.state.ticket, self.id)
        return sum((n.state.ticket, n.id) > mine for n in self._waiting())

    def _interference(self, channel: int | None = None) -> float:
        return interference(self, self._on_air.values(), channel)

    def _bid(self, chair: str, repeat: bool = False) -> None:
        if self.state.channel is None:
            self._election_seen = True
            self.send(chair, Bid(self._interference()), repeat=repeat)
            self._expect_progress()
        elif repeat:
            self.announce_again()

    def _expect_progress(self) -> None:
        if self.state.channel is None and self.ready:
            patience = self.parameters.patience
            rounds = 2 * patience + 2 * min(self._place(), patience)
            self.set_timer("stalled", self.now + rounds * self.settings.round)

    def _choose(self) -> None:
        channel = min(self.settings.channels or self.default_channels, key=self._interference)
        self.announce(self.state._replace(channel=channel))
        self.tune(channel)
        self.settle()
        self.set_timer("stalled", None)
        self._missing = dict.fromkeys(n.id for n in self._waiting())
        if self._missing:
            self._tries = 0
            self.set_timer("chair", self.now + self.settings.round)

    # The chair.

    def _tick_off(self, ap: str) -> None:
        if ap in self._missing:
            del self._missing[ap]
            if not self._missing:
                self._elect()

    def _elect(self) -> None:
        if not self._bids:
            self._leave_chair()
            return
        self._winner = max(
            self._bids, key=lambda ap: (self._bids[ap], self.neighbours[ap].state.ticket, ap)
        )
        self.send(self._winner, Turn())
        self._tries = 0
        self.set_timer("chair", self.now + self.settings.round)

    def _press(self) -> None:
        """Ask again for the bids or the choice that have not come, or go on without them."""
        self._tries += self.online
        if self._tries > self.parameters.patience:
            for silent in self._missing if self._winner is None else [self._winner]:
                self.neighbours[silent].lost = True
                self._bids.pop(silent, None)
            self._missing = {}
            self._elect()
            return
        if self._winner is not None:
            self.send(self._winner, Turn(), repeat=True)
        elif self.state.channel is not None:
            self.send(To.NEIGHBOURS, Poll(self.state.channel, tuple(self._missing)), repeat=True)
        self.set_timer("chair", self.now + self.settings.round)

    def _leave_chair(self) -> None:
        self._missing, self._bids, self._winner = {}, {}, None
        self.set_timer("chair", None)
