"""The method for the highest total throughput."""

import math

import numpy as np

from cochannel.air.gains import Floats, Gains, Indices
from cochannel.air.shannon import rate
from cochannel.networks.model import Network
from cochannel.solvers.budget import STEP, Budget
from cochannel.solvers.colouring.dsatur import dsatur
from cochannel.solvers.colouring.search import Search
from cochannel.solvers.throughput.bounds import optimum, upper_bound
from cochannel.solvers.throughput.moves import CALL_SECONDS, PAIR_SECONDS, sweep, tabu
from cochannel_agents.colouring.work import size

_EXHAUSTIVE_CELLS = 12
_BLOCK_CELLS = 512
"""The most cells whose gains are held as one matrix."""
_TABU_STEPS = 250
_ROUNDING = 1e-12


def auto(search: Search) -> None:
    """Exhaustive search on tiny networks; otherwise a greedy start and local search."""
    network, budget = search.network, search.budget
    cells = np.arange(len(network.cells))
    channels = min(search.channels, len(cells))
    gains = Gains(network)
    search.bound = len(cells) * float(rate(np.zeros(1))[0])
    if search.start is not None and max(search.start) < channels:
        _offer(search, gains, np.array(search.start))
    if channels in (1, len(cells)):
        _offer(search, gains, cells % channels, optimal=True)
        return
    if len(cells) <= _EXHAUSTIVE_CELLS:
        _offer(search, gains, np.array(optimum(gains.between(cells, cells), channels)), True)
        return

    scoring = _scoring_seconds(search, gains, cells % channels)
    if search.best and budget.left < scoring:
        return
    colours = _greedy(search, gains, channels, budget.part(reserve=scoring))
    heard = _offer(search, gains, colours)
    _set_bound(search, bound_of(network, channels, budget))
    if len(cells) <= _BLOCK_CELLS:
        _search_matrix(search, gains, channels)
        return
    moving = budget.part(reserve=1.5 * _scoring_seconds(search, gains, colours))
    while search.value != search.bound and sweep(gains, colours, heard, channels, moving):
        heard = _offer(search, gains, colours)


def _greedy(search: Search, gains: Gains, channels: int, budget: Budget) -> Indices:
    """Each cell takes the channel with the least interference from the cells just before it.

    If time runs out, the remaining cells take the channels in rotation.
    """
    if gains.axes is None:
        return np.array([min(c, channels - 1) for c in dsatur(search.network.neighbours, budget)])
    order = np.concatenate(_blocks(gains, np.arange(len(search.network.cells)), 2 * channels))
    colours: Indices = np.argsort(order) % channels
    for place in range(1, len(order)):
        before = order[max(0, place - _BLOCK_CELLS) : place]
        if not budget.spend(CALL_SECONDS / 2 + len(before) * PAIR_SECONDS):
            break
        row = gains.between(order[place, None], before)[0]
        colours[order[place]] = np.bincount(colours[before], row, channels).argmin()
    return colours


def _search_matrix(search: Search, gains: Gains, channels: int) -> None:
    """Tabu search from several starts.

    A cell alone on a channel carries several times the usual rate, and single moves seldom empty
    a channel that far. So some starts give the most crowded cells a channel each.
    """
    cells = np.arange(len(search.network.cells))
    matrix = gains.between(cells, cells)
    crowded = np.argsort(-matrix.sum(axis=1), kind="stable")
    random = search.random
    for alone in (None, channels - 1, channels // 2, 0, (channels + 2) // 4, None):
        if search.value == search.bound or search.budget.left <= 0:
            return
        colours = np.array(search.best)
        if alone is not None:
            colours = np.array([random.randrange(alone, channels) for _ in cells])
            colours[crowded[:alone]] = cells[:alone]
        steps = max(_TABU_STEPS, 2 * len(cells))
        _offer(search, gains, tabu(matrix, colours, channels, steps, search.budget, random))


def bound_of(network: Network, channels: int, budget: Budget) -> float:
    """Bound each block alone. Leaving out the interference between blocks only raises rates."""
    bounds, gains = [], Gains(network)
    for block in _blocks(gains, np.arange(len(network.cells)), _BLOCK_CELLS):
        work = len(block) ** 2 * PAIR_SECONDS * (2 + channels / 20)
        if budget.left > work and channels < len(block):
            budget.spend(work)
            bounds.append(upper_bound(gains.between(block, block), channels))
        else:
            bounds.append(len(block) * float(rate(np.zeros(1))[0]))
    return math.fsum(bounds)


def _blocks(gains: Gains, cells: Indices, most: int) -> list[Indices]:
    """Halve the cells across their widest axis until each block has at most `most`."""
    if len(cells) <= most:
        return [cells]
    if gains.axes is not None:
        axes = gains.axes[:, cells]
        cells = cells[np.argsort(axes[np.ptp(axes, axis=1).argmax()], kind="stable")]
    if gains.areas is not None:
        cells = cells[np.argsort(gains.areas[cells], kind="stable")]
    half = len(cells) // 2
    return _blocks(gains, cells[:half], most) + _blocks(gains, cells[half:], most)


def _offer(search: Search, gains: Gains, colours: Indices, optimal: bool = False) -> Floats:
    """Score colours afresh, keep them if they are the best, and give each cell's interference."""
    heard = np.zeros(len(colours))
    for colour in np.unique(colours):
        group = np.flatnonzero(colours == colour)
        heard[group] = gains.within(group)
    search.budget.spend(_scoring_seconds(search, gains, colours))
    value = math.fsum(rate(heard))
    if not search.best or value > search.value:
        search.best, search.value = colours.tolist(), value
    _set_bound(search, search.value if optimal else search.bound)
    return heard


def _scoring_seconds(search: Search, gains: Gains, colours: Indices) -> float:
    if gains.axes is None:
        return size(search.network.neighbours) * STEP
    return float(np.square(np.bincount(colours)).sum()) / 2 * PAIR_SECONDS


def _set_bound(search: Search, bound: float) -> None:
    """A bound that differs from the best value only by rounding is met."""
    search.bound = search.value if math.isclose(bound, search.value, rel_tol=_ROUNDING) else bound
    search.tell()
