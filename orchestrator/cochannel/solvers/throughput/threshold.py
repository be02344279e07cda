"""The baseline of Qin, Guo and Berry (2005): link the APs within a distance, and run DSATUR."""

import math
from dataclasses import replace

from cochannel.air.medium import throughputs
from cochannel.errors import InputError
from cochannel.networks.linking import link_by_position
from cochannel.networks.model import Network
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.colouring.dsatur import dsatur
from cochannel.solvers.colouring.search import THROUGHPUT_CHANNELS
from cochannel.solvers.planning import Planning
from cochannel.solvers.throughput.moves import PAIR_SECONDS
from cochannel.solvers.throughput.search import bound_of
from cochannel_agents.colouring.work import size
from cochannel_agents.core.geometry import MIN_DISTANCE, distance

_STEPS = 20
_FAILURES = 3
"""The search ends after this many thresholds in a row that need too many channels."""


def thresholded(planning: Planning) -> None:
    network, fixed = planning.network, planning.tuning.threshold
    channels = planning.channels or THROUGHPUT_CHANNELS
    planning.bound = bound_of(network, len(channels), planning.budget.share(0.3))
    if not network.has_positions:
        if fixed is not None:
            raise InputError("--threshold is a distance, and these cells have no positions")
        _try(planning, None)
    elif fixed is not None:
        _try(planning, fixed)
    else:
        step = _first_step(network)
        while not _try(planning, step):
            if step < MIN_DISTANCE / 1000:
                return
            step = _rounded(step / 2)
        failures = 0
        for multiple in range(2, _STEPS + 1):
            if failures == _FAILURES or planning.budget.left <= 0:
                return
            failures = 0 if _try(planning, round(multiple * step, 9)) else failures + 1


def _first_step(network: Network) -> float:
    """About a twentieth of the layout's side, or less among many cells: the paper's 5 m."""
    xs, ys = zip(*(cell.position for cell in network.cells if cell.position), strict=True)
    diagonal = distance((min(xs), min(ys)), (max(xs), max(ys)), network.geographic)
    return _rounded(max(diagonal, MIN_DISTANCE) / math.sqrt(2) / max(_STEPS, len(xs) ** 0.5 * 2))


def _rounded(length: float) -> float:
    """The nearest of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(length))
    return min((power * each for each in (1, 2, 5, 10)), key=lambda x: abs(math.log(x / length)))


def _try(planning: Planning, threshold: float | None) -> bool:
    """Whether the channels suffice at this threshold."""
    network, channels = planning.network, planning.channels or THROUGHPUT_CHANNELS
    graph = network.neighbours
    if threshold is not None:
        positions = [cell.position for cell in network.cells if cell.position]
        links = link_by_position(
            positions, threshold, network.geographic, "--threshold", network.areas
        )
        graph = replace(network, links=links).neighbours
    colours = dsatur(graph, Budget())
    planning.budget.spend(10 * size(graph) * STEP + len(graph) ** 2 * PAIR_SECONDS / 2)
    if max(colours) >= len(channels):
        where = "" if threshold is None else f" at a threshold of {threshold:g}"
        planning.remark = f"DSATUR needs {max(colours) + 1}{where}"
        return False
    plan = [[channels[colour]] for colour in colours]
    value = math.fsum(throughputs(network, dict(zip(network.ids, plan, strict=True))).values())
    if planning.best is None or value > planning.value:
        if math.isclose(planning.bound, value, rel_tol=1e-12):
            planning.bound = value
        planning.keep(plan, value)
        planning.details["threshold"] = threshold
    return True
