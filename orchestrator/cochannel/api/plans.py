"""Solving, describing and checking, with no agents."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cochannel.api import brokering
from cochannel.api.sources import File, Source, as_in_result, as_network
from cochannel.central.optimum import optimum_of, verified
from cochannel.errors import InputError, Interrupted
from cochannel.inputs import values
from cochannel.inputs.values import Channels, Time
from cochannel.measure import service
from cochannel.networks import Network
from cochannel.networks.band import band_of
from cochannel.networks.providers import PAPER_BAND, Weights
from cochannel.results.shared_keys import (
    assignment_keys,
    constraint_keys,
    network_keys,
    throughput_keys,
)
from cochannel.run_folder import export as exporting
from cochannel.run_folder.audit import audit
from cochannel.run_folder.reading import read_result
from cochannel.solvers import Tuning, solve
from cochannel.solvers.planning import Watcher


def plan(
    network: Source,
    objective: str = "count",
    method: str = "auto",
    *,
    range: float | None = None,
    demand: int | None = None,
    channels: Channels | None = None,
    range_limit: float | None = None,
    time_limit: Time = 10.0,
    seed: int = 0,
    balance: float | None = None,
    runs: int | None = None,
    cog_share: float | None = None,
    threshold: float | None = None,
    weights: Weights | None = None,
    site_penalty: int | None = None,
    sticky: File | None = None,
    export: File | None = None,
    _watch: Watcher | None = None,
    _repeatable: bool = False,
) -> dict[str, Any]:
    """Solve a network centrally, with no agents. The arguments are the flags of `cochannel plan`.

    On Ctrl-C, `Interrupted` has the best so far.
    """
    network = as_network(network, range, demand)
    channels = band_of(network, channels, range_limit)
    band = None if channels is None else values.channel_list(channels)
    network = brokering.with_options(network, objective, weights, site_penalty)
    if service.brokered(network, objective):
        band = band or PAPER_BAND
    previous = None if sticky is None else brokering.previous_plan(network, Path(sticky))
    warnings = list(network.warnings)
    warnings += [] if export is None else exporting.check_target(Path(export), network)
    tuning = Tuning(balance, runs, cog_share, threshold, None if previous is None else True)
    solution = solve(
        network,
        objective=objective,
        method=method,
        channels=band,
        time_limit=values.seconds(time_limit, "--time-limit"),
        seed=seed,
        repeatable=_repeatable,
        start=previous,
        tuning=tuning,
        watch=_watch,
    )
    findings = verified(network, solution, objective, band)
    result = network_keys(network) | assignment_keys(findings) | constraint_keys(network, findings)
    result |= throughput_keys(network, solution.assignment, objective)
    result |= {"optimum": optimum_of(solution), "objective": objective, "method": method}
    result |= solution.details
    if raster := network.raster:
        for each in result.get("trade_offs", ()):
            each["range_mhz"] = raster.range_mhz(each["span"])
        if objective == "span":
            result["optimum"]["bound_mhz"] = raster.range_mhz(int(solution.bound))
    settings = {"network": network.name, "range": network.range, "seed": seed}
    given = {"demand": network.demand, "channels": band and list(band), **tuning._asdict()}
    given |= {"min_signal": network.min_signal, "columns": network.columns}
    result["settings"] = settings | {key: v for key, v in given.items() if v is not None}
    if service.brokered(network, objective):
        warnings += brokering.complete(result, network, band, previous)
    if warnings:
        result["warnings"] = warnings
    if export is not None:
        exporting.export(Path(export), network, result)
    if solution.interrupted:
        raise Interrupted(result)
    return result


def info(
    network: Source, *, range: float | None = None, demand: int | None = None
) -> dict[str, Any]:
    """Describe a network as it was read."""
    network = as_network(network, range, demand)
    degrees = [len(neighbours) for neighbours in network.neighbours]
    return network_keys(network) | {
        "max_degree": max(degrees),
        "mean_degree": round(sum(degrees) / len(degrees), 3),
        "isolated": degrees.count(0),
        "demand": sum(cell.demand for cell in network.cells),
        "constraints": list(network.features),
        "range": network.range,
        "notes": [*network.notes, *network.warnings],
    }


def check(
    network: Source,
    result: File,
    *,
    range: float | None = None,
    columns: Mapping[str, str] | None = None,
    demand: int | None = None,
    radio: File | None = None,
    min_signal: float | None = None,
) -> dict[str, Any]:
    """Judge a result's JSON file or a run folder. `valid` is the verdict, and `problems` says why.

    A network that needs a range, or has measured signals, takes the result's range or `min_signal`
    unless one is given.
    """
    stored = read_result(Path(result))
    if isinstance(network, Network):
        other_signal = None if min_signal == network.min_signal else min_signal
        for key, value in {"columns": columns, "radio": radio, "min_signal": other_signal}.items():
            if value is not None:
                raise InputError(f"this network is already loaded; give {key} to load_network")
        return audit(as_network(network, range, demand), stored)
    loaded = as_in_result(
        network,
        stored,
        range=range,
        columns=columns,
        demand=demand,
        radio=radio,
        min_signal=min_signal,
    )
    return audit(loaded, stored) | ({"warnings": list(loaded.warnings)} if loaded.warnings else {})
