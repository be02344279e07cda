"""Solving, describing and checking, with no agents."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from cochannel.api import brokering
from cochannel.api.sources import OnNetwork, as_in_result, with_air_of
from cochannel.central.optimum import optimum_of, verified
from cochannel.central.own_plans import check_problem, own_plan
from cochannel.errors import InputError, Interrupted, NoSolutionError
from cochannel.inputs.planners import is_own_planner, own_planner
from cochannel.measure import service
from cochannel.measure.checker import judge_assignment, value_of
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.networks.band import keeps_widths, shares_band, with_band
from cochannel.networks.providers import PAPER_BAND
from cochannel.options.declaring import File, keywords
from cochannel.options.planning import MethodSettings, PlanOptions, Unstated
from cochannel.options.reading import Reading
from cochannel.options.signatures import taking
from cochannel.results.shared_keys import (
    assignment_keys,
    constraint_keys,
    network_keys,
    throughput_keys,
    throughput_warnings,
)
from cochannel.results.wifi import (
    band_settings,
    present_keys,
    radio_settings,
    wifi_keys,
    wifi_warnings,
)
from cochannel.run_folder import commands
from cochannel.run_folder import export as exporting
from cochannel.run_folder.audit import audit
from cochannel.run_folder.claim import claimed
from cochannel.run_folder.reading import read_result
from cochannel.run_folder.writing import write_plan
from cochannel.solvers import Solution, Tuning, method_for, solve
from cochannel.solvers.colouring.search import THROUGHPUT_CHANNELS
from cochannel.solvers.planning import Watcher
from cochannel.types import CheckResult, InfoResult, PlanResult

BOUND_S = 1.0
"""The work that is spent on a bound to set beside the plan of a user's planner."""


@dataclass(kw_only=True)
class Plan(PlanOptions, OnNetwork):
    """The arguments of `plan`."""

    _watch: Watcher | None = None
    _repeatable: bool = False

    def problem(
        self,
    ) -> tuple[Network, ProblemKind, tuple[int, ...] | None, Assignment | None, Tuning]:
        """The network, the kind, the band, the plan to stay close to, and the method's settings."""
        network = self.loaded()
        own_widths = keeps_widths(network)
        network, band = with_band(network, self, own_widths, self.max_changes is not None)
        # On a band that is given, APs want few conflicts and not few channels.
        shared = shares_band(network, band) or self.max_changes is not None
        any_aim = self.method == "auto" or is_own_planner(self.method)
        unstated = isinstance(self.objective, Unstated) and any_aim
        objective = "interference" if unstated and shared else str(self.objective)
        kind = ProblemKind.of(network, objective)
        if kind is ProblemKind.THROUGHPUT and network.air.throughput == "csma":
            raise InputError(
                "no planner aims at --throughput csma; use --objective interference, whose plan "
                "is then scored by it"
            )
        network = brokering.with_options(network, kind, self.weights, self.site_penalty)
        if kind.brokered:
            band = band or PAPER_BAND
        tuning = Tuning(**keywords(self, MethodSettings), own_widths=own_widths or None)
        if self.sticky is None:
            return network, kind, band, None, tuning
        previous = brokering.previous_plan(network, Path(self.sticky))
        return network, kind, band, previous, tuning._replace(sticky=True)

    def check_method(self) -> None:
        """Raise what the method would be refused with, and plan nothing."""
        network, kind, _, _, tuning = self.problem()
        if is_own_planner(self.method):
            check_problem(network, kind, tuning)
            own_planner(self.method)
        else:
            method_for(network, kind, self.method, tuning)


@dataclass
class Check(OnNetwork):
    """The arguments of `check`."""

    result: File


@taking(Plan)
def plan(asked: Plan) -> PlanResult:
    """Solve a network centrally, with no agents. The arguments are the flags of `cochannel plan`.

    On Ctrl-C, `Interrupted` has the best so far.
    """
    with claimed(None if asked.out is None else Path(asked.out)):
        return cast(PlanResult, _plan(asked))


def _plan(asked: Plan) -> dict[str, Any]:
    network, kind, band, previous, tuning = asked.problem()
    method, seed, export = asked.method, asked.seed, asked.export
    if asked.commands:
        if asked.out is None:
            raise InputError("--commands writes a file for each AP; give --out")
        commands.check_devices(network, asked.commands)
    warnings = list(network.warnings)
    warnings += [] if export is None else exporting.check_target(Path(export), network)
    if is_own_planner(method):
        solution = _own_solution(asked, network, kind, band, tuning)
    else:
        solution = solve(
            network,
            objective=kind.objective,
            method=method,
            channels=band,
            time_limit=asked.time_limit,
            seed=seed,
            repeatable=asked._repeatable,
            start=previous,
            tuning=tuning._replace(curve=network.has_present or None),
            watch=asked._watch,
        )
    findings = verified(network, solution, kind, band)
    result = network_keys(network) | assignment_keys(findings) | constraint_keys(network, findings)
    result |= throughput_keys(network, solution.assignment, kind)
    result |= {"optimum": optimum_of(solution), "objective": kind.objective, "method": str(method)}
    result |= solution.details
    if raster := network.raster:
        for each in result.get("trade_offs", ()):
            each["range_mhz"] = raster.range_mhz(each["span"])
        if kind is ProblemKind.SPAN:
            result["optimum"]["bound_mhz"] = raster.range_mhz(int(solution.bound))
    settings = {"network": network.name, "range": network.range, "seed": seed}
    given = {"demand": network.demand, **band_settings(network, band), **tuning._asdict()}
    del given["own_widths"]  # It follows from the network.
    given |= {"min_signal": network.min_signal, "columns": network.columns}
    given |= radio_settings(network) | ({} if asked.dfs else {"dfs": False})
    result["settings"] = settings | {key: v for key, v in given.items() if v is not None}
    if kind.brokered:
        warnings += brokering.complete(result, network, kind, band, previous)
    warnings += wifi_warnings(network, findings.assignment, band, tuning.max_changes is not None)
    result |= wifi_keys(network, findings.assignment)
    result["warnings"] = warnings + throughput_warnings(network, kind)
    if asked.out is not None:
        tool = asked.commands
        scripts = commands.scripts(network, findings.assignment, tool) if tool else {}
        write_plan(Path(asked.out), network, result, scripts)
    if export is not None:
        exporting.export(Path(export), network, result)
    if solution.interrupted:
        raise Interrupted(result)
    return result


def _own_solution(
    asked: Plan, network: Network, kind: ProblemKind, band: tuple[int, ...] | None, tuning: Tuning
) -> Solution:
    """The value is the checker's, and the bound that of a short search by `auto`."""
    check_problem(network, kind, tuning)
    if kind is ProblemKind.THROUGHPUT:
        band = band or tuple(THROUGHPUT_CHANNELS)
    held = own_plan(own_planner(asked.method), network, kind, band, bool(tuning.own_widths))
    if kind is ProblemKind.THROUGHPUT:
        value = throughput_keys(network, held, kind)["throughput_mbps"]
    elif kind.brokered:
        value = service.service_keys(network, held, kind, band)["interference"]
    else:
        value = value_of(network, judge_assignment(network, held), kind)
    try:
        ours = solve(
            network,
            objective=kind.objective,
            channels=band,
            time_limit=min(asked.time_limit, BOUND_S),
            repeatable=True,
            start=held,
            tuning=tuning,
        )
    except NoSolutionError:
        return Solution(held, value, 0, proven=False)
    return Solution(held, value, ours.bound, value == round(ours.bound, 6), ours.interrupted)


@taking(OnNetwork)
def info(asked: OnNetwork) -> InfoResult:
    """Describe a network as it was read."""
    network = asked.loaded()
    degrees = [len(neighbours) for neighbours in network.neighbours]
    described = network_keys(network) | {
        "max_degree": max(degrees),
        "mean_degree": round(sum(degrees) / len(degrees), 3),
        "isolated": degrees.count(0),
        "demand": sum(cell.demand for cell in network.cells),
        "constraints": list(network.features),
        "range": network.range,
        "notes": [*network.notes, *network.warnings],
        "warnings": list(network.warnings),
        **present_keys(network),
    }
    return cast(InfoResult, described)


@taking(Check)
def check(asked: Check) -> CheckResult:
    """Judge a result's JSON file or a run folder. `valid` is the verdict, and `problems` says why.

    A network that needs a range, or has measured signals, takes the result's range or `min_signal`
    unless one is given.
    """
    stored = read_result(Path(asked.result))
    if isinstance(asked.network, Network):
        return cast(CheckResult, audit(with_air_of(stored, asked.loaded()), stored))
    loaded = as_in_result(asked.network, stored, **keywords(asked, Reading))
    return cast(CheckResult, audit(loaded, stored, loaded.warnings))
