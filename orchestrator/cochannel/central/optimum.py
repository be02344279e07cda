"""Checked answers of the solvers: plans to hand out, and the optimum that a run is held to."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cochannel.central.graph import reported_network
from cochannel.central.own_plans import own_plan
from cochannel.errors import CochannelError
from cochannel.inputs.planners import OwnPlanner
from cochannel.measure import service
from cochannel.measure.checker import Findings, forbidden_conflicts, judge_assignment, value_of
from cochannel.measure.record import Record
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.solvers import Solution, solve
from cochannel_agents.core.settings import Settings

AFTER_INTERRUPT_S = 0.5


def optimum_of(solution: Solution) -> dict[str, Any]:
    value, bound = round(solution.value, 6), round(solution.bound, 6)
    return {"value": value, "bound": bound, "proven": solution.proven}


def verified(
    network: Network, solution: Solution, kind: ProblemKind, band: Sequence[int] | None
) -> Findings:
    """Have the checker judge a solver's answer, and measure it afresh."""
    findings = judge_assignment(network, solution.assignment)
    held, value, bound = findings.assignment, solution.value, solution.bound
    sound = not forbidden_conflicts(network, findings, kind)
    usable = set(band or ())
    for cell in network.cells:
        on = held[cell.id]
        chosen = not cell.fixed and (band is None or usable.issuperset(on))
        sound &= (chosen and (kind.brokered or len(on) == cell.demand)) or on == [cell.channel]
    if kind.brokered:
        keys = service.service_keys(network, held, kind, band)
        sound &= not service.breaches(network, held, kind, band)
        if kind is ProblemKind.DEMAND:
            sound &= bound >= value == keys["served_beyond_minimum"]
            sound &= solution.details.get("shortfall_bound", 0) <= keys["shortfall"]
        else:
            sound &= bound <= value == keys["interference"]
    elif kind is not ProblemKind.THROUGHPUT:
        sound &= bound <= value == value_of(network, findings, kind)
    if not sound:
        raise CochannelError("the solver gave an answer that fails the check; this is a bug")
    return findings


def plan_for_cells(
    network: Network, kind: ProblemKind, settings: Settings, method: str = "auto"
) -> dict[str, tuple[int, ...]]:
    """A checked plan that the central agent can hand out to the cells that are not fixed."""
    if isinstance(settings.method, OwnPlanner):
        held = own_plan(settings.method, network, kind, settings.channels)
    elif (solution := _solve(network, kind, settings, method=method)).interrupted:
        raise KeyboardInterrupt
    else:
        held = verified(network, solution, kind, settings.channels).assignment
    return {cell: tuple(held[cell]) for cell in network.own}


def solve_after_run(
    network: Network, kind: ProblemKind, settings: Settings, record: Record, start: Assignment
) -> Solution:
    """After Ctrl-C the user is waiting, so the search is short."""
    if record.interrupted:
        settings = replace(settings, time_limit=min(settings.time_limit, AFTER_INTERRUPT_S))
    return _solve(network, kind, settings, start=start)


def _solve(network: Network, kind: ProblemKind, settings: Settings, **options: Any) -> Solution:
    return solve(
        network,
        objective=kind.objective,
        channels=settings.channels,
        time_limit=settings.time_limit,
        seed=settings.seed,
        repeatable=True,
        **options,
    )


def find_optimum(
    network: Network, record: Record, kind: ProblemKind, settings: Settings, start: Assignment
) -> dict[str, Any]:
    """Where the reports miss a link, their optimum would be too low, so the network's is given.

    Throughput also counts the signals that are too weak to be heard, which no report can hold.
    Constraints are reported only under `central`, so they too come from the network.
    """
    reported = reported_network(network.ids, record.heard())
    constrained = network.features or network.spectrum or network.fixed
    plain = kind is ProblemKind.COUNT and not constrained
    from_reports = plain and reported.links == network.links
    settings = replace(settings, channels=None) if plain else settings
    solution = solve_after_run(reported if from_reports else network, kind, settings, record, start)
    verified(network, solution, kind, settings.channels)
    source = "reports" if from_reports else "network"
    return optimum_of(solution) | {"source": source, "links_reported": len(reported.links)}
