"""The Python API. Each function returns what its command prints with `--json`."""

import contextlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from cochannel import values
from cochannel.central.optimum import optimum_of
from cochannel.errors import CochannelError, InputError, Interrupted
from cochannel.faults.file import scenario_text
from cochannel.measure import folder
from cochannel.measure.audit import audit
from cochannel.measure.checker import judge_assignment
from cochannel.measure.stored import read_result
from cochannel.measure.summary import assignment_keys, network_keys, throughput_keys
from cochannel.networks import Network, load_network
from cochannel.runners.live import run_live
from cochannel.runners.options import make_setup
from cochannel.runners.result import evaluate
from cochannel.runners.setup import Progress, Watcher
from cochannel.runners.virtual import run_virtual
from cochannel.solvers import solve
from cochannel.values import Channels, Time

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Network | File

DEFAULT_NETWORK = "random:cells=20,range=0.35,seed=0"


def run(
    network: Source = DEFAULT_NETWORK,
    protocol: str = "dlf",
    *,
    range: float | None = None,
    virtual: bool = False,
    seed: int = 0,
    duration: Time | None = None,
    t_max: Time = 2.0,
    t_sense: Time = 0.1,
    channels: Channels | None = None,
    central: bool = True,
    broker: str | None = None,
    round: Time | None = None,
    time_limit: Time = 10.0,
    loss: float | str = 0.0,
    burst: float | str = 1.0,
    latency: Time = 0.0,
    jitter: Time = 0.0,
    duplicate: float | str = 0.0,
    reorder: float | str = 0.0,
    clock_offset: Time = 0.0,
    clock_drift: float | str = 0.0,
    faults: File | None = None,
    random_faults: int = 0,
    out: File | None = None,
    _watch: Watcher | None = None,
) -> dict[str, Any]:
    """Run a protocol, live or in virtual time. The arguments are the flags of `cochannel run`.

    On Ctrl-C the run ends in good order, `out` is written, and `Interrupted` carries the result.
    """
    setup = make_setup(
        _network(network, range),
        protocol,
        virtual=virtual,
        seed=seed,
        duration=duration,
        t_max=t_max,
        t_sense=t_sense,
        channels=channels,
        central=central,
        broker=broker,
        round=round,
        time_limit=time_limit,
        loss=loss,
        burst=burst,
        latency=latency,
        jitter=jitter,
        duplicate=duplicate,
        reorder=reorder,
        clock_offset=clock_offset,
        clock_drift=clock_drift,
        faults=faults,
        random_faults=random_faults,
    )
    scenario = setup.scenario
    with contextlib.nullcontext() if out is None else folder.claimed(Path(out), setup.network):
        record = (run_virtual if virtual else run_live)(setup, _watch)
        if _watch:
            _watch(Progress("checking"))
        try:
            result = evaluate(setup, record)
        except KeyboardInterrupt:  # The run itself is over, and must not be lost.
            record.interrupted = True
            result = evaluate(replace(setup, central=False), record)
        if out is not None:
            eventful = scenario.faults or scenario.rules or scenario.clocks
            text = scenario_text(scenario, setup.network) if eventful else None
            folder.write_run(
                Path(out), result.summary, result.timeline, result.findings, record, text
            )
    if record.interrupted:
        raise Interrupted(result.summary)
    return result.summary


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
    network = _network(network, range)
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
    network = _network(network, range)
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
    return audit(_network(network, range), stored)


def _needs_range(source: str, recorded: str | None) -> bool:
    """A site list has none of its own, and `--range` may have replaced that of a generator."""
    return source == recorded or Path(source).suffix.lower() in (".csv", ".tsv")


def _network(source: Source, range: float | None) -> Network:
    if not isinstance(source, Network):
        return load_network(source, range=range)
    if range is not None:
        raise InputError("a network that is already loaded has its range; give it to load_network")
    return source
