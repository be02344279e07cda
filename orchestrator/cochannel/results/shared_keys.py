"""The keys that the results of all commands share."""

from collections.abc import Mapping
from typing import Any

from cochannel.faults.file import central_name
from cochannel.faults.model import Fault
from cochannel.inputs.features import DEMANDS, PENALTIES
from cochannel.measure.checker import Findings, value_of
from cochannel.networks import Assignment, Network

FORMAT = 1


def network_keys(network: Network) -> dict[str, Any]:
    return {"format": FORMAT, "cells": len(network.cells), "links": len(network.links)}


def assignment_keys(findings: Findings) -> dict[str, Any]:
    return {
        "assignment": findings.assignment,
        "channels_used": len(findings.channels),
        "span": findings.span,
        "conflicts": len(findings.conflicts),
    }


def constraint_keys(network: Network, findings: Findings) -> dict[str, Any]:
    """Each is there only for a network that has what it measures."""
    keys: dict[str, Any] = {}
    held = findings.assignment
    if DEMANDS in network.features:
        keys["demand"] = sum(cell.demand for cell in network.cells)
        keys["served"] = sum(min(cell.demand, len(held[cell.id])) for cell in network.cells)
    if PENALTIES in network.features and not network.has_providers:
        keys["penalty"] = value_of(network, findings, "interference")
    if raster := network.raster:
        keys["range_mhz"] = raster.range_mhz(findings.span)
        keys["frequencies_mhz"] = {cell: list(map(raster.centre_mhz, held[cell])) for cell in held}
    return keys


def fault_keys(fault: Fault, network: Network) -> dict[str, Any]:
    cells = [cell or central_name(network) for cell in fault.cells]
    channel = {} if fault.channel is None else {"channel": fault.channel}
    return {"at_s": fault.at, "kind": fault.kind.value, "cells": cells, **channel}


def collisions_stopped(run: Mapping[str, Any]) -> str:
    """For the table of a run that had some."""
    if (stopped := run["collisions_stopped_s"]) is not None:
        return f"after {stopped:,.2f} s"
    return f"no; the last was at {run['last_collision_s']:,.2f} s"


def throughput_keys(network: Network, assignment: Assignment, objective: str) -> dict[str, Any]:
    """The worst is among the APs that are on the air."""
    if objective != "throughput":
        return {"throughput_mbps": None, "worst_throughput_mbps": None}
    from cochannel.solvers.throughput.model import throughputs  # Loads numpy.

    rates = [rate for cell, rate in throughputs(network, assignment).items() if assignment[cell]]
    return {
        "throughput_mbps": round(sum(rates), 6),
        "worst_throughput_mbps": round(min(rates, default=0.0), 6),
    }
