"""How far a run is from the best static plan: over all of it, and as it ends."""

from collections.abc import Collection, Sequence
from typing import Any

from cochannel.central.optimum import find_optimum
from cochannel.errors import InputError, NoSolutionError
from cochannel.faults.model import Kind
from cochannel.measure.checker import (
    Findings,
    forbidden_conflicts,
    judge_assignment,
    underserved,
    value_of,
)
from cochannel.measure.record import Record, Tuning
from cochannel.networks import ProblemKind
from cochannel.results import leases
from cochannel.results.shared_keys import throughput_keys
from cochannel.setup.model import HOPPING_PERIODS, Setup
from cochannel_agents.core.protocol import Fact

NO_OPTIMUM = {"optimum": None, "gap": None}


def optimum_keys(
    setup: Setup, record: Record, findings: Findings, sensing: Collection[str]
) -> dict[str, Any]:
    """The cells in `sensing` have only paused, so they count as served."""
    network, held = setup.whole, findings.assignment
    if not setup.central or (setup.kind is ProblemKind.THROUGHPUT and _beyond_plans(setup, record)):
        return NO_OPTIMUM
    if setup.leasing:
        return leases.optimum_keys(network, record, setup.settings, held)
    optimum = find_optimum(network, record, setup.kind, setup.settings, held)
    return {"optimum": optimum, "gap": _gap(setup, findings, optimum, sensing)}


def _beyond_plans(setup: Setup, record: Record) -> bool:
    """Planners know neither carrier sense, nor primary users, nor a protocol's own powers."""
    return (
        setup.whole.air.throughput == "csma"
        or (Kind.PRIMARY_ON in setup.scenario.kinds and not setup.protocol.hops)
        or any(event.fact is Fact.TRANSMIT_POWER for event in record.events)
    )


def final_keys(
    setup: Setup, record: Record, timeline: Sequence[Tuning], summary: dict[str, Any]
) -> dict[str, Any]:
    """The figures of the cells that are on at the end, beside the optimum for those alone."""
    if absent := set(summary["absent"]):
        setup = setup.without(absent)
    findings = judge_assignment(setup.whole, summary["assignment"])
    if setup.protocol.hops:
        since = record.duration - HOPPING_PERIODS * setup.settings.t_max
        findings.channels = _used_since(since, timeline, setup.network.index)
    optimum, gap = summary["optimum"], summary["gap"]
    if absent and len(absent) == len(summary["assignment"]) - len(setup.whole.fixed):
        optimum = gap = None
    elif absent:
        try:
            found = optimum_keys(setup, record, findings, summary["sensing"])
        except (InputError, NoSolutionError):  # What is left may have nothing to optimise.
            found = NO_OPTIMUM
        optimum, gap = found["optimum"], found["gap"]
    elif optimum and not setup.leasing:
        gap = _gap(setup, findings, optimum, summary["sensing"])
    return {
        "channels_used": len(findings.channels),
        "span": findings.span,
        "optimum": optimum and optimum["value"],
        "proven": optimum and optimum["proven"],
        "gap": gap,
    }


def _used_since(since: float, timeline: Sequence[Tuning], cells: Collection[str]) -> set[int]:
    at_first: dict[str, tuple[int, ...]] = {}
    used: set[int] = set()
    for time, cell, channels in timeline:
        if cell in cells and time <= since:
            at_first[cell] = channels
        elif cell in cells:
            used.update(channels)
    return used.union(*at_first.values())


def _gap(
    setup: Setup, findings: Findings, optimum: dict[str, Any], sensing: Collection[str]
) -> Any:
    """Fewer channels are no gain where they leave cells out, or make them collide."""
    network, kind, held = setup.whole, setup.kind, findings.assignment
    if kind is ProblemKind.THROUGHPUT:
        total = throughput_keys(network, held, kind)["throughput_mbps"]
        return round(optimum["value"] - total, 6) if all(held.values()) else None
    served = set(underserved(network, held)).issubset(sensing)
    # The problem is a brokered one only where every cell with a penalty has left the run.
    broken = findings.conflicts if kind.brokered else forbidden_conflicts(network, findings, kind)
    value = value_of(network, findings, kind)
    return value - optimum["value"] if served and value >= optimum["bound"] and not broken else None
