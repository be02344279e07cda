"""Running one case, only for as long as its verdict needs."""

import contextlib
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cochannel.faults.file import scenario_text
from cochannel.garbage import seldom_collected
from cochannel.hunting.cases import Case
from cochannel.hunting.drawing import SERIES, Moment, Series
from cochannel.hunting.judging import Finding, Recovery, breaches
from cochannel.hunting.steady import STALL_ROUNDS, stall
from cochannel.hunting.target import Target
from cochannel.measure.record import TIME_DIGITS, Record
from cochannel.networks.formats import demands
from cochannel.options.hunting import SETTLES
from cochannel.options.running import RunOptions
from cochannel.run_folder.csv_text import csv_text
from cochannel.run_folder.writing import FAULTS
from cochannel.runners.watchdog import FloodError, HangError, WatchedWorld
from cochannel.setup.building import run_setup
from cochannel.setup.model import HOPPING_PERIODS, Setup
from cochannel.setup.user_protocol import file_and_class
from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.core.settings import MAX_BEACON_GAP
from cochannel_agents.user_protocols.blame import ProtocolError

DEMANDS = "demands.csv"
PATIENCE_S, PATIENCE_ROUNDS = 600.0, 2400
LINGER_ROUNDS = 300
"""Time to give up on a neighbour, to forget it, and to move into the room that it left."""
STEADY_HOLD_S = 2.5 * MAX_BEACON_GAP
"""Over a link that never heals, any beacon may upset a cell again."""
ERRORS = ("error", "flood", "hang", "died")
"""The rules that end a run before its time."""
_BUSY = frozenset({Fact.SETTLED, Fact.PROGRESS, Fact.FOUND, Fact.MET, Fact.LAPSED})


class Outcome(NamedTuple):
    finding: Finding | None
    duration: float | None = None
    """How long a repeat of the case must last to show the same outcome."""
    busy: tuple[Moment, ...] = ()


class Failure(NamedTuple):
    run: int
    """The run's number in the hunt, counted from 1."""
    case: Case
    outcome: Outcome


def run_series(
    target: Target, runs: int, number: int, attempt: Callable[[Target, Case], Outcome] | None = None
) -> Failure | None:
    """Run the cases of one series, until one fails or the hunt has had its `runs`."""
    series = Series(target, number)
    case = series.first()
    for run in range(number * SERIES + 1, min(runs, (number + 1) * SERIES) + 1):
        case = series.in_place_of(case, last=run % SERIES == 0)
        outcome = (attempt or trial)(target, case)
        if outcome.finding:
            return Failure(run, case, outcome)
        case = series.after(case, outcome.busy)
    return None


def input_files(case: Case) -> dict[str, str]:
    """The texts of a case's files, by name. Each is for the option that it is named after."""
    scenario, files = case.scenario(), {}
    if scenario:
        files[FAULTS] = scenario_text(scenario, case.network)
    if case.demands:
        files[DEMANDS] = csv_text([demands.HEADER, *case.demands])
    return files


def setup_of(target: Target, case: Case, **more: Any) -> Setup:
    """The case is written to files and read back, so that `run` would make the same setup."""
    options = {**case.options, **target.fixed, **more}
    for name, text in input_files(case).items():
        path = options[Path(name).stem] = target.scratch / f"{os.getpid()}-{name}"
        path.write_text(text, encoding="utf-8")
    setup = run_setup(case.network, target.protocol, RunOptions(virtual=True, **options))
    return replace(setup, central=False)


@contextlib.contextmanager
def unheard(target: Target) -> Iterator[int]:
    """Discard what the protocol prints. The command that repeats a failure will show it.

    It yields the descriptor to which the watchdog writes the stack if it ends the process.
    """
    with (
        open(os.devnull, "w", encoding="utf-8", errors="replace") as nowhere,
        open(target.stack_file or os.devnull, "a") as last_words,
        contextlib.redirect_stderr(nowhere),
    ):
        yield last_words.fileno() if target.stack_file else 2


def death(target: Target, case: Case) -> Outcome:
    """The outcome of a case whose worker process has died."""
    why = "the process died, perhaps for want of memory"
    if target.stack_file and (stack := target.stack_file.read_text(errors="replace")):
        file = file_and_class(target.protocol)[0]
        line = re.search(rf'File "{re.escape(file)}", line (\d+)', stack)
        why = f"{file}{f':{line[1]}' if line else ''}: {HangError()}"
    duration = math.ceil(case.scenario().last_fault + (target.patience or PATIENCE_S))
    return Outcome(Finding("died", why, 0.0), duration)


def run_to_the_end(world: WatchedWorld) -> tuple[Record, Finding | None]:
    """Whatever the protocol raises is a finding."""
    try:
        record = world.run(None)
    except FloodError as error:
        return world.cut_short(error).record, Finding("flood", str(error), world.now, error.cells)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        rule = "hang" if isinstance(error.__cause__, HangError) else "error"
        why = str(error) if isinstance(error, ProtocolError) else f"the run raised {error!r}"
        return world.cut_short(error).record, Finding(rule, why, world.now)
    if record.interrupted:
        raise KeyboardInterrupt
    return record, None


@seldom_collected()
def trial(target: Target, case: Case) -> Outcome:
    with unheard(target) as last_words:
        setup = setup_of(target, case)
        referee = _Referee(target, case, setup, last_words)
        record, finding = run_to_the_end(referee.world)
    if finding:
        return Outcome(finding, round(record.duration + max(1, setup.settings.round), 3))
    if finding := min(breaches(setup, record, target.expect), key=lambda f: f.at, default=None):
        return Outcome(finding, record.duration)
    finding = stall(setup, record) if case.steady and target.expect == SETTLES else None
    if finding and _is_quick_when_calm(target, case):
        return Outcome(finding, math.ceil(1000 * finding.at) / 1000)
    if target.expect == SETTLES and not (referee.satisfied or case.cut):
        return referee.complaint()
    return Outcome(None, record.duration, _busy(setup, record))


def _is_quick_when_calm(target: Target, case: Case) -> bool:
    """A protocol that is slow anyway, or a band that is too narrow, makes no stall."""
    with unheard(target) as last_words:
        setup = setup_of(target, replace(case, episodes=()))
        setup = replace(setup, duration=STALL_ROUNDS * setup.settings.round / 2)
        record, _ = run_to_the_end(WatchedWorld(setup, target.watchdog, last_words))
    return stall(setup, record, STALL_ROUNDS / 4) is None


class _Referee:
    """Looks at the run now and then once the faults are over, and ends it if it is in order."""

    def __init__(self, target: Target, case: Case, setup: Setup, last_words: int) -> None:
        settings, self._setup = setup.settings, setup
        self._last = max([setup.scenario.last_fault, *(change.time for change in case.demands)])
        self._hold = 4 * settings.round
        if setup.protocol.hops:
            self._hold = max(self._hold, HOPPING_PERIODS * settings.t_max)
        elif setup.leasing:
            self._hold = 2 * setup.leasing.terms.window
        self._impaired = case.never_heals
        # A timer that was set before a clock went back is late by that much.
        late = max((sum(abs(s) for _, s in of) for of in setup.scenario.jumps.values()), default=0)
        usual = max(PATIENCE_S, PATIENCE_ROUNDS * settings.round, 10 * self._hold)
        patience = target.patience or usual / max(0.25, 1 - setup.link.loss) + late
        if self._impaired:
            self._hold = max(self._hold, STEADY_HOLD_S)
        deadline: float = math.ceil(self._last + patience + self._hold)
        self._recovery = Recovery(setup, self._impaired)
        self._disorder = self._last
        """The last time at which it was seen not to be in order."""
        self._unserved = set(setup.network.ids)
        self.satisfied = False
        deadline = min(deadline, case.cut or math.inf)
        self.world = WatchedWorld(replace(setup, duration=deadline), target.watchdog, last_words)
        wait = max(self._hold, LINGER_ROUNDS * settings.round * case.lingers)
        self.world.call_at(min(deadline, round(self._last + wait + 0.001, 3)), self._look)

    def _look(self, now: float) -> None:
        self._recovery.follow(self.world.record.events)
        since = self._recovery.settled_since
        if self._setup.leasing and not self._setup.link.certain:
            # Where renewals may be lost, leases lapse now and then. Each station must get its turn.
            self._unserved &= self._recovery.unserved(now)
        if since is None or self._recovery.trouble(now):
            self._disorder, due = now, now + max(self._hold / 4, (now - self._last) / 8)
        else:
            self._disorder, due = max(self._disorder, since - 10**-TIME_DIGITS), since + self._hold
        if due <= now or not self._unserved:
            self.satisfied, self.world.end = True, now
        if now < self.world.end:
            self.world.call_at(min(self.world.end, round(due + 0.001, 3)), self._look)

    def complaint(self) -> Outcome:
        """A run that keeps falling out of order is cut where it last did, to show that."""
        until, recovery = round(self._disorder, TIME_DIGITS), Recovery(self._setup, self._impaired)
        recovery.follow(self.world.record.events, until)
        found = recovery.trouble(until) or Finding("stuck", "the cells did not stay settled", until)
        since = "the last fault" if self._last else "the start"
        if self._impaired:
            found, since = found._replace(rule="upset"), "a link became one-way"
        why = f"{until - self._last:,.0f} s after {since}, {found.why}"
        return Outcome(found._replace(why=why), until)


def _busy(setup: Setup, record: Record) -> tuple[Moment, ...]:
    """The moments at which a cell learned or changed something, apart from routine hops."""
    facts = _BUSY if setup.protocol.hops else _BUSY | {Fact.TUNED}
    on: dict[str, object] = {}
    found: dict[Moment, None] = {}
    for time, cell, _, fact, value in record.events:
        if fact in facts and cell != CENTRAL and (fact is not Fact.TUNED or on.get(cell) != value):
            found[Moment(time, cell)] = None
        if fact is Fact.TUNED:
            on[cell] = value
    return tuple(found)
