"""Injected loss, delay, partitions and clock error.

MQTT runs on TCP, which hides loss, so these act at the receiver, between the connection and the
protocol. Each directed link draws from a stream of its own: for one seed, the n-th message on a
link has the same fate live and in virtual time, whatever the other links do.
"""

import bisect
from collections.abc import Mapping
from dataclasses import dataclass, replace

from cochannel_agents.core.protocol import draw

REORDER_HOLD = 1.0
"""A reordered message is held back for up to this many seconds, so that later ones pass it."""


@dataclass(frozen=True, slots=True)
class Link:
    """What happens to the messages from one cell to another."""

    loss: float = 0.0
    burst: float = 1.0
    """The mean number of messages in a run of losses. At 1, losses are independent."""
    latency: float = 0.0
    jitter: float = 0.0
    """The delay is uniform within this much of `latency`, and never negative."""
    duplicate: float = 0.0
    reorder: float = 0.0

    @property
    def certain(self) -> bool:
        """Whether every message arrives once, after just `latency`."""
        return not (self.loss or self.jitter or self.duplicate or self.reorder)


PERFECT = Link()


@dataclass(frozen=True, slots=True)
class LinkRule:
    """Changes the links from `senders` to `receivers`. None stands for everyone."""

    senders: frozenset[str] | None
    receivers: frozenset[str] | None
    changes: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class Clock:
    """A cell's clock against the run's true time."""

    offset: float = 0.0
    drift: float = 0.0
    """Seconds gained per second."""

    def local(self, time: float) -> float:
        return time * (1 + self.drift) + self.offset

    def true(self, local: float) -> float:
        return (local - self.offset) / (1 + self.drift)


@dataclass(frozen=True, slots=True)
class Impairments:
    default: Link = PERFECT
    rules: tuple[LinkRule, ...] = ()
    """Applied in order, on top of the default."""
    partition_times: tuple[float, ...] = ()
    sides: tuple[Mapping[str, int], ...] = ()
    """From each of those times on: the side of each cell that is not with the rest."""

    @property
    def active(self) -> bool:
        return self.default != PERFECT or bool(self.rules) or bool(self.sides)

    @property
    def fixed_delay(self) -> float | None:
        """The delay of every message that arrives, if it is the same for all."""
        link = self.default
        return None if self.rules or link.jitter or link.reorder else link.latency

    @property
    def longest_delay(self) -> float:
        """On any link, for a message that is not held back."""
        return self._most("latency") + self._most("jitter")

    @property
    def reorders(self) -> bool:
        return self._most("reorder") > 0

    def _most(self, key: str) -> float:
        changed = (rule.changes.get(key, 0.0) for rule in self.rules)
        return max([float(getattr(self.default, key)), *changed])

    def link(self, sender: str, receiver: str) -> Link:
        link = self.default
        for rule in self.rules:
            from_sender = rule.senders is None or sender in rule.senders
            if from_sender and (rule.receivers is None or receiver in rule.receivers):
                link = replace(link, **rule.changes)
        return link

    def parted(self, a: str, b: str, time: float) -> bool:
        stage = bisect.bisect_right(self.partition_times, time) - 1
        return stage >= 0 and self.sides[stage].get(a) != self.sides[stage].get(b)


class Fate:
    """Decides what becomes of each message on one directed link."""

    __slots__ = ("_link", "_losing", "_state", "certain")

    def __init__(self, link: Link, *key: object) -> None:
        self._link = link
        self._state = draw("link", 0, *key) << 32 | draw("link", 1, *key)
        self._losing = self._uniform() < link.loss
        self.certain = (link.latency,) if link.certain else None
        """What `delays` always gives, on a link that leaves nothing to chance."""

    def delays(self) -> tuple[float, ...]:
        """The delay of each copy that arrives: none if it is lost, two if it is duplicated."""
        link = self._link
        if link.loss and (self._uniform() < link.loss if link.burst == 1 else self._in_burst()):
            return ()
        if link.duplicate and self._uniform() < link.duplicate:
            return (self._delay(), self._delay())
        return (self._delay(),)

    def _in_burst(self) -> bool:
        """Gilbert's two-state chain, with the given mean loss and mean length of a burst."""
        loss, burst = self._link.loss, self._link.burst
        if loss == 1:
            return True
        chance = 1 - 1 / burst if self._losing else loss / (burst * (1 - loss))
        self._losing = self._uniform() < chance
        return self._losing

    def _delay(self) -> float:
        link = self._link
        delay = link.latency
        if link.jitter:
            delay += link.jitter * (2 * self._uniform() - 1)
            if delay < 0:
                delay = 0.0
        if link.reorder and self._uniform() < link.reorder:
            delay += REORDER_HOLD * self._uniform()
        return delay

    def _uniform(self) -> float:
        # Knuth's 64-bit linear congruential generator. A random.Random for each link would take
        # 2.5 kB, and a city has hundreds of thousands of links.
        self._state = (self._state * 6364136223846793005 + 1442695040888963407) & (2**64 - 1)
        return (self._state >> 11) * 2.0**-53
