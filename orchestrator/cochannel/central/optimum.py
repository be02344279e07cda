"""The yardstick of a run: the best static assignment for the graph that the cells report."""

from collections.abc import Sequence
from typing import Any

from cochannel.central.graph import reported_network
from cochannel.errors import CochannelError
from cochannel.measure import service, verifier
from cochannel.measure.checker import Findings, hard_conflicts, judge_assignment, value_of
from cochannel.measure.record import Record
from cochannel.networks import Assignment, Network
from cochannel.solvers import Solution, solve
from cochannel_agents.core.settings import Settings

AFTER_INTERRUPT_S = 0.5
_UNSOUND = "the solver gave an answer that fails the check; this is a bug"


def optimum_of(solution: Solution) -> dict[str, Any]:
    value, bound = round(solution.value, 6), round(solution.bound, 6)
    return {"value": value, "bound": bound, "proven": solution.proven}


def verified(
    network: Network, solution: Solution, objective: str, band: Sequence[int] | None
) -> Findings:
    """Have the checker judge a solver's answer, and measure it afresh."""
    findings = judge_assignment(network, solution.assignment)
    held = list(findings.assignment.values())
    if network.wifi:
        _verify_wifi(network, solution, objective, band, findings)
        return findings
    sound = band is None or findings.channels.issubset(band)
    if service.brokered(network, objective):
        keys = service.service_keys(network, findings.assignment, objective, band)
        sound &= not service.breaches(network, findings.assignment, objective, band)
        if objective == "demand":
            sound &= not findings.conflicts
            sound &= solution.bound >= solution.value == keys["served_beyond_minimum"]
            sound &= solution.details.get("shortfall_bound", 0) <= keys["shortfall"]
        else:
            sound &= solution.bound <= solution.value == keys["interference"]
    else:
        sound &= all(len(on) == cell.demand for on, cell in zip(held, network.cells, strict=True))
    if objective != "throughput" and not service.brokered(network, objective):
        paid = objective == "interference"
        sound &= not (
            verifier.conflicts(network, held, weighted=False) if paid else findings.conflicts
        )
        sound &= solution.bound <= solution.value == value_of(network, findings, objective)
    if not sound:
        raise CochannelError(_UNSOUND)
    return findings


def _verify_wifi(
    network: Network,
    solution: Solution,
    objective: str,
    band: Sequence[int] | None,
    findings: Findings,
) -> None:
    sound = True
    for cell in network.cells:
        on = findings.assignment[cell.id]
        listed = not cell.fixed and len(on) == 1 and (band is None or on[0] in band)
        sound &= listed or on == [cell.channel]
    if objective != "throughput":
        sound &= solution.bound <= solution.value == value_of(network, findings, objective)
        sound &= objective == "interference" or not hard_conflicts(network, findings.assignment)
    if not sound:
        raise CochannelError(_UNSOUND)


def find_optimum(
    network: Network, record: Record, objective: str, settings: Settings, start: Assignment
) -> dict[str, Any]:
    """Where the reports miss a link, their optimum would be too low, so the network's is given.

    Throughput also counts the signals that are too weak to be heard, which no report can hold.
    Constraints are reported only under `central`, so they too come from the network.
    """
    reported = reported_network(network.ids, record.heard())
    plain = objective == "count" and not (network.features or network.spectrum or network.fixed)
    from_reports = plain and reported.links == network.links
    solution = solve(
        reported if from_reports else network,
        objective=objective,
        channels=None if plain else settings.channels,
        time_limit=min(settings.time_limit, AFTER_INTERRUPT_S)
        if record.interrupted
        else settings.time_limit,
        seed=settings.seed,
        repeatable=True,
        start=start,
    )
    verified(network, solution, objective, None if plain else settings.channels)
    source = "reports" if from_reports else "network"
    return optimum_of(solution) | {"source": source, "links_reported": len(reported.links)}
