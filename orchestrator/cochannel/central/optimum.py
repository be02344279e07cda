"""The yardstick of a run: the best static assignment for the graph that the cells report."""

from typing import Any

from cochannel.central.graph import reported_network
from cochannel.measure.record import Record
from cochannel.networks import Assignment, Network
from cochannel.solvers import Solution, solve
from cochannel_agents.settings import Settings

AFTER_INTERRUPT_S = 0.5


def optimum_of(solution: Solution) -> dict[str, Any]:
    value, bound = round(solution.value, 6), round(solution.bound, 6)
    return {"value": value, "bound": bound, "proven": solution.proven}


def find_optimum(
    network: Network, record: Record, objective: str, settings: Settings, start: Assignment
) -> dict[str, Any]:
    """Where the reports miss a link, their optimum would be too low, so the network's is given.

    Throughput also counts the signals that are too weak to be heard, which no report can hold.
    """
    reported = reported_network(network.ids, record.heard())
    from_reports = objective == "count" and reported.links == network.links
    solution = solve(
        reported if from_reports else network,
        objective=objective,
        channels=None if objective == "count" else settings.channels,
        time_limit=min(settings.time_limit, AFTER_INTERRUPT_S)
        if record.interrupted
        else settings.time_limit,
        seed=settings.seed,
        repeatable=True,
        start=start,
    )
    source = "reports" if from_reports else "network"
    return optimum_of(solution) | {"source": source, "links_reported": len(reported.links)}
