"""The verifier: whether channels keep a network's constraints. It shares nothing with solvers."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

from cochannel.networks.model import Cell, Network, Separation

Held = Sequence[Sequence[int]]
"""Each cell's channels in ascending order, by index."""


def breaks(constraint: Separation, mine: Sequence[int], theirs: Sequence[int]) -> bool:
    """A silent cell breaks nothing."""
    distance = constraint.distance
    if constraint.exact:
        return any(abs(a - b) != distance for a in mine for b in theirs)
    for channel in mine:
        nearest = bisect_left(theirs, channel - distance + 1)
        if nearest < len(theirs) and theirs[nearest] < channel + distance:
            return True
    return False


def breaks_own(cell: Cell, mine: Sequence[int]) -> bool:
    """Whether its channels are too close to each other, or not all allowed."""
    if any(high - low < cell.separation for low, high in pairwise(mine)):
        return True
    return cell.allowed is not None and not set(mine).issubset(cell.allowed)


def strays(cell: Cell, mine: Sequence[int]) -> bool:
    return bool(cell.preference and mine and cell.preference.channel not in mine)


def opponents(network: Network, held: Held, cell: int, weighted: bool = True) -> set[int]:
    """The cells with which this one breaks a constraint: itself too, if it breaks one of its own.

    Without `weighted`, constraints that have a penalty are left out, as are two fixed cells.
    """
    mine = held[cell]
    if not mine:
        return set()
    if network.spectrum or network.fixed:
        cells, near = network.cells, network.neighbours[cell]
        if not weighted and cells[cell].fixed:
            near = tuple(other for other in near if not cells[other].fixed)
        return {b for b in near if any(network.conflict(x, y) for x in mine for y in held[b])}
    if network.features and network.separations:
        found = {
            each.b
            for each in network.constraints_of[cell]
            if (weighted or each.penalty is None) and breaks(each, mine, held[each.b])
        }
    else:
        shared = set(mine)
        found = {other for other in network.neighbours[cell] if not shared.isdisjoint(held[other])}
    if not network.features:
        return found
    own = network.cells[cell]
    return found | {cell} if breaks_own(own, mine) or (weighted and strays(own, mine)) else found


def conflicts(network: Network, held: Held, weighted: bool = True) -> list[tuple[int, int]]:
    return [
        (cell, other)
        for cell in range(len(held))
        for other in sorted(opponents(network, held, cell, weighted))
        if other >= cell
    ]


def penalty(network: Network, held: Held) -> int:
    """What the broken weighted constraints cost. Each is paid for once."""
    return sum(
        each.penalty
        for each in network.separations
        if each.penalty and breaks(each, held[each.a], held[each.b])
    ) + sum(
        cell.preference.penalty
        for cell, mine in zip(network.cells, held, strict=True)
        if cell.preference and strays(cell, mine)
    )
