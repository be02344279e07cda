"""Most interfered first (MIF) of Qin, Guo and Berry (2005), with the election held by messages.

Access points (APs) share a few channels, and choose one at a time. The next to choose is the AP
that measures the most interference from those already on the air. It takes the channel on which it
measures the least.

The paper does not say how the APs find out who is next. Here, whoever chose last *chairs* an
election. Every AP without a channel sends the chair a *bid*, which is the interference that it
measures. The chair gives the turn to the highest bid. Each bid is measured after the latest choice,
so the outcome is that of the paper's sequential algorithm.

    discovering --> bidding --turn--> chairing --the next AP has chosen--> done

Each AP draws a random *ticket*. There is no chair at the start, so the highest ticket chooses
first. It also wins a tie between bids. A tie between channels goes to the lowest. The election
spans the whole network, so messages also reach APs out of range, with a signal of 0, and every AP
is a "neighbour" of every other.

Messages may be lost. Each *round*, which is the time allowed for an answer, a chair asks again for
missing bids. Elections follow one another, so those rounds would add up. A chair that has seen a
message go missing therefore times the first bid, and asks again as soon as the others are overdue.
It goes on without an AP that stays silent. If the chair itself falls silent, the waiting AP with
the highest ticket takes over.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from cochannel_agents.core.messages import STATUSES
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import Protocol, Timer, To, Traits, draw
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.parts.neighbours import Neighbour, Neighbours
from cochannel_agents.parts.retransmission import BACK_OFF

LEAST_GAP_ROUNDS = 1 / 16
"""A chair lets at least this much of a round pass before it asks again."""


class Tuning(NamedTuple):
    """What an AP tells the others."""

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
    """What an AP measures on one channel or, with None, on all of them.

    `heard` has the channel and signal of each AP that is on the air. Other people's APs, which
    never move, are added here. fsum is exact, so the order in which messages came cannot break a
    tie.
    """
    if ap.fixed_neighbours:
        heard = [*heard, *((each.channel, each.signal) for each in ap.fixed_neighbours)]
    if channel is None or ap.settings.spectrum is None:
        return math.fsum(signal for on, signal in heard if channel in (None, on))
    # Wi-Fi's channels overlap, so a share of a signal on another channel counts too.
    return math.fsum(signal * ap.settings.overlap(channel, on) for on, signal in heard)


class Mif(Protocol, traits=Traits(says_hello_first=True)):
    """APs choose one at a time, the most interfered first, each its least interfered channel."""

    messages = (*STATUSES, Bid, Poll, Turn)
    state_type = Tuning
    exclusive = False  # Neighbours may share a channel.
    objective = "throughput"
    default_channels = (1, 2, 3, 4)
    network_wide = True  # Messages reach APs out of range too.
    direct = True  # Bids and turns go to a single AP.

    @dataclass(frozen=True)
    class Parameters:
        patience: int = 24
        """The rounds for which the AP that runs an election asks a silent AP, before going on."""

        def __post_init__(self) -> None:
            within(self, patience=(1, 10_000))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self.neighbours: Neighbours[Tuning] = Neighbours(
            self,
            self.first_state,
            self.on_neighbour,
            on_discovered=self._on_discovered,
            fast_retransmit=True,
        )
        self._on_air: dict[str, tuple[int, float]] = {}  # The channel and signal of each AP.
        # Each AP bids after every choice, so what a bid needs is kept up to date as news comes.
        self._total = Fraction()  # The sum of those signals. It is exact, whatever their order.
        self._ahead: set[str] = set()  # The APs with no channel and a higher ticket.
        self._has_bid = False
        self._takeover_timer = Timer(self, self._take_over)
        # The rest is used only while this AP is the chair.
        self._missing: dict[str, None] = {}  # The APs that have yet to bid, as an ordered set.
        self._bids: dict[str, float] = {}
        self._winner: str | None = None
        self._asked_at = 0.0
        self._round_trip = math.inf  # This is how long the first bid took to come.
        self._gap = 0.0  # This is the time from the chair's latest question to its next.
        self._waited = 0.0  # The sum of such gaps, for the answers that it awaits now.
        self._retry_timer = Timer(self, self._ask_again)

    @property
    def state(self) -> Tuning:
        return self.neighbours.own_state

    def first_state(self) -> Tuning:
        return Tuning(None, draw("ticket", self.settings.seed, self.id))

    # The paper's rule.

    def _choose(self) -> None:
        """Take the least interfered channel, and chair the next election."""
        channel = min(self.settings.channels or self.default_channels, key=self._interference)
        self.neighbours.announce(self.state._replace(channel=channel))
        self.tune(channel)
        self.settle()
        self._takeover_timer.set(None)
        self._missing = dict.fromkeys(n.id for n in self._waiting())
        if self._missing:
            self._await_answers()

    def _bid(self, chair: str, repeat: bool = False) -> None:
        if self.state.channel is None:
            self._has_bid = True
            self.send(chair, Bid(float(self._total)), repeat=repeat)
            self._watch_for_stall()
        elif repeat:  # The chair has missed that this AP has chosen.
            self.neighbours.announce_again()

    def _elect(self) -> None:
        """As the chair, give the turn to the most interfered AP."""
        if not self._bids:
            self._leave_chair()
            return
        known = self.neighbours.known
        self._winner = max(self._bids, key=lambda ap: (self._bids[ap], known[ap].state.ticket, ap))
        self.send(self._winner, Turn())
        self._await_answers()

    def _interference(self, channel: int) -> float:
        return interference(self, self._on_air.values(), channel)

    def _hear(self, ap: str, channel: int, signal: float) -> None:
        if ap not in self._on_air:
            self._total += Fraction(signal)
            self._ahead.discard(ap)
        self._on_air[ap] = channel, signal

    # Events.

    def on_start(self) -> None:
        self._total += sum(Fraction(each.signal) for each in self.fixed_neighbours)
        self.neighbours.on_start()

    def _on_discovered(self) -> None:
        if not (self._ahead or self._has_bid):  # It has the top ticket, and knows of no election.
            self._choose()
        else:
            self._watch_for_stall()

    def on_neighbour(self, neighbour: Neighbour[Tuning], before: Tuning | None, new: bool) -> None:
        """Another AP is new, or has announced a channel."""
        channel = neighbour.state.channel
        if channel is None:
            if new and neighbour.id in self._on_air:  # It has restarted.
                self._total -= Fraction(self._on_air.pop(neighbour.id)[1])
            if new and (neighbour.state.ticket, neighbour.id) > (self.state.ticket, self.id):
                self._ahead.add(neighbour.id)
            return
        # One that has a channel when it is first heard chose long ago, and chairs nothing now.
        has_just_chosen = before is not None and neighbour.id not in self._on_air
        self._hear(neighbour.id, channel, neighbour.signal)
        if has_just_chosen:  # So it is the new chair.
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
                self._time_first_bid()
                self._bids[sender] = message.interference
                self._tick_off(sender)
        elif isinstance(message, Poll):
            self._hear(sender, message.channel, signal)
            if self.id in message.missing:
                self._bid(sender, repeat=True)
            else:
                self._watch_for_stall()
        elif isinstance(message, Turn):
            if self.state.channel is not None:  # The chair has missed that this AP has chosen.
                self.neighbours.announce_again()
            elif self.neighbours.discovered:
                self._choose()
        else:
            self.neighbours.on_message(packet, signal)

    def on_link(self, up: bool) -> None:
        self.neighbours.on_link(up)
        self._waited = 0.0
        if up:
            self._watch_for_stall()

    # The chair's bookkeeping.

    def _waiting(self) -> Iterable[Neighbour[Tuning]]:
        """The APs that have no channel, except those that have stopped answering."""
        return (n for n in self.neighbours if n.id not in self._on_air and not n.lost)

    def _tick_off(self, ap: str) -> None:
        if ap in self._missing:
            del self._missing[ap]
            if not self._missing:
                self._elect()

    def _leave_chair(self) -> None:
        self._missing, self._bids, self._winner = {}, {}, None
        self._retry_timer.set(None)

    # When messages are lost, or APs fail.

    def _await_answers(self) -> None:
        self._waited = 0.0
        self._ask_again_later()

    def _time_first_bid(self) -> None:
        """Measure the round trip from the latest question, since any before it is a round older."""
        if self._round_trip == math.inf:
            self._round_trip = self.now - self._asked_at
            if self._expects_loss:
                self._ask_again_later()

    def _ask_again_later(self) -> None:
        """The longer a chair has waited, the more seldom it asks, down to once a round."""
        round_ = self.settings.round
        self._asked_at, self._gap = self.now, round_
        if self._expects_loss:
            overdue = 2 * self._round_trip + self.settings.time_to_hear(len(self._missing))
            least = max(LEAST_GAP_ROUNDS * round_, BACK_OFF * self._waited)
            self._gap = min(round_, max(overdue, least))
        self._retry_timer.set(self.now + self._gap)

    @property
    def _expects_loss(self) -> bool:
        return self.neighbours.retransmission.lossy or self._waited > 0

    def _ask_again(self) -> None:
        """As the chair, ask for the bids or the choice that have not come, or go on without."""
        if self.neighbours.online:
            self._waited += self._gap
        if self._waited > self.parameters.patience * self.settings.round:
            for silent in self._missing if self._winner is None else [self._winner]:
                self.neighbours.known[silent].lost = True
                self._bids.pop(silent, None)
            self._missing = {}
            self._elect()
            return
        if self._winner is not None:
            self.send(self._winner, Turn(), repeat=True)
        elif self.state.channel is not None:
            # This also reaches an AP that has missed all of the chair's hellos.
            self.send(To.AIR, Poll(self.state.channel, tuple(self._missing)), repeat=True)
        self._ask_again_later()

    def _watch_for_stall(self) -> None:
        """Take over if the election stops for longer than any living chair would let it.

        APs with higher tickets wait less, so that one takes over and the others see it do so.
        """
        if self.state.channel is None and self.neighbours.discovered:
            patience = self.parameters.patience
            rounds = 2 * patience + 2 * min(len(self._ahead), patience)
            self._takeover_timer.set(self.now + rounds * self.settings.round)

    def _take_over(self) -> None:
        if self.neighbours.online:
            self._choose()
