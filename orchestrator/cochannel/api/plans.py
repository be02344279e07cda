"""Solving, describing and checking, with no agents."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cochannel import values
from cochannel.api.sources import File, Source, as_network
from cochannel.central.optimum import optimum_of
from cochannel.errors import CochannelError, Interrupted
from cochannel.measure.audit import audit
from cochannel.measure.checker import judge_assignment
from cochannel.measure.stored import read_result
from cochannel.measure.summary import assignment_keys, network_keys, throughput_keys
from cochannel.networks import Network, load_network
from cochannel.solvers import solve
from cochannel.values import Channels, Time


def plan(
    network: Source,
    objective: str = "count",
    method: str = "auto",
    *,
    range: float | None = None,
    channels: Channels | None = None,
    time_limit: Time = 10.0,
    seed: int = 0,
) -> dict[str, Any]:
    """Solve a network centrally, with no agents. On Ctrl-C, `Interrupted` has the best so far."""
    network = as_network(network, range)
    solution = solve(
        network,
        objective=objective,
        method=method,
        channels=None if channels is None else values.channel_list(channels),
        time_limit=values.seconds(time_limit, "--time-limit"),
        seed=seed,
    )
    findings = judge_assignment(network, solution.assignment)
    if objective == "count" and (findings.conflicts or len(findings.channels) != solution.value):
        raise CochannelError(f"method {method} gave an answer that fails the check; this is a bug")
    result = network_keys(network) | assignment_keys(findings)
    result |= throughput_keys(network, solution.assignment, objective)
    result |= {"optimum": optimum_of(solution), "objective": objective, "method": method}
    result["settings"] = {"network": network.name, "range": network.range, "seed": seed}
    if solution.interrupted:
        raise Interrupted(result)
    return result


def info(network: Source, *, range: float | None = None) -> dict[str, Any]:
    """Describe a network as it was read."""
    network = as_network(network, range)
    degrees = [len(neighbours) for neighbours in network.neighbours]
    return network_keys(network) | {
        "max_degree": max(degrees),
        "mean_degree": round(sum(degrees) / len(degrees), 3),
        "isolated": degrees.count(0),
        "range": network.range,
        "notes": [*network.notes, *network.warnings],
    }


def check(
    network: Source,
    result: File,
    *,
    range: float | None = None,
    columns: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Judge a result's JSON file or a run folder. `valid` is the verdict, and `problems` says why.

    A network that needs a range takes the result's, unless one is given.
    """
    stored = read_result(Path(result))
    if not isinstance(network, Network):
        if range is None and _needs_range(
            str(network), stored.value("settings", "network", kind=str)
        ):
            range = stored.value("settings", "range")
        network, range = load_network(network, range=range, columns=columns), None
    return audit(as_network(network, range), stored)


def _needs_range(source: str, recorded: str | None) -> bool:
    """A site list has none of its own, and `--range` may have replaced that of a generator."""
    return source == recorded or Path(source).suffix.lower() in (".csv", ".tsv")
