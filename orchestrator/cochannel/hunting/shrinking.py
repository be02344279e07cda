"""From a failing case to a small one that fails by the same rule."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from cochannel.faults.model import SWITCH_OFF, Fault, Kind
from cochannel.hunting.cases import Case, Episode, has_work, neighbours_of
from cochannel.hunting.judging import Finding
from cochannel.hunting.target import Target
from cochannel.hunting.trials import Outcome
from cochannel_agents.core.protocol import CENTRAL

MOST_TRIALS = 1_500
MOST_HANGS = 8
"""A hang is shrunk at most this many times, since each try lasts until the watchdog fires."""
MOST_STALL_TRIALS = 24
"""A stall takes many faults and a long run, so its trials are slow and gain little."""
OTHER_SEEDS = 4
CHANCE = ("loss", "burst", "jitter", "duplicate", "reorder")
UNSETTLED = ("conflict", "stuck", "silent", "upset")
CUT_MARGIN_S = 5
_SMALL = 4

Item = TypeVar("Item")


class Shrinker:
    """Takes any smaller case that still fails, until there is none. `case` is the best so far."""

    def __init__(
        self, target: Target, case: Case, outcome: Outcome, attempt: Callable[[Case], Outcome]
    ) -> None:
        assert outcome.finding
        self.case, self.outcome = case, outcome
        self._target = target
        self._sort = _sort_of(outcome.finding)
        self._attempt = attempt
        self._tried: set[str] = set()
        self._most_trials = MOST_STALL_TRIALS if outcome.finding.rule == "stalled" else MOST_TRIALS
        self._left = MOST_HANGS if outcome.finding.rule in ("hang", "died") else MOST_TRIALS

    def shrink(self) -> None:
        """With fewer faults a run could end before it fails, so trials go on past settling.

        Where the failure has a time, they stop soon after that.
        """
        finding = self.outcome.finding
        assert finding
        if finding.rule not in (*UNSETTLED, "hang", "died"):
            cut = _cut_for(finding)
            self._take(iter([replace(self.case, lingers=True, cut=cut)]), smaller=False)
        elif finding.rule in UNSETTLED:
            self._take(iter([replace(self.case, lingers=True)]), smaller=False)
        while True:
            while any(self._take(move(self.case)) for move in (self._bare, _less)):
                pass
            moves = (self._without_chance, self._afresh, _reseeded)
            if any(self._take(move(self.case)) for move in moves):
                continue
            before = self.case
            while self._take(_each_episode(self.case, _rounder)):
                pass
            if self.case is before or not self._take(_less(self.case)):
                return

    def _take(self, candidates: Iterator[Case], smaller: bool = True) -> bool:
        size = _size(self.case)
        for case in candidates:
            if self._left <= 0 or len(self._tried) >= self._most_trials:
                break
            key = repr((case.network.ids, case))
            if key in self._tried or not has_work(case.network):
                continue
            if smaller and _size(case) >= size:
                continue
            self._tried.add(key)
            outcome = self._attempt(case)
            if outcome.finding and _sort_of(outcome.finding) == self._sort:
                self.case, self.outcome = case, outcome
                if case.cut:
                    self.case = replace(case, cut=min(case.cut, _cut_for(outcome.finding)))
                self._left -= 1
                return True
        return False

    def _bare(self, case: Case) -> Iterator[Case]:
        """Try the largest cuts first: no faults, and only the cells that the finding names."""
        assert self.outcome.finding
        calm = replace(_calm(case), options={"seed": case.options["seed"]})
        named = self.outcome.finding.cells[:2] or case.network.own[:1]
        for each in (calm, case):
            yield each.without(set(case.network.ids).difference(named))
        yield calm

    def _without_chance(self, case: Case) -> Iterator[Case]:
        """Replace random loss and delay by one fault that a reader can follow."""
        assert self.outcome.finding
        if not case.options.keys() & {*CHANCE}:
            return
        sure = replace(case, options={k: v for k, v in case.options.items() if k not in CHANCE})
        for cell in dict.fromkeys([*self.outcome.finding.cells, *case.network.own][:_SMALL]):
            for episode in self._simple(cell):
                yield replace(sure, episodes=(*sure.episodes, episode))

    def _afresh(self, case: Case) -> Iterator[Case]:
        """Try each simple fault on a pair of cells, in case one alone causes the same failure."""
        assert self.outcome.finding
        network = case.network
        settings = {k: v for k, v in case.options.items() if k not in CHANCE}
        cell = (self.outcome.finding.cells or network.ids)[0]
        for other in neighbours_of(network, cell)[:2]:
            pair = _calm(case).without(set(network.ids) - {cell, other})
            for episode in itertools.chain(self._simple(cell), self._simple(other)):
                yield replace(pair, options=settings, episodes=(episode,))

    def _simple(self, cell: str) -> Iterator[Episode]:
        """Single faults of the kinds that the hunt may draw. A partition can stand for loss."""
        assert self.outcome.finding
        kinds = () if cell in self.case.network.fixed else self._target.kinds
        at, cells = round(self.outcome.finding.at, 4), (cell,)
        for time in (1.0, 5.0, 30.0):
            if "join" in kinds:
                yield Episode(Fault(time, Kind.JOIN, cells))
            if "crash" in kinds:
                yield Episode(Fault(time, Kind.RESTART, cells))
        if {"partition", "loss"}.intersection(kinds):
            spans = [(0, 1), (0, 5), (0, 30), (at - 0.002, at + 1), (at - 1, at + 1), (0, at + 1)]
            for start, end in spans:
                cut = Fault(round(max(0.0, start), 4), Kind.PARTITION, cells)
                yield Episode(cut, round(float(end), 4))


def _cut_for(finding: Finding) -> float:
    return math.ceil(1.25 * finding.at + CUT_MARGIN_S)


def _calm(case: Case) -> Case:
    return replace(case, episodes=(), clocks=(), demands=())


def _sort_of(finding: Finding) -> tuple[str, str]:
    """Two failures are the same if they break one rule. Errors must share a line or a class."""
    place = re.match(r".*?:\d+: |the run raised \w+", finding.why)
    return finding.rule, place[0] if place and finding.rule == "error" else ""


def _size(case: Case) -> tuple[float, ...]:
    events = case.scenario().faults
    times = [time for each in events for time in (each.at, each.until or 0, each.step)]
    return (
        len(case.network.cells),
        len(case.options.keys() & {*CHANCE}),
        len(events) + len(case.demands),
        len(case.episodes),
        len(case.options) + len(case.clocks),
        sum(len(each.cells) for each in case.episodes),
        sum(each.one_way or each.kind is Kind.LEAVE for each in events),
        sum(len(f"{time:g}".partition(".")[2]) for time in times),
        sum(map(abs, times)),
    )


def _chunks(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Yield all the items, then halves, quarters and so on, down to each alone."""
    size = len(items)
    while size:
        yield from (items[start : start + size] for start in range(0, len(items), size))
        size //= 2


def _less(case: Case) -> Iterator[Case]:
    for gone in _chunks(case.episodes):
        yield replace(case, episodes=tuple(each for each in case.episodes if each not in gone))
    for cells in _chunks(case.network.ids):
        yield case.without(set(cells))
    for keys in _chunks([key for key in case.options if key != "seed"]):
        options = {key: value for key, value in case.options.items() if key not in keys}
        # Clocks drift by all that leases allow, so those two go together.
        clocks = () if "lease_drift" in keys else case.clocks
        if ("window" in keys) == ("lease_term" in keys):
            yield replace(case, options=options, clocks=clocks)
    for wrong in _chunks(case.clocks):
        yield replace(case, clocks=tuple(each for each in case.clocks if each not in wrong))
    for changes in _chunks(case.demands):
        yield replace(case, demands=tuple(each for each in case.demands if each not in changes))
    yield from _each_episode(case, _shorter)
    yield from _sooner(case)


def _sooner(case: Case) -> Iterator[Case]:
    """Take a quiet stretch out, or half of it. All that follows keeps its spacing."""
    times = {time for each in case.episodes for time in (each.fault.at, each.end or 0.0)}
    for start, end in itertools.pairwise(sorted({0.0, *times})):
        for gap in (end - start - 2 * CUT_MARGIN_S, (end - start) / 2):
            if gap >= CUT_MARGIN_S:
                yield replace(
                    case, episodes=tuple(_moved(e, end, gap // 2 * 2) for e in case.episodes)
                )


def _moved(episode: Episode, since: float, by: float) -> Episode:
    def moved(time: float) -> float:
        return round(time - by, 4) if time >= since else time

    fault = replace(episode.fault, at=moved(episode.fault.at))
    return Episode(fault, episode.end and moved(episode.end))


def _reseeded(case: Case) -> Iterator[Case]:
    """A smaller case draws other timers and losses from the same seed, so try other seeds."""
    if len(case.network.cells) + case.events > 4 * _SMALL:
        return
    for smaller in _less(case):
        if _size(smaller)[:3] < _size(case)[:3] and len(smaller.network.cells) > 1:
            for seed in range(OTHER_SEEDS):
                yield replace(smaller, options={**smaller.options, "seed": seed})


def _each_episode(case: Case, forms: Callable[[Episode], Iterator[Episode]]) -> Iterator[Case]:
    for index, episode in enumerate(case.episodes):
        for other in forms(episode):
            if other.end is None or other.end > other.fault.at:
                before, after = case.episodes[:index], case.episodes[index + 1 :]
                yield replace(case, episodes=(*before, other, *after))


def _shorter(episode: Episode) -> Iterator[Episode]:
    fault, end = episode.fault, episode.end
    if fault.kind in SWITCH_OFF and end is not None:
        yield from (Episode(Fault(at, Kind.RESTART, fault.cells)) for at in (end, fault.at))
        if CENTRAL not in fault.cells:
            yield Episode(Fault(end, Kind.JOIN, fault.cells))
            yield Episode(fault)
    if len(episode.cells) > 1:
        yield from filter(None, (episode.without(cells) for cells in _chunks(episode.cells)))
    if fault.kind is Kind.LEAVE:
        yield replace(episode, fault=replace(fault, kind=Kind.CRASH))
    if fault.kind is Kind.PARTITION and fault.one_way:
        yield replace(episode, fault=replace(fault, one_way=False))


def _rounder(episode: Episode) -> Iterator[Episode]:
    fault, end = episode.fault, episode.end

    def near(time: float) -> list[float]:
        return [float(round(time, digits)) for digits in (0, 1, 2, 3)]

    for at in (0.0, float(fault.at // 2), *near(fault.at)):
        if at or fault.kind not in (Kind.JOIN, Kind.RESTART):
            yield replace(episode, fault=replace(fault, at=at))
    if end is not None:
        for time in (fault.at // 1 + 1, (fault.at + end) // 2, *near(end)):
            yield replace(episode, end=time)
    for step in filter(None, near(fault.step)):
        yield replace(episode, fault=replace(fault, step=step))
