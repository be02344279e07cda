"""A station's side of `lease`: ask the spectrum broker once a window, and use what it grants.

The guarantee rests on three rules here, and needs no agreement between clocks:

- A lease runs from the moment at which the station sent the request that it answers. That is
  before the spectrum broker starts to count, however long the messages took. Both count on clocks
  that never jump, so setting the time of day neither lengthens a lease nor frees its channels
  early.
- The radio is programmed to fall silent at the lease's end, so a stalled station stops too.
- Leases are numbered, and a station never goes back to a lower number. So by naming the number
  that it is on, it releases whatever only earlier leases held.
"""

from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.geometry import Position
from cochannel_agents.core.parameters import within
from cochannel_agents.core.protocol import CENTRAL, Fact, Protocol, Traits
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message, Packet


class Registration(NamedTuple):
    """Where a station interferes. It declares this, as a rival that is cut off cannot be heard."""

    provider: str | None
    group: str | None
    position: Position | None
    rivals: tuple[str, ...]
    """Without a position: the stations that it interferes with."""


class Brief(NamedTuple):
    """What a station is given: where it is, how often it asks, and how long a lease lasts."""

    registration: Registration
    window: float
    term: float


@dataclass(frozen=True)
class Request(Message):
    """To the spectrum broker: the station's demand, and the lease that it is on. It also renews."""

    code = 96
    lease: int
    minimum: int
    maximum: int
    registration: Registration


@dataclass(frozen=True)
class Lease(Message):
    """From the spectrum broker: these channels, for `term` seconds from when `request` was sent."""

    code = 97
    life: int
    request: int
    number: int
    term: float
    channels: tuple[int, ...]
    pending: bool = False
    """More is to come: at the window's end, or when a rival has left a channel."""


@dataclass(frozen=True)
class Release(Message):
    """To the spectrum broker: the station has left every channel that this lease does not hold."""

    code = 98
    lease: int


@dataclass(frozen=True)
class Refusal(Message):
    """From the spectrum broker: why a request cannot be served. It is a lease of no channels."""

    code = 99
    life: int
    request: int
    number: int
    reason: str


class Station(Protocol, traits=Traits(steady_clock=True)):
    """Leases between a minimum and a maximum number of channels."""

    messages = (Request, Lease, Release, Refusal)
    objective = "demand"
    planned = True
    brief: Brief

    @dataclass(frozen=True)
    class Parameters:
        retry: float = 2.0
        """The rounds after which a station repeats a request that has had no answer."""
        quiet: float = 2.5
        """The windows after which the spectrum broker plans without a station that is unheard."""

        def __post_init__(self) -> None:
            within(self, retry=(0.1, 10_000), quiet=(1, 10_000))

    def __init__(self, cell: str, life: int, settings: Settings) -> None:
        super().__init__(cell, life, settings)
        self._demand = (0, 0)
        self._demand_from = 0
        """The sequence number of the first request that states the present demand."""
        self._asked_at: dict[int, float] = {}
        self._lease = 0
        self._channels: tuple[int, ...] = ()
        self._settled = False

    def on_start(self) -> None:
        self._ask()

    def on_demand(self, minimum: int, maximum: int) -> None:
        self._demand, self._demand_from = (minimum, maximum), self.sent + 1
        self._set_settled(False)
        if self.sent:
            self._ask()

    def on_link(self, up: bool) -> None:
        if up:
            self._ask(repeat=True)

    def on_timer(self, name: str) -> None:
        if name == "end":  # The radio has fallen silent by itself.
            self._channels = ()
            self.note(Fact.LAPSED, self._lease)
            self._set_settled(False)
        else:
            self._ask(repeat=name == "retry")

    def on_message(self, packet: Packet, signal: float) -> None:
        answer = packet.message
        if packet.sender != CENTRAL or not isinstance(answer, Lease | Refusal):
            return
        asked_at = self._asked_at.get(answer.request)
        if answer.life != self.life or answer.number <= self._lease or asked_at is None:
            return
        if isinstance(answer, Refusal):
            self._take(answer.number, (), self.now)
        elif self.now < asked_at + answer.term:
            self._take(answer.number, answer.channels, asked_at + answer.term)
        else:
            return
        pending = isinstance(answer, Lease) and answer.pending
        self._set_settled(not pending and answer.request >= self._demand_from)
        if answer.request == next(reversed(self._asked_at)):
            self.set_timer("retry", None)

    def _take(self, number: int, channels: tuple[int, ...], end: float) -> None:
        left = set(self._channels).difference(channels)
        self._lease, self._channels = number, channels
        self.tune(*channels)
        if channels:
            self.tune(at=end)
        self.set_timer("end", end if channels else None)
        if left:
            self.send(CENTRAL, Release(number))

    def _ask(self, repeat: bool = False) -> None:
        registration, window, term = self.brief
        self.send(CENTRAL, Request(self._lease, *self._demand, registration), repeat=repeat)
        self._asked_at = {seq: at for seq, at in self._asked_at.items() if at + term > self.now}
        self._asked_at[self.sent] = self.now
        self.set_timer("renew", self.now + window)
        self.set_timer("retry", self.now + self.parameters.retry * self.settings.round)

    def _set_settled(self, settled: bool) -> None:
        if settled != self._settled:
            self._settled = settled
            self.settle(settled)
