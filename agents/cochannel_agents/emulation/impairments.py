"""Injected loss, delay, partitions and clock error.

MQTT runs on TCP, which hides loss, so these act at the receiver, between the connection and the
protocol. Each directed link draws from a stream of its own: for one seed, the n-th message on a
link is lost or delayed alike live and in virtual time, whatever the other links do.
"""

import bisect
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from cochannel_agents.core.protocol import draw

REORDER_HOLD = 1.0
"""A reordered message is held back for up to this many seconds, so that later ones pass it."""
_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407

Series: TypeAlias = tuple[tuple[float, float], ...]
"""Rows of a time and the value that holds from then on."""
Measured: TypeAlias = Mapping[str, Mapping[str, Mapping[str, Series]]]
"""Measurements of links, by the name of a field of `Link`, then by receiver, then by sender."""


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

    def covers(self, sender: str, receiver: str) -> bool:
        from_sender = self.senders is None or sender in self.senders
        return from_sender and (self.receivers is None or receiver in self.receivers)

    def directions(self, one_way: bool) -> "list[LinkRule]":
        """This rule and, unless it is one-way, the same rule for the way back."""
        alone = one_way or self.senders == self.receivers
        return [self] if alone else [self, LinkRule(self.receivers, self.senders, self.changes)]


@dataclass(frozen=True, slots=True)
class TimedRule:
    """A rule that holds from `start` to `until`, or with None to the end of the run."""

    rule: LinkRule
    start: float
    until: float | None = None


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
    """Launchers send these fields to other processes by name, so the names must not change."""

    default: Link = PERFECT
    rules: tuple[LinkRule, ...] = ()
    """They are applied in order, on top of the default."""
    partition_times: tuple[float, ...] = ()
    sides: tuple[Mapping[str, int], ...] = ()
    """For each of those times, the side of each cell from then on. Unlisted cells share one."""
    unheard: tuple[Mapping[str, frozenset[int]], ...] = ()
    """For each of those times, the one-way partitions that each cell is inside, if any has one."""
    spells: tuple[TimedRule, ...] = ()
    """The timed rules. They are applied in order, on top of all else."""
    measured: Measured = field(default_factory=dict)
    """Measured values replace the default's, and the rules replace both."""
    strikable: bool = False
    """Whether more faults may be struck during the run. Every link must then be ready to change."""

    def heard_by(self, receivers: Collection[str]) -> "Impairments":
        """A copy that has only the measurements of the links to these receivers."""
        tables = self.measured.items()
        own = {key: {r: table[r] for r in receivers if r in table} for key, table in tables}
        return replace(self, measured=own)

    @property
    def active(self) -> bool:
        return self.default != PERFECT or not self._always_default

    @property
    def _always_default(self) -> bool:
        return not (self.rules or self.sides or self.spells or self.measured or self.strikable)

    @property
    def only_delay(self) -> float | None:
        """The delay of every message, if all links are alike and do nothing but delay."""
        return self.default.latency if self.default.certain and self._always_default else None

    @property
    def fixed_delay(self) -> float | None:
        """The delay of every message that arrives, if it is the same for all."""
        link = self.default
        timed = [*self.measured, *(key for each in self.spells for key in each.rule.changes)]
        varies = self.rules or not {"latency", "jitter", "reorder"}.isdisjoint(timed)
        return None if varies or link.jitter or link.reorder else link.latency

    @property
    def longest_delay(self) -> float:
        """The longest on any link and at any time, for a message that is not reordered."""
        return self._most("latency", self.spells) + self._most("jitter", self.spells)

    @property
    def foreseen_delay(self) -> float:
        """The longest delay without the timed rules, which are faults that nobody can plan for."""
        return self._most("latency", ()) + self._most("jitter", ())

    @property
    def reorders(self) -> bool:
        return self._most("reorder", self.spells) > 0

    def _most(self, key: str, timed: Iterable[TimedRule]) -> float:
        rules = (*self.rules, *(each.rule for each in timed))
        changed = (rule.changes.get(key, 0.0) for rule in rules)
        tables = self.measured.get(key, {}).values()
        measured = (value for own in tables for series in own.values() for _, value in series)
        return max([float(getattr(self.default, key)), *changed, *measured])

    def link(self, sender: str, receiver: str, measured: Mapping[str, float] | None = None) -> Link:
        link = replace(self.default, **measured) if measured else self.default
        for rule in self.rules:
            if rule.covers(sender, receiver):
                link = replace(link, **rule.changes)
        return link

    def model(self, sender: str, receiver: str, *key: object) -> "LinkModel":
        """The model of one directed link, whose random stream is seeded by `key`."""
        link, stages = self.course(sender, receiver)
        if stages or self.strikable:
            return ChangingLinkModel(link, stages, *key)
        return LinkModel(link, *key)

    def course(self, sender: str, receiver: str) -> tuple[Link, list[tuple[float, Link]]]:
        """A link as it is at first, and what it becomes at each time that it changes."""
        first: dict[str, float] = {}
        later: dict[float, dict[str, float]] = {}
        for name, table in self.measured.items():
            for time, value in table.get(receiver, {}).get(sender, ()):
                (later.setdefault(time, {}) if time else first)[name] = value
        link = self.link(sender, receiver, first)
        edges: dict[float, set[int]] = {}
        for number, timed in enumerate(self.spells):
            if timed.rule.covers(sender, receiver):
                for time in (timed.start, math.inf if timed.until is None else timed.until):
                    edges.setdefault(time, set()).symmetric_difference_update([number])
        if not (later or edges):
            return link, []
        stages, holding = [], set[int]()
        for time in sorted({*later, *edges} - {math.inf}):
            first |= later.get(time, {})
            holding ^= edges.get(time, set())
            changes = {
                k: v for n in sorted(holding) for k, v in self.spells[n].rule.changes.items()
            }
            stages.append((time, replace(self.link(sender, receiver, first), **changes)))
        return link, stages

    def parted(self, sender: str, receiver: str, time: float) -> bool:
        stage = bisect.bisect_right(self.partition_times, time) - 1
        if stage < 0:
            return False
        inside = self.unheard and self.unheard[stage].get(sender)
        if inside and not inside.issubset(self.unheard[stage].get(receiver, ())):
            return True
        return self.sides[stage].get(sender) != self.sides[stage].get(receiver)


class LinkModel:
    """Decides what becomes of each message on one directed link."""

    __slots__ = ("_link", "_losing", "_state", "certain")

    def __init__(self, link: Link, *key: object) -> None:
        self._link = link
        self._state = draw("link", 0, *key) << 32 | draw("link", 1, *key)
        self._losing = self._uniform() < link.loss
        self.certain = (link.latency,) if link.certain else None
        """What `delays` always gives, on a link that leaves nothing to chance."""

    def delays(self, now: float = 0.0) -> tuple[float, ...]:
        """The delay of each copy that arrives: none if it is lost, two if it is duplicated."""
        link = self._link
        if link.loss and (self._uniform() < link.loss if link.burst == 1 else self._in_burst()):
            return ()
        copies = 2 if link.duplicate and self._uniform() < link.duplicate else 1
        delays: tuple[float, ...] = ()
        while copies:
            delay = link.latency
            if link.jitter:
                delay += link.jitter * (2.0 * self._uniform() - 1.0)
                if delay < 0.0:
                    delay = 0.0
            if link.reorder and self._uniform() < link.reorder:
                delay += REORDER_HOLD * self._uniform()
            delays, copies = delays + (delay,), copies - 1  # noqa: RUF005 (a star is slower)
        return delays

    def _in_burst(self) -> bool:
        """Gilbert's two-state chain, with the given mean loss and mean length of a burst."""
        loss, burst = self._link.loss, self._link.burst
        if loss == 1:
            return True
        chance = 1 - 1 / burst if self._losing else loss / (burst * (1 - loss))
        self._losing = self._uniform() < chance
        return self._losing

    def _uniform(self) -> float:
        # Knuth's 64-bit linear congruential generator. A random.Random for each link would take
        # 2.5 kB, and a city has hundreds of thousands of links.
        self._state = state = (self._state * _MULTIPLIER + _INCREMENT) & (2**64 - 1)
        return 2.0**-53 * (state >> 11)


class ChangingLinkModel(LinkModel):
    """The model of a link that changes at set times.

    Live, a message may fall on the other side of such a time than in a virtual run. So that this
    shifts no later draw, the link's own stream goes on regardless, and while the link is changed
    each message draws from its number alone.
    """

    __slots__ = ("_changed", "_count", "_stages")

    def __init__(self, link: Link, stages: Sequence[tuple[float, Link]], *key: object) -> None:
        super().__init__(link, *key)
        self.certain = None
        self._changed = LinkModel(link, "changed", *key)
        self._count = self._changed._state
        self.follow(stages)

    def follow(self, stages: Sequence[tuple[float, Link]]) -> None:
        """Take these in place of the stages that it had. Its random streams go on."""
        self._changed._link = self._link
        self._stages = [(math.inf, self._link), *reversed(stages)]

    def delays(self, now: float = 0.0) -> tuple[float, ...]:
        changed, usual = self._changed, super().delays()
        while self._stages[-1][0] <= now:
            changed._link = self._stages.pop()[1]
        self._count += 1
        if changed._link is self._link or changed._link == self._link:
            return usual
        changed._state = _scrambled(self._count)
        return changed.delays()


def _scrambled(number: int) -> int:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    number = number * 0x9E3779B97F4A7C15 % 2**64
    number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    number = (number ^ number >> 27) * 0x94D049BB133111EB % 2**64
    return number ^ number >> 31
