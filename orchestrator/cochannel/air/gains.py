"""The path gains between cells and to their clients, and what they are in milliwatts."""

import math
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cochannel.networks.air_model import POWER_DBM
from cochannel.networks.linking import on_unit_sphere
from cochannel.networks.model import Network
from cochannel.networks.wifi.path_loss import MOST_DB, PathLoss, free_space_db
from cochannel_agents.core.geometry import (
    EARTH_RADIUS_M,
    MIN_DISTANCE,
    PATH_LOSS_EXPONENT,
    Position,
    distance,
    path_gain,
)

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]

CHUNK = 1 << 16
"""How many gains are held at once."""


def relative(dbm: float) -> float:
    """A power as a multiple of the usual 20 dBm, which is how this package holds powers."""
    return math.pow(10, (dbm - POWER_DBM) / 10)


class Gains:
    """Computed on demand, from the cell of each column to that of each row. To itself it is 0.

    With positions every pair in an area has a gain, since range limits hearing, not interference.
    It is then over the gain at 1 m. Without them the gain is the measured one, or else 1 on
    links, and 0 elsewhere.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        cells, air, model = network.cells, network.air, network.path_loss
        self.areas = None if network.areas is None else np.array(network.areas)
        self._floors = np.array(network.floors or [0] * len(cells))
        self.axes: Floats | None = None
        """The cells' coordinates, a row for each axis. Geographic ones lie on a unit sphere."""
        self._clients: Floats | None = None
        if network.has_positions:
            self.axes = self._axes_of([cell.position for cell in cells])
        if any(cell.client for cell in cells):
            self._clients = self._axes_of([cell.client or cell.position for cell in cells])
        self._keys = np.array([*map(air.key, network.ids)]) if air.shadowing else None
        self.symmetric = self._clients is None and not air.directed
        """Whether each of a pair has the same gain to the other's client."""
        self.powers = np.array([relative(air.power if c.power is None else c.power) for c in cells])
        """Those that the network gives its cells."""
        self.first_metre = free_space_db(float(network.spectrum.band) if network.spectrum else 2.4)
        """The loss in dB over 1 m."""
        if model and not model.relative:
            self.first_metre = model.loss(0, 0)
        self.at_one_metre = 10 ** (-self.first_metre / 10) if network.is_measured else 1.0
        """What a gain over 1 m is on the scale of `between`."""

    @cached_property
    def own(self) -> Floats:
        """From each cell to its client, over the gain at 1 m."""
        network, model = self.network, self.network.path_loss
        apart = (
            distance(cell.position, cell.client, network.geographic)
            if cell.position and cell.client
            else network.air.client_distance
            for cell in network.cells
        )
        return np.array(
            [model.gain(d, 0) / model.gain(0, 0) if model else path_gain(d) for d in apart]
        )

    def level(self, dbm: float) -> float:
        """The gain at which a cell of the usual power is received with so many dBm."""
        return math.pow(10, -(POWER_DBM - self.first_metre - dbm) / 10) * self.at_one_metre

    def between(self, rows: Indices, columns: Indices) -> Floats:
        return self._to(self.axes, rows, columns)

    def to_clients(self, rows: Indices, columns: Indices) -> Floats:
        """A client with no place of its own hears what its cell does."""
        return self._to(self.axes if self._clients is None else self._clients, rows, columns)

    def to_both(self, rows: Indices, columns: Indices) -> tuple[Floats, Floats]:
        """To the cells, and to their clients."""
        to_cells = self.between(rows, columns)
        return to_cells, to_cells if self._clients is None else self.to_clients(rows, columns)

    def may_reach(self, rows: Indices, columns: Indices, least: float) -> Indices:
        """The places of the columns whose gain to any row or its client may be this much.

        It takes a fraction of the time of `to_both`, and leaves few if the rows lie together.
        """
        if self.axes is None or self._keys is not None:
            return np.arange(len(columns))
        ends = (each for each in (self.axes, self._clients) if each is not None)
        apart = np.min([self._apart(each, rows, columns).min(axis=0) for each in ends], axis=0)
        floors = abs(np.unique(self._floors[rows])[:, None] - self._floors[columns])
        gains = self._at(np.tile(apart, (len(floors), 1)), floors)
        return np.flatnonzero(gains.max(axis=0) >= least)

    def by_place(self, cells: Indices) -> Indices:
        """An order of them in which those that follow each other are mostly near."""
        if self.axes is None:
            return np.arange(len(cells))
        return np.lexsort((self.axes[0, cells], self._floors[cells]))

    def within(self, cells: Indices, powers: Floats | None = None) -> Floats:
        """The interference at the client of each of `cells`, when they share a channel."""
        sent = (self.powers if powers is None else powers)[cells]
        if self.axes is None and self._keys is None:
            members = dict(zip(cells.tolist(), sent.tolist(), strict=True))
            heard = (self._heard_by(cell).items() for cell in members)
            sums = [sum(g * members[c] for c, g in row if c in members) for row in heard]
            return np.array(sums, float)
        total = np.zeros(len(cells))
        height = max(1, CHUNK // max(1, len(cells)))
        for first in range(0, len(cells), height):
            chunk = slice(first, after := first + height)
            if self.symmetric:  # Each chunk then also serves the cells after it.
                gains = self.between(cells[chunk], cells[first:])
                total[chunk] += (gains * sent[first:]).sum(axis=1)
                total[after:] += (gains[:, height:] * sent[chunk, None]).sum(axis=0)
            else:
                total[chunk] = self.to_clients(cells[chunk], cells) @ sent
        return total

    def _axes_of(self, places: list[Position | None]) -> Floats:
        points = np.array(places, float)
        return on_unit_sphere(points) if self.network.geographic else points.T.copy()

    def _to(self, receivers: Floats | None, rows: Indices, columns: Indices) -> Floats:
        if receivers is None:
            gains = self._listed(rows, columns)
        else:
            gains = self._by_distance(receivers, rows, columns)
        if self._keys is not None:
            gains *= self.network.air.shadows(self._keys[rows], self._keys[columns])
        return gains

    def _listed(self, rows: Indices, columns: Indices) -> Floats:
        if len(columns) == 1:
            column = columns.item()
            return np.array([self._heard_by(c).get(column, 0.0) for c in rows.tolist()])[:, None]
        gains = np.zeros((len(rows), len(columns)))
        for row, cell in zip(gains, rows, strict=True):
            heard, everyone = self._heard_by(cell), np.zeros(len(self.network.cells))
            everyone[list(heard)] = list(heard.values())
            row[:] = everyone[columns]
        return gains

    def _by_distance(self, receivers: Floats, rows: Indices, columns: Indices) -> Floats:
        floors = (
            abs(self._floors[rows, None] - self._floors[columns])
            if self.network.path_loss
            else None
        )
        gains = self._at(self._apart(receivers, rows, columns), floors)
        gains[rows[:, None] == columns] = 0
        if self.areas is not None:
            gains[self.areas[rows, None] != self.areas[columns]] = 0
        return gains

    def _apart(self, receivers: Floats, rows: Indices, columns: Indices) -> Floats:
        assert self.axes is not None
        squares = np.zeros((len(rows), len(columns)))
        for receiving, sending in zip(receivers, self.axes, strict=True):
            offset = receiving[rows, None] - sending[columns]
            squares += np.square(offset, out=offset)
        apart = np.sqrt(squares, out=squares)
        if self.network.geographic:  # From the chord to the great circle.
            apart *= 0.5
            np.arcsin(np.minimum(apart, 1, out=apart), out=apart)
            apart *= 2 * EARTH_RADIUS_M
        return apart

    def _at(self, apart: Floats, floors: Indices | None) -> Floats:
        """The gains at these distances, which it may overwrite."""
        if (model := self.network.path_loss) and floors is not None:
            return _by_model(model, apart, floors)
        return np.power(np.maximum(apart, MIN_DISTANCE, out=apart), -PATH_LOSS_EXPONENT, out=apart)

    def _heard_by(self, cell: int) -> dict[int, float]:
        if self.network.gains:
            return self.network.gains_of[cell]
        return dict.fromkeys(self.network.neighbours[cell], 1.0)


def _by_model(model: PathLoss, across: Floats, floors: Indices) -> Floats:
    squares = np.square(across) + np.square(floors * model.floor_height)
    losses = np.log10(np.maximum(squares, MIN_DISTANCE**2)) / 2
    for between in np.flatnonzero(np.bincount(floors.ravel())):
        those = floors == between
        losses[those] = np.interp(losses[those], *model.curves[between])
    return np.asarray(np.exp((model.loss(0, 0) - np.minimum(losses, MOST_DB)) * math.log(10) / 10))
