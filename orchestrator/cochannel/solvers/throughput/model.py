"""Throughput under co-channel interference, in the model of Qin, Guo and Berry (2005)."""

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cochannel.errors import InputError
from cochannel.networks.linking import on_unit_sphere
from cochannel.networks.model import Assignment, Network
from cochannel_agents.core.geometry import EARTH_RADIUS_M, MIN_DISTANCE, PATH_LOSS_EXPONENT

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

BANDWIDTH_MHZ = 1.0
NOISE = 1e-12
"""Noise over transmitted power."""

_CHUNK = 1 << 16
"""How many gains are held at once."""


def rate(interference: Floats) -> Floats:
    """Shannon capacity in Mbit/s, given the summed gains from co-channel cells."""
    return BANDWIDTH_MHZ * np.log2(1 + 1 / (interference + NOISE))


def throughputs(network: Network, assignment: Assignment) -> dict[str, float]:
    """Each cell's Mbit/s, summed over its channels. A cell that is left out is silent."""
    if unknown := assignment.keys() - network.index.keys():
        raise InputError(f"the assignment names cell {min(unknown)!r}, which the network lacks")
    users = defaultdict(list)
    for i, cell in enumerate(network.ids):
        for channel in set(assignment.get(cell, ())):
            users[channel].append(i)
    gains = Gains(network)
    total = np.zeros(len(network.cells))
    for cells in users.values():
        total[cells] += rate(gains.within(np.array(cells)))
    return dict(zip(network.ids, total.tolist(), strict=True))


class Gains:
    """Path gains between cells, computed on demand. A cell's gain to itself is 0.

    With positions every pair in an area has a gain, since range limits hearing, not interference.
    Without them the gain is the measured one, or else 1 on links, and 0 elsewhere.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.areas = None if network.areas is None else np.array(network.areas)
        self.axes: Floats | None = None
        """The cells' coordinates, a row for each axis. Geographic ones lie on a unit sphere."""
        if network.has_positions:
            points = np.array([cell.position for cell in network.cells], float)
            self.axes = on_unit_sphere(points) if network.geographic else points.T.copy()

    def between(self, rows: Indices, columns: Indices) -> Floats:
        gains = np.zeros((len(rows), len(columns)))
        if self.axes is None:
            for row, cell in zip(gains, rows, strict=True):
                heard, everyone = self._heard_by(cell), np.zeros(len(self._network.cells))
                everyone[list(heard)] = list(heard.values())
                row[:] = everyone[columns]
            return gains
        for axis in self.axes:
            offset = axis[rows, None] - axis[columns]
            gains += np.square(offset, out=offset)
        apart = np.sqrt(gains, out=gains)
        if self._network.geographic:  # From the chord to the great circle.
            apart *= 0.5
            np.arcsin(np.minimum(apart, 1, out=apart), out=apart)
            apart *= 2 * EARTH_RADIUS_M
        np.power(np.maximum(apart, MIN_DISTANCE, out=apart), -PATH_LOSS_EXPONENT, out=gains)
        gains[rows[:, None] == columns] = 0
        if self.areas is not None:
            gains[self.areas[rows, None] != self.areas[columns]] = 0
        return gains

    def within(self, cells: Indices) -> Floats:
        """The interference at each of `cells` when they share a channel."""
        if self.axes is None:
            members, links = set(cells.tolist()), self._network.neighbours
            if not self._network.gains:
                return np.array([len(members.intersection(links[cell])) for cell in cells], float)
            heard = map(self._heard_by, cells)
            return np.array(
                [sum(g for c, g in row.items() if c in members) for row in heard], float
            )
        total = np.zeros(len(cells))
        height = max(1, _CHUNK // max(1, len(cells)))
        for first in range(0, len(cells), height):
            # Gains are symmetric, so each chunk also serves the cells after it.
            after = first + height
            gains = self.between(cells[first:after], cells[first:])
            total[first:after] += gains.sum(axis=1)
            total[after:] += gains[:, height:].sum(axis=0)
        return total

    def _heard_by(self, cell: int) -> dict[int, float]:
        if self._network.gains:
            return self._network.gains_of[cell]
        return dict.fromkeys(self._network.neighbours[cell], 1.0)
