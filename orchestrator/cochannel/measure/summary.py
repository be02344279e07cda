"""The keys that the results of all commands share."""

from typing import Any

from cochannel.measure.checker import Findings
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


def throughput_keys(network: Network, assignment: Assignment, objective: str) -> dict[str, Any]:
    """The worst is among the APs that are on the air."""
    if objective != "throughput":
        return {"throughput_mbps": None, "worst_throughput_mbps": None}
    from cochannel.solvers.throughput import throughputs  # Loads numpy.

    rates = [rate for cell, rate in throughputs(network, assignment).items() if assignment[cell]]
    return {
        "throughput_mbps": round(sum(rates), 6),
        "worst_throughput_mbps": round(min(rates, default=0.0), 6),
    }
