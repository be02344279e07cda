"""How agents on different hosts agree on the run's time. No I/O.

One of them is the keeper, and the run's time is its time. The others ask it, as NTP does: its
answer was stamped at some moment of the round trip, so the middle is off by at most half of that.

    founding --no better claim for a while--> keeping
        |                                      |    ^
        | a better claim        a better claim |    | the keeper is silent, or fails to
        +-------------> following <------------+    | answer a worse claim
                            +-----------------------+

A newcomer claims to be the keeper of its host's clock, and any clock in use outranks that claim. So
no host's clock can disturb a run, however wrong it is. A follower that takes over carries on the
same time. Only where two parts of a network began apart must one of them step to the other's time.
"""

import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Message

DRIFT = 1e-4
"""Two hosts' clocks are taken to drift apart by no more than this: 100 parts per million."""
GAP_S = 2.0
"""Between the keeper's claims, and between a follower's questions."""
SILENCE_S = 3.5 * GAP_S
FEWEST_SAMPLES = 4
MOST_SAMPLES = 32


class Sample(NamedTuple):
    """Another clock against ours, at one time."""

    time: float
    offset: float
    error: float

    def error_at(self, time: float) -> float:
        return self.error + DRIFT * abs(time - self.time)


class Rank(NamedTuple):
    """The lowest keeps the time."""

    founding: bool
    founded: int
    """The millisecond at which this time, taken from a host's clock, came into use."""
    succession: int
    """Falls by one with each takeover."""
    ticket: int
    """Tells one keeper from another."""


@dataclass(frozen=True)
class Claim(Message):
    """To all: the sender keeps the time."""

    code = 1
    rank: Rank


@dataclass(frozen=True)
class Ask(Message):
    """To the keeper, with the sender's own clock."""

    code = 2
    asked: float


@dataclass(frozen=True)
class Answer(Message):
    """From the keeper with this ticket: the run's time."""

    code = 3
    asked: float
    ticket: int
    time: float


MESSAGES = (Claim, Ask, Answer)


class Timekeeper:
    """`now` is a monotonic clock. `send` takes a receiver, or None for all."""

    def __init__(
        self,
        now: float,
        wall: float,
        settings: Settings,
        send: Callable[[str | None, Message], None],
        chance: random.Random,
    ) -> None:
        self.offset = wall - now
        """The run's time less `now`."""
        self.steady = False
        """Whether cells may hop by it."""
        self.keeper: str | None = None
        """None while that is this agent."""
        self._round = settings.round
        self._guard = settings.t_sense
        self._send = send
        self._chance = chance
        self._ticket = chance.getrandbits(32)
        self._best = Rank(True, round(wall * 1000), -1, self._ticket)
        self._held = self._best
        """Whose time `offset` gives."""
        self._basis: Sample | None = None
        self._samples: deque[Sample] = deque(maxlen=MOST_SAMPLES)
        self._asked: deque[float] = deque(maxlen=MOST_SAMPLES)
        self._timers: dict[str, float] = {}
        self._not_before = now

    @property
    def wake_at(self) -> float:
        return min(self._timers.values(), default=math.inf)

    @property
    def founded(self) -> float:
        """When the run's time came into use, by that time. All who hold it know the same."""
        return self._held.founded / 1000

    def uncertainty(self, now: float) -> float:
        """The most by which this agent's time can differ from its keeper's."""
        return self._basis.error_at(now) if self._basis else 0.0

    def on_link(self, now: float, up: bool) -> None:
        self._timers.clear()
        if up and self.keeper is None:
            self._keep(now)
        elif up:
            self._timers = {"ask": now, "takeover": now + SILENCE_S}
        elif self.keeper is None:  # If the others have a new keeper meanwhile, it stays.
            self._best = self._best._replace(succession=0)

    def on_wake(self, now: float) -> None:
        while self.wake_at <= now:
            name = min(self._timers, key=self._timers.__getitem__)
            del self._timers[name]
            if name == "claim":
                self._send(None, Claim(self._best))
                self._timers["claim"] = now + (GAP_S if self.steady else self._round)
            elif name == "ask":
                self._asked.append(now)
                self._send(self.keeper, Ask(now))
                self._timers["ask"] = now + (GAP_S if self._in_step else self._round)
            elif name == "takeover":
                succession = min(self._held.succession, self._best.succession) - 1
                self._best = self._held._replace(succession=succession, ticket=self._ticket)
                self._keep(now)
            elif name == "founded":
                founded = round((now + self.offset) * 1000)
                self._best = self._held = self._best._replace(founding=False, founded=founded)
                self.steady, self._timers["claim"] = True, now

    def on_message(self, now: float, sender: str, message: Message) -> None:
        if isinstance(message, Ask) and self.keeper is None:
            self._send(sender, Answer(message.asked, self._ticket, now + self.offset))
        elif isinstance(message, Claim) and message.rank.ticket != self._ticket:
            self._on_claim(now, sender, message.rank)
        elif isinstance(message, Answer):
            from_keeper = (sender, message.ticket) == (self.keeper, self._best.ticket)
            if from_keeper and message.asked in self._asked:
                middle = (message.asked + now) / 2
                self._on_sample(Sample(now, message.time - middle, now - middle))

    @property
    def _in_step(self) -> bool:
        return self.steady and self._held.ticket == self._best.ticket

    def _keep(self, now: float) -> None:
        self.keeper, self._held = None, self._best
        self._basis = None
        self._timers = {"claim": now}
        if not self.steady:
            self._timers["founded"] = now + 3 * self._round

    def _on_claim(self, now: float, sender: str, rank: Rank) -> None:
        if rank.ticket != self._best.ticket and rank > self._best:
            self._object(now)
            return
        same_time = self._best.founding or rank.founded == self._best.founded
        if not (rank.ticket == self._best.ticket and same_time):
            self._samples.clear()
            self._timers = {"ask": now}
        elif not self.steady:
            self._timers["ask"] = now
        self.keeper, self._best = sender, rank
        self._timers["takeover"] = now + SILENCE_S * self._chance.uniform(1, 1.3)

    def _object(self, now: float) -> None:
        """A worse claim must be outbid before its maker starts to use its own time."""
        if self.keeper is None:
            name, delay = "claim", self._round / 10
        elif self._held.founding:
            return
        else:
            name, delay = "takeover", self._round * self._chance.uniform(1, 2)
        self._timers[name] = min(self._timers.get(name, math.inf), now + delay)

    def _on_sample(self, sample: Sample) -> None:
        now = sample.time
        self._samples.append(sample)
        best = min(self._samples, key=lambda each: each.error_at(now))
        error = best.error_at(now)
        if self.steady and abs(best.offset - self.offset) > error + self._guard / 2:
            # The neighbours must step too. Time for that passes before this agent goes on.
            self.steady, self._not_before = False, now + 3 * self._round
        count = len(self._samples)
        if count < FEWEST_SAMPLES or (error > self._guard / 8 and count < MOST_SAMPLES):
            self._timers["ask"] = now + self._round / 25
            return
        self.offset, self._basis, self._held = best.offset, best, self._best
        self.steady = not self._best.founding and now >= self._not_before
        self._timers["ask"] = now + (GAP_S if self.steady else self._round)
