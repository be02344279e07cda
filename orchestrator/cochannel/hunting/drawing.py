"""Drawing cases. They come in series, each of which keeps one network and one set of conditions.

A series has only some kinds of fault on (swarm testing: Groce et al. 2012). Its first case is drawn
at random. Each later one repeats the last up to a moment when cells were busy, and strikes there.
Some series end with a `steady` case.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple

from cochannel.faults.model import Fault, Kind
from cochannel.hunting import steady
from cochannel.hunting.cases import Case, Episode, neighbours_of
from cochannel.hunting.networks import draw_network
from cochannel.hunting.target import Target
from cochannel.networks.formats.demands import random_demands
from cochannel.options.hunting import STEADY, TIMED
from cochannel.setup.leasing import DRIFT_PPM
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.settings import BASE_ROUND
from cochannel_agents.emulation.impairments import Clock, LinkRule

SERIES = 5
LENGTHS = {(0.04, 2): 0.25, (2, 24): 0.4, (24, 100): 0.22, (100, 240): 0.09, (400, 600): 0.04}
"""The ranges of an outage's length in rounds, with their weights. A neighbour is lost after 60."""
LEASE_PACE = 0.4
"""A lease ends after 24 rounds, so in a hunt of leases all times are scaled by this."""
MOST_EPISODES = 16
LONG_ROUNDS = 400
STEADY_SHARE = 0.4
BURST_GAP_ROUNDS = 6


class Moment(NamedTuple):
    time: float
    cell: str


class Series:
    def __init__(self, target: Target, number: int) -> None:
        self._target = target
        self._rng = rng = Random(f"hunt {target.seed} {number}")
        self._network = draw_network(target, rng, as_given=number == 0)
        share = rng.choice([0.25, 0.5, 0.5, 0.9])
        self._on = [kind for kind in target.kinds if kind not in STEADY and rng.random() < share]
        timed = [kind for kind in target.kinds if kind in TIMED]
        self._timed = [k for k in timed if k in self._on] or rng.sample(timed, min(1, len(timed)))
        drawn = {"seed": rng.getrandbits(20)} | dict(self._conditions())
        self._options = {key: v for key, v in drawn.items() if key not in target.fixed}
        self._round = self._round_of(self._options)
        self._pace: float = self._round * (LEASE_PACE if target.leases else 1)

    def first(self) -> Case:
        rng, case = self._rng, Case(self._network, self._options, clocks=tuple(self._clocks()))
        start, window = self._round * rng.choice([0, 0, 12]), self._pace * rng.choice([8, 32, 120])
        for _ in range(rng.choice([0, 1, 1, 2, 4, 6])):
            case = self._struck(
                case, start + window * rng.random() ** 3, rng.choice(case.network.own)
            )
        return self._watched(case)

    def after(self, case: Case, busy: Sequence[Moment]) -> Case:
        rng = self._rng
        long = case.scenario().last_fault > LONG_ROUNDS * self._pace and rng.random() < 0.5
        if long or not (self._timed and busy) or len(case.episodes) > MOST_EPISODES:
            self._options = {**self._options, "seed": rng.getrandbits(20)}
            return self.first()
        time, cell = self._aim(case, busy)
        near = neighbours_of(self._network, cell)
        if rng.random() < 0.6:  # Later faults then do not hide what this one does.
            case = replace(case, episodes=tuple(e for e in case.episodes if e.fault.at <= time))
        for _ in range(rng.choice([1, 1, 2, 3])):
            # Strike just before the moment, just after it, or while its messages are under way.
            shift = rng.choice([-0.0005, 0.0005, self._round * rng.uniform(-2, 1)])
            victim = rng.choice(near) if near and rng.random() < 0.4 else cell
            case = self._struck(case, max(0.0, time + shift), victim)
        return self._watched(case)

    def in_place_of(self, case: Case, last: bool) -> Case:
        """A steady case, if this one is not to be run. With no other faults to draw, none is."""
        rng, target = self._rng, self._target
        kinds = [kind for kind in target.kinds if kind in STEADY]
        if not kinds or (self._timed and not (last and rng.random() < STEADY_SHARE)):
            return case
        options = {key: value for key, value in case.options.items() if key != "channels"}
        network, draw = self._network, steady.deaf
        if rng.choice(kinds) == "turnover":
            network, draw = draw_network(target, rng, False, steady.TURNOVER_CELLS), steady.turnover
            if "latency" in target.kinds and "latency" not in target.fixed:
                options["latency"] = steady.TURNOVER_LATENCY
        episodes = tuple(draw(network, self._round_of(options), rng))
        return Case(network, options, episodes, steady=True)

    def _round_of(self, options: dict[str, Any]) -> float:
        given = {**options, **self._target.fixed}
        delay = given.get("latency", 0) + given.get("jitter", 0)
        return float(given.get("round") or BASE_ROUND + 2 * delay)

    def _watched(self, case: Case) -> Case:
        """Let some cases go on past settling. That is slow with hops, and useless with leases."""
        share = 0 if self._target.leases else 0.25 if self._target.hops else 0.6
        return replace(case, lingers=self._rng.random() < share)

    def _aim(self, case: Case, busy: Sequence[Moment]) -> Moment:
        """Choose when to strike: mostly a busy moment, else near a fault or after settling."""
        rng, chance = self._rng, self._rng.random()
        time, cell = self._one_of(busy)
        if chance < 0.25 and case.episodes:
            episode = rng.choice(case.episodes)
            start, struck = episode.fault.at, [each for each in episode.cells if each != CENTRAL]
            soon = start + self._pace * rng.uniform(0, 12)
            return Moment(
                rng.choice([soon, soon, episode.end or start]), rng.choice(struck or [cell])
            )
        return Moment(time + self._round * rng.uniform(2, 16) * (chance > 0.75), cell)

    def _one_of(self, busy: Sequence[Moment]) -> Moment:
        """Bursts of activity are equally likely, so one late move weighs as much as the start."""
        bursts = [[busy[0]]]
        for moment in busy[1:]:
            if moment.time - bursts[-1][-1].time > BURST_GAP_ROUNDS * self._round:
                bursts.append([])
            bursts[-1].append(moment)
        return self._rng.choice(self._rng.choice([bursts[0], *bursts]))

    def _conditions(self) -> Iterator[tuple[str, Any]]:
        rng, target, on = self._rng, self._target, self._on
        if "loss" in on and not target.fixed.keys() & {"loss", "burst"}:
            yield "loss", rng.choice([0.1, 0.3, 0.4])
            yield from [("burst", 2.0)] * (rng.random() < 0.3)
        if "latency" in on:
            latency = target.fixed.get("latency", rng.choice([0.01, 0.01, 0.02, 0.05, 0.2]))
            yield "latency", latency
            if rng.random() < 0.7:
                yield "jitter", round(latency * rng.choice([rng.uniform(0.1, 1), 1]), 3)
        yield from ((kind, 0.2) for kind in ("duplicate", "reorder") if kind in on)
        if "band" in on and not target.fixed.keys() & {"range_limit", "band"}:
            enough = 2 + max(map(len, self._network.neighbours))
            yield "channels", rng.randint(1, enough * (2 if target.leases else 1))
        if "settings" in on and target.looks_ahead:
            yield "horizon", rng.choice(["0", "1", "all"])
        if "settings" in on and target.leases:
            yield from (e for e in [("lease_drift", 1e5), ("sticky", False)] if rng.random() < 0.5)
            if not target.fixed.keys() & {"window", "lease_term", "latency", "jitter", "round"}:
                yield from [("window", 1.0), ("lease_term", rng.choice([2.0, 4.0]))]

    def _clocks(self) -> Iterator[tuple[str, Clock]]:
        """Draw clocks that are as far apart as the protocol claims to tolerate."""
        rng, target = self._rng, self._target
        if "skew" not in self._on or target.fixed.keys() & {"clock_offset", "clock_drift"}:
            return
        drift = abs({**self._options, **target.fixed}.get("lease_drift", DRIFT_PPM)) / 1e6
        for agent in (*self._network.own, *[CENTRAL] * target.planned):
            if target.hops:
                yield agent, Clock(round(target.t_sense * rng.uniform(-0.2, 0.2), 6))
            else:
                yield agent, Clock(round(rng.uniform(-1e3, 1e3), 3), rng.choice([-drift, drift]))

    def _struck(self, case: Case, at: float, cell: str) -> Case:
        if not self._timed:
            return case
        kind, at = self._rng.choice(self._timed), round(at, 4)
        if kind == "demand":
            times = [at + self._round * 4 * n for n in range(self._rng.choice([1, 3, 10]))]
            times = [round(time, 4) for time in times]
            new = random_demands(case.network, 0.3, times, self._rng.getrandbits(20))
            changes = {change[:2]: change for change in (*case.demands, *new)}
            return replace(case, demands=tuple(sorted(changes.values())))
        return replace(case, episodes=(*case.episodes, *self._episodes(kind, at, cell)))

    def _episodes(self, kind: str, at: float, cell: str) -> Iterator[Episode]:
        rng, target, end = self._rng, self._target, round(at + self._length(), 4)
        cells, agents = self._around(cell, 0.2), self._around(cell, 0.2, central=True)
        match kind:
            case "crash" | "leave":
                yield Episode(Fault(at, Kind(kind), cells), None if rng.random() < 0.25 else end)
            case "central":
                yield Episode(
                    Fault(at, rng.choice([Kind.CRASH] * 3 + [Kind.LEAVE]), (CENTRAL,)), end
                )
            case "join":
                yield Episode(Fault(rng.choice([at, end]), Kind.JOIN, cells))
            case "churn":
                for each in self._around(cell, 1):
                    down = round(at + self._pace * rng.uniform(0, 80), 4)
                    up = round(down + self._round * (0.01 + rng.expovariate(1 / 20)), 4)
                    yield Episode(Fault(down, Kind.CRASH, (each,)), up)
            case "pause":
                yield Episode(Fault(at, Kind.PAUSE, agents), end)
            case "partition" | "one-way":
                side = self._around(cell, 0.5, central=True)
                if kind == "one-way" and rng.random() < 0.4:  # Cut the opposite direction.
                    everyone = (*self._network.own, *[CENTRAL] * target.planned)
                    side = tuple(each for each in everyone if each not in side) or side
                yield Episode(Fault(at, Kind.PARTITION, side, one_way=kind == "one-way"), end)
            case "link":
                yield Episode(self._link(at, cell), end)
            case "clock":
                yield self._jump(at, agents, end)
            case "broker":
                yield Episode(Fault(at, Kind.BROKER_DOWN), end)
            case "primary":
                band = target.band or range(1, 1 + self._options.get("channels", 6))
                where = self._around(cell, 0.5) if rng.random() < 0.5 else ()
                yield Episode(Fault(at, Kind.PRIMARY_ON, where, rng.choice(band[:6])), end)

    def _length(self) -> float:
        (bounds,) = self._rng.choices(list(LENGTHS), list(LENGTHS.values()))
        return self._pace * self._rng.uniform(*bounds)

    def _around(self, cell: str, share: float, central: bool = False) -> tuple[str, ...]:
        """Choose whom a fault strikes: the cell, alone or with up to this share of the others."""
        rng, ids = self._rng, self._network.own
        if central and "central" in self._target.kinds and rng.random() < 0.2:
            return (CENTRAL,)
        others = rng.randint(0, int(share * len(ids))) if rng.random() < 0.5 + share / 3 else 0
        return tuple(dict.fromkeys([cell, *rng.sample(ids, min(others, MOST_EPISODES))]))

    def _link(self, at: float, cell: str) -> Fault:
        rng, network = self._rng, self._network
        near = [*neighbours_of(network, cell), *[CENTRAL] * self._target.planned]
        other = frozenset([rng.choice(near)]) if near and rng.random() < 0.6 else None
        senders, receivers = rng.sample([frozenset([cell]), other], 2)
        slow = round(self._pace * rng.choice([0.5, 2, 8, 30]), 3)
        bad = {"loss": rng.choice([0.5, 1.0, 1.0]), "burst": 1.0}
        changes = rng.choice([bad, bad, {"latency": slow}, {"latency": slow, "jitter": slow}])
        rule = LinkRule(senders, receivers, changes)
        return Fault(at, Kind.LINK, one_way=rng.random() < 0.6, link=rule)

    def _jump(self, at: float, agents: tuple[str, ...], end: float) -> Episode:
        """Make a clock jump. Hopping needs a common clock, so there the jump is always undone."""
        rng = self._rng
        size = self._round * math.exp(rng.uniform(math.log(0.02), math.log(200)))
        step = round(rng.choice([-1, 1]) * size, 4)
        lasting = not self._target.hops and rng.random() < 0.5
        return Episode(Fault(at, Kind.CLOCK, agents, step=step), None if lasting else end)
