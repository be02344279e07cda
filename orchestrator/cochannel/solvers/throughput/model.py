"""Throughput under co-channel interference, in the model of Qin, Guo and Berry (2005)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cochannel.errors import InputError
from cochannel.networks.linking import on_unit_sphere
from cochannel.networks.model import Assignment, Network
from cochannel.networks.signals import POWER_DBM
from cochannel.networks.wifi.path_loss import MOST_DB, PathLoss, free_space_db
from cochannel_agents.core.geometry import EARTH_RADIUS_M, MIN_DISTANCE, PATH_LOSS_EXPONENT
from cochannel_agents.core.spectrum import BASE_WIDTH

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

BANDWIDTH_MHZ = 1.0
NOISE = 1e-12
"""Noise over transmitted power."""
WIFI_NOISE_DBM = -94.0
"""In 20 MHz."""

_CHUNK = 1 << 16
"""How many gains are held at once."""


def rate(interference: Floats) -> Floats:
    """Shannon capacity in Mbit/s, given the summed gains from co-channel cells."""
    return BANDWIDTH_MHZ * np.log2(1 + 1 / (interference + NOISE))


def throughputs(network: Network, assignment: Assignment) -> dict[str, float]:
    """Each cell's Mbit/s, summed over its channels. A cell that is left out is silent."""
    if unknown := assignment.keys() - network.index.keys():
        raise InputError(f"the assignment names cell {min(unknown)!r}, which the network lacks")
    if network.spectrum:
        return _overlapping(network, assignment)
    users = defaultdict(list)
    for i, cell in enumerate(network.ids):
        for channel in set(assignment.get(cell, ())):
            users[channel].append(i)
    gains = Gains(network)
    total = np.zeros(len(network.cells))
    for cells in users.values():
        total[cells] += rate(gains.within(np.array(cells)))
    return dict(zip(network.ids, total.tolist(), strict=True))


def _overlapping(network: Network, assignment: Assignment) -> dict[str, float]:
    radios = [(i, c) for i, cell in enumerate(network.ids) for c in set(assignment.get(cell, ()))]
    cells, on = np.array(radios, np.intp).reshape(-1, 2).T
    channels, places = np.unique(on, return_inverse=True)
    receivers = Receivers(network, channels.tolist())
    rates = receivers.rates(places, receivers.interference(Gains(network), cells, places))
    total = np.bincount(cells, rates, len(network.cells)).astype(float)
    return dict(zip(network.ids, total.tolist(), strict=True))


class Receivers:
    """The width, the noise and the overlaps of some channels, by their places in a list."""

    def __init__(self, network: Network, channels: Sequence[int]) -> None:
        self.overlap = np.eye(len(channels))
        self._widths = np.full(len(channels), BANDWIDTH_MHZ)
        self._noise = np.full(len(channels), NOISE)
        self._own = 1.0
        """The gain from an AP to its client, on the scale of `Gains`."""
        if not (spectrum := network.spectrum) or not channels:
            return
        self.overlap[:] = [[spectrum.overlap(a, b) for b in channels] for a in channels]
        self._widths[:] = list(map(spectrum.width_of, channels))
        model, first_metre = network.path_loss, free_space_db(float(spectrum.band))
        if model and not model.relative:
            first_metre = model.loss(0, 0)
        margin = POWER_DBM - first_metre - WIFI_NOISE_DBM
        self._noise = 10 ** (-margin / 10) * self._widths / BASE_WIDTH
        if network.gains:
            self._own = 10 ** (-first_metre / 10)

    def rates(self, places: Indices, interference: Floats) -> Floats:
        ratio = 1 / (interference / self._own + self._noise[places])
        return np.asarray(self._widths[places] * np.log2(1 + ratio))

    def interference(self, gains: "Gains", cells: Indices, places: Indices) -> Floats:
        """At each of `cells`, when each is on the channel at its place."""
        total = np.zeros(len(cells))
        for place in np.unique(places):
            mine, shares = np.flatnonzero(places == place), self.overlap[place, places]
            total[mine] = gains.within(cells[mine])
            others = np.flatnonzero((shares > 0) & (places != place))
            chunks = math.ceil(len(mine) * len(others) / _CHUNK)
            for rows in np.array_split(mine, chunks) if chunks else ():
                total[rows] += gains.between(cells[rows], cells[others]) @ shares[others]
        return total


class Gains:
    """Path gains between cells, computed on demand. A cell's gain to itself is 0.

    With positions every pair in an area has a gain, since range limits hearing, not interference.
    It is then over the gain at 1 m, which is where a cell's client is taken to be.
    Without them the gain is the measured one, or else 1 on links, and 0 elsewhere.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self.areas = None if network.areas is None else np.array(network.areas)
        self._floors = np.array(network.floors or [0] * len(network.cells))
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
        if model := self._network.path_loss:
            gains = _by_model(model, apart, abs(self._floors[rows, None] - self._floors[columns]))
        else:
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


def _by_model(model: PathLoss, across: Floats, floors: Indices) -> Floats:
    squares = np.square(across) + np.square(floors * model.floor_height)
    losses = np.log10(np.maximum(squares, MIN_DISTANCE**2)) / 2
    for between in np.flatnonzero(np.bincount(floors.ravel())):
        those = floors == between
        losses[those] = np.interp(losses[those], *model.curves[between])
    return np.asarray(np.exp((model.loss(0, 0) - np.minimum(losses, MOST_DB)) * math.log(10) / 10))
