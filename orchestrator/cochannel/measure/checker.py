"""The checker. It judges a timeline against a network, and knows nothing of any protocol."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cochannel.measure import verifier
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel_agents.core.spectrum import split


class HopRules(NamedTuple):
    t_max: float
    t_sense: float
    tolerance: float
    """Allowed on dwell and sensing times, never on collisions."""


class Collision(NamedTuple):
    start: float
    end: float
    cell: str
    other: str
    channel: int


class Breach(NamedTuple):
    time: float
    cell: str
    channel: int


@dataclass
class Findings:
    assignment: Assignment
    conflicts: list[tuple[str, str]]
    """Pairs that break a constraint at the end. One that breaks its own is paired with itself."""
    channels: set[int] = field(default_factory=set)
    """All that were used at some time."""
    collisions: list[Collision] = field(default_factory=list)
    overstays: list[Breach] = field(default_factory=list)
    """Stays on a channel for longer than t_max with no break of t_sense, by when t_max ran out."""
    blind_hops: list[Breach] = field(default_factory=list)
    """Moves onto a channel that a neighbour used during the t_sense before."""
    longest_dwell: float = 0.0

    @property
    def span(self) -> int:
        return max(self.channels) - min(self.channels) + 1 if self.channels else 0

    @property
    def collision_seconds(self) -> float:
        return round(math.fsum(c.end - c.start for c in self.collisions), 6)


def judge_assignment(network: Network, assignment: Mapping[str, Sequence[int]]) -> Findings:
    ids = network.ids
    held = [sorted(set(assignment.get(cell, ()))) for cell in ids]
    conflicts = [(ids[a], ids[b]) for a, b in verifier.conflicts(network, held)]
    found = dict(zip(ids, held, strict=True))
    used = _numbers(network, found.items()) if network.wifi else set().union(*held)
    return Findings(found, conflicts, used)


def _numbers(network: Network, uses: Iterable[tuple[str, Sequence[int]]]) -> set[int]:
    """Of a Wi-Fi network: whatever their widths, and leaving out those of fixed cells."""
    used = {channel for cell, channels in uses if cell not in network.fixed for channel in channels}
    return {split(channel)[0] for channel in used} if network.spectrum else used


def underserved(network: Network, assignment: Assignment) -> list[str]:
    """The cells that have fewer channels than they need."""
    return [cell.id for cell in network.cells if len(assignment[cell.id]) < cell.demand]


def hard_conflicts(network: Network, assignment: Assignment) -> list[tuple[str, str]]:
    """The conflicts that no penalty pays for."""
    ids = network.ids
    found = verifier.conflicts(network, [assignment[cell] for cell in ids], weighted=False)
    return [(ids[a], ids[b]) for a, b in found]


def judge_timeline(
    network: Network,
    timeline: Sequence[tuple[float, str, Sequence[int]]],
    duration: float,
    rules: HopRules | None = None,
) -> Findings:
    """`timeline` is sorted by time. Without `rules`, cells need not hop or sense."""
    air = (_SpacedAir if network.features or network.wifi else _Air)(network, rules)
    for time, cell, channels in timeline:
        air.tune(time, network.index[cell], channels)
    findings = air.findings
    end = judge_assignment(
        network, {c: list(on) for c, on in zip(network.ids, air.on, strict=True)}
    )
    findings.assignment, findings.conflicts = end.assignment, end.conflicts
    for index in range(len(network.cells)):
        air.tune(duration, index, ())
    if network.wifi:
        findings.channels = _numbers(network, (row[1:] for row in timeline))
    findings.collisions.sort()
    findings.overstays = sorted(set(findings.overstays))  # A short pause ends no stay.
    return findings


class _Air:
    def __init__(self, network: Network, rules: HopRules | None) -> None:
        self.findings = Findings({}, [])
        self.on: list[dict[int, float]] = [{} for _ in network.cells]
        """For each cell: its channels, and since when."""
        self._left: list[dict[int, float]] = [{} for _ in network.cells]
        self._unsensed_since: list[dict[int, float]] = [{} for _ in network.cells]
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        """For each channel: the cells that are on it."""
        self._leavers: defaultdict[int, set[int]] = defaultdict(set)
        """For each channel: the cells that have left it lately."""
        self._departures: deque[tuple[float, int, int]] = deque()
        self._network = network
        self._rules = rules

    def tune(self, time: float, cell: int, channels: Sequence[int]) -> None:
        for channel in [c for c in self.on[cell] if c not in channels]:
            self._leave(time, cell, channel)
        for channel in channels:
            if channel not in self.on[cell]:
                self._enter(time, cell, channel)

    def _enter(self, time: float, cell: int, channel: int) -> None:
        self.on[cell][channel] = time
        self._users[channel].add(cell)
        self.findings.channels.add(channel)
        if self._rules is None:
            return
        _, t_sense, tolerance = self._rules
        sensing_from = time - t_sense + min(tolerance, t_sense / 2)
        if self._left[cell].get(channel, -math.inf) <= sensing_from:
            self._unsensed_since[cell][channel] = time
        self._forget_leavers(sensing_from)
        near = self._network.neighbours[cell]
        users, leavers = self._users[channel], self._leavers[channel]
        for other in users.intersection(near) | leavers.intersection(near):
            there = self.on[other].get(channel, math.inf) < time
            if there or self._left[other].get(channel, -math.inf) > sensing_from:
                self.findings.blind_hops.append(Breach(time, self._network.ids[cell], channel))
                return

    def _forget_leavers(self, until: float) -> None:
        while self._departures and self._departures[0][0] <= until:
            time, cell, channel = self._departures.popleft()
            if self._left[cell][channel] == time:
                self._leavers[channel].discard(cell)

    def _leave(self, time: float, cell: int, channel: int) -> None:
        ids, findings = self._network.ids, self.findings
        since = self.on[cell].pop(channel)
        self._left[cell][channel] = time
        self._users[channel].discard(cell)
        self._note_collisions(since, time, cell, channel)
        if self._rules is not None:
            self._leavers[channel].add(cell)
            self._departures.append((time, cell, channel))
            began = self._unsensed_since[cell][channel]
            findings.longest_dwell = max(findings.longest_dwell, time - began)
            if time - began > self._rules.t_max + self._rules.tolerance:
                findings.overstays.append(Breach(began + self._rules.t_max, ids[cell], channel))

    def _note_collisions(self, since: float, time: float, cell: int, channel: int) -> None:
        for other in self._users[channel].intersection(self._network.neighbours[cell]):
            self._collide(max(since, self.on[other][channel]), time, cell, other, channel)

    def _collide(self, start: float, end: float, cell: int, other: int, channel: int) -> None:
        if start < end:
            a, b = (self._network.ids[each] for each in sorted((cell, other)))
            self.findings.collisions.append(Collision(start, end, a, b, channel))


class _SpacedAir(_Air):
    """A pair collides for as long as it breaks a hard constraint, on however many channels."""

    def __init__(self, network: Network, rules: HopRules | None) -> None:
        super().__init__(network, rules)
        self._held: list[list[int]] = [[] for _ in network.cells]
        self._open: list[dict[int, tuple[float, int]]] = [{} for _ in network.cells]
        """For each cell: those that it collides with, since when, and a channel at fault."""

    def tune(self, time: float, cell: int, channels: Sequence[int]) -> None:
        super().tune(time, cell, channels)
        self._held[cell] = sorted(set(channels))
        now = verifier.opponents(self._network, self._held, cell, weighted=False)
        for other in self._open[cell].keys() - now:
            start, channel = self._open[cell].pop(other)
            self._open[other].pop(cell, None)
            self._collide(start, time, cell, other, channel)
        for other in now - self._open[cell].keys():
            _, channel = min((abs(a - b), a) for a in channels for b in self._held[other])
            self._open[cell][other] = self._open[other][cell] = time, channel

    def _note_collisions(self, since: float, time: float, cell: int, channel: int) -> None:
        """`tune` notes them, pair by pair."""


def forbidden_conflicts(
    network: Network, findings: Findings, kind: ProblemKind
) -> list[tuple[str, str]]:
    """A penalty pays for a weighted constraint, and nobody can part two fixed APs."""
    if kind.allows_conflicts:
        return []
    excuses = kind is ProblemKind.WEIGHTED_CONSTRAINTS or (network.wifi and not kind.brokered)
    return hard_conflicts(network, findings.assignment) if excuses else findings.conflicts


def value_of(network: Network, findings: Findings, kind: ProblemKind) -> int:
    """What a plan costs. Throughput and the spectrum broker's problems are measured elsewhere."""
    if kind is ProblemKind.WIFI_CONFLICTS:
        return len(findings.conflicts)
    if kind.objective == "interference":
        return verifier.penalty(network, [findings.assignment[cell] for cell in network.ids])
    return findings.span if kind is ProblemKind.SPAN else len(findings.channels)
