"""A hunt, from its options to its folder."""

import itertools
import json
import math
import os
import tempfile
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeAlias, cast

from cochannel.api.sources import OnNetwork, Source
from cochannel.errors import InputError, Interrupted
from cochannel.experiments.pools import Died, Pool, cores
from cochannel.hunting import evidence, networks
from cochannel.hunting.cases import Case
from cochannel.hunting.drawing import SERIES
from cochannel.hunting.judging import Finding
from cochannel.hunting.shrinking import Shrinker
from cochannel.hunting.target import Target, kinds_for
from cochannel.hunting.trials import Failure, Outcome, death, run_series, trial
from cochannel.inputs.planners import OwnPlanner
from cochannel.inputs.wording import counted
from cochannel.measure.record import TIME_DIGITS
from cochannel.networks import Network
from cochannel.options.declaring import declared, keywords
from cochannel.options.hunting import DRAWN, HuntOptions
from cochannel.options.reading import DEFAULT_NETWORK, Reading
from cochannel.options.running import Choosing, Emulating, RunOptions
from cochannel.options.signatures import taking
from cochannel.reports.of_hunt import FORMAT, HUNT
from cochannel.reports.pages import REPORT, report
from cochannel.results.wifi import MAY_SHARE
from cochannel.run_folder.claim import Writer, claimed, save
from cochannel.run_folder.writing import SUMMARY
from cochannel.setup.building import run_setup
from cochannel.setup.set_order import set_order_warnings
from cochannel.setup.user_protocol import (
    for_other_processes,
    is_own,
    own_protocol,
    planner_for_other_processes,
    why_stays,
)
from cochannel.types import HuntResult

HANG_SHARE = 0.2
"""A hang is shrunk with this share of the watchdog's time, and then confirmed with all of it."""

Watcher: TypeAlias = Callable[[str, int, int], None]
"""It is called with a line of status, the number of runs that are done, and their total."""


@dataclass
class Hunt(HuntOptions, Choosing, OnNetwork):
    """The arguments of `hunt`."""

    network: Source = DEFAULT_NETWORK
    _: KW_ONLY
    _watch: Watcher | None = None

    def __new__(cls, *args: object, **given: object) -> Self:
        """Note which keywords were given, since even a default such as `loss=0` is then kept."""
        asked = super().__new__(cls)
        vars(asked)["_given"] = [key for key, value in given.items() if value is not None]
        return asked

    def fixed(self) -> dict[str, Any]:
        given = [key for key in vars(self)["_given"] if key in declared(Emulating)]
        for key in set(given).intersection(DRAWN):
            flag = declared(Emulating)[key].flag
            raise InputError(f"a hunt draws its own {flag}; steer it with --kinds and --patience")
        return {key: getattr(self, key) for key in given if key != "seed"}


@taking(Hunt)
def hunt(asked: Hunt) -> HuntResult:
    """Search for faults that break a protocol. The arguments are the flags of `cochannel hunt`.

    `found` is the verdict. On Ctrl-C, `Interrupted` carries the result so far.
    """
    if asked.workers is None and why_stays(asked.protocol):
        asked.workers = 0
    elif asked.workers != 0:
        asked.protocol = for_other_processes(asked.protocol, "a hunt with workers")
    network, out = asked.loaded(), None if asked.out is None else Path(asked.out)
    with tempfile.TemporaryDirectory(prefix="cochannel-") as scratch:
        target = _target(asked, network, Path(scratch))
        workers = cores() if asked.workers is None else asked.workers
        with claimed(out), Pool(min(workers, math.ceil(asked.runs / SERIES))) as pool:
            hunter = _Hunter(target, pool, asked.runs, asked._watch or (lambda *_: None))
            hunter.result["warnings"] += network.warnings
            if not workers and is_own(asked.protocol):
                hunter.result["warnings"] += set_order_warnings(own_protocol(asked.protocol))
            try:
                hunter.pursue()
            except KeyboardInterrupt:
                hunter.result["interrupted"] = True
            if network.wifi and is_own(asked.protocol) and hunter.rule == "conflict":
                hunter.result["warnings"].append(MAY_SHARE)
            hunter.write(out)
    if hunter.result["interrupted"]:
        raise Interrupted(hunter.result)
    return cast(HuntResult, hunter.result)


def _target(asked: Hunt, network: Network, scratch: Path) -> Target:
    """What `run` would refuse is refused here, before any worker starts."""
    fixed = asked.fixed()
    if isinstance(asked.method, OwnPlanner):
        fixed["method"] = str(planner_for_other_processes(asked.method, "a hunt"))
    setup = run_setup(network, asked.protocol, RunOptions(virtual=True, **fixed))
    if setup.groups:
        raise InputError(
            "a hunt judges one protocol's promises, which hold only among its own cells; leave "
            "out --mix and any protocol column, and hunt each protocol alone"
        )
    if setup.entry.explores:
        cause = f"{asked.protocol} never stops exploring, and promises nothing that a hunt judges"
        raise InputError(f"{cause}; compare its throughput under faults in a sweep")
    networks.hand_over(network, scratch)
    generated = networks.takes_seed(asked.network, network)
    protocol, settings = setup.protocol, setup.settings
    return Target(
        protocol=asked.protocol,
        fixed=fixed,
        kinds=kinds_for(setup, asked),
        expect=asked.expect,
        seed=asked.seed,
        patience=asked.patience,
        watchdog=asked.watchdog,
        scratch=scratch,
        stack_file=None if asked.workers == 0 else scratch / "last-words",
        recipe=(str(asked.network), keywords(asked, Reading)) if generated else None,
        hops=protocol.hops,
        leases=bool(setup.leasing),
        planned=protocol.planned,
        looks_ahead=protocol.looks_ahead,
        t_sense=settings.t_sense,
        band=settings.channels,
    )


class _Hunter:
    def __init__(self, target: Target, pool: Pool, runs: int, watch: Watcher) -> None:
        self._target, self._pool, self._runs, self._watch = target, pool, runs, watch
        self._failure: Failure | None = None
        self._traced = target.scratch / "case"
        self.result: dict[str, Any] = {
            "format": FORMAT,
            "found": False,
            "runs": 0,
            **dict.fromkeys(("why", "rule", "at_s", "involved", "cells", "events", "command")),
            **dict.fromkeys(("unshrunk", "report")),
            "protocol": str(target.protocol),
            "expect": target.expect,
            "seed": target.seed,
            "kinds": list(target.kinds),
            "interrupted": False,
            "warnings": [],
        }

    @property
    def rule(self) -> str | None:
        finding = self._failure and self._failure.outcome.finding
        return finding.rule if finding else None

    def pursue(self) -> None:
        self._search()
        if self._failure:
            case = self._failure.case
            self.result["unshrunk"] = {"cells": len(case.network.cells), "events": case.events}
            self._shrink(self._failure)
            self._trace(self._failure)

    def _search(self) -> None:
        """Every series that starts is finished, so the first failure is the same on any machine."""
        target, runs = self._target, self._runs
        numbers = itertools.takewhile(lambda _: not self._failure, range(math.ceil(runs / SERIES)))
        self._watch(f"0 of {runs:,} runs", 0, runs)
        for number, failure in self._pool.each(partial(run_series, target, runs), numbers):
            if isinstance(failure, Died):  # Repeat its runs one by one, to find which died.
                failure = run_series(target, runs, number, self._attempt)
            if failure and not (self._failure and self._failure.run < failure.run):
                self._failure = failure
            done = self.result["runs"] = self.result["runs"] + min(SERIES, runs - number * SERIES)
            self._watch(f"{done:,} of {runs:,} runs", done, runs)

    def _attempt(self, target: Target, case: Case) -> Outcome:
        if target.stack_file:
            target.stack_file.write_text("")
        outcome = self._pool.one(partial(trial, target), case)
        return death(target, case) if isinstance(outcome, Died) else outcome

    def _shrink(self, failure: Failure) -> None:
        target, finding = self._target, failure.outcome.finding
        assert finding
        slow = finding.rule in ("hang", "died")
        hasty = replace(target, watchdog=target.watchdog * HANG_SHARE) if slow else target

        def attempt(case: Case) -> Outcome:
            best = shrinker.case
            size = f"{counted(len(best.network.cells), 'cell')}, {counted(best.events, 'event')}"
            self._watch(f"run {failure.run:,} failed; shrinking: {size}", failure.run, self._runs)
            return self._attempt(hasty, case)

        shrinker = Shrinker(target, failure.case, failure.outcome, attempt)
        try:
            shrinker.shrink()
        finally:
            self._failure = Failure(failure.run, shrinker.case, shrinker.outcome)
        small = replace(shrinker.case, cut=None)
        again = self._attempt(target, small)
        if again.finding and again.finding.rule == finding.rule:
            self._failure = Failure(failure.run, small, again)
        else:
            self._failure = failure
            if self._attempt(target, failure.case).finding is None:
                self.result["warnings"].append(
                    "the failure did not come again, so the command may not repeat it; "
                    "does the protocol use a clock, or any chance but self.random?"
                )

    def _trace(self, failure: Failure) -> None:
        if failure.outcome.finding and failure.outcome.finding.rule != "died":
            work = partial(evidence.traced_run, self._target, failure.case, failure.outcome)
            if isinstance(error := self._pool.one(work, self._traced), Finding):
                self._failure = failure._replace(outcome=failure.outcome._replace(finding=error))

    def write(self, out: Path | None) -> None:
        """Write the result to `out`. With no `out`, a failure is kept in a temporary folder."""
        result, files = self.result, {}
        if self._failure:
            out = out or Path(tempfile.mkdtemp(prefix="cochannel-hunt-"))
            files = self._case(self._failure, Path(os.path.abspath(out)))
        if out:
            files[HUNT] = json.dumps(result, indent=2) + "\n"
            save(out, {name: _writer(text) for name, text in files.items()}, result)
        if out and self._failure:
            report(out)

    def _case(self, failure: Failure, out: Path) -> dict[str, str]:
        run, case, outcome = failure
        assert outcome.finding
        network, files = evidence.case_files(case, self._target.scratch)
        if (self._traced / SUMMARY).exists():
            files |= {each.name: each.read_bytes().decode() for each in self._traced.iterdir()}
        rule, why, at, cells = outcome.finding
        self.result |= {
            "found": True,
            "runs": run,
            "why": why,
            "rule": rule,
            "at_s": round(at, TIME_DIGITS),
            "involved": list(dict.fromkeys(cells)),
            "cells": len(case.network.cells),
            "events": case.events,
            "command": evidence.command(self._target, case, outcome, out / network),
            "report": str(out / REPORT),
        }
        if cause := why_stays(self._target.protocol):
            self.result["warnings"].append(f"the command cannot repeat it as it stands: {cause}")
        return files


def _writer(text: str) -> Writer:
    return lambda file: file.write(text)
