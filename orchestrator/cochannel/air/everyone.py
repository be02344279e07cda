"""What every cell hears and feels, in one product of matrices.

It gives what `Protocol.scan` and `Shannon.feel` give one cell at a time, for the plain case in
which each cell is on one channel at its usual power. That is most of a learner's training.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cochannel.air.gains import Floats, Gains, Indices
from cochannel.air.shannon import Receivers
from cochannel.networks.air_model import CARRIER_SENSE_DBM
from cochannel.networks.model import Network
from cochannel_agents.core.air import NO_SIGNAL_DB
from cochannel_agents.core.spectrum import BASE_WIDTH

MOST_CELLS = 1000
"""Its matrix then takes 32 MB."""
_LEAST_RATIO = 10 ** (NO_SIGNAL_DB / 10)


class Sensed(NamedTuple):
    """Each has a column for each cell. The first two have a row for each channel."""

    radios: Floats
    """How many are in range, each by the share with which its channel overlaps."""
    gains: Floats
    throughput_mbps: Floats
    sinr_db: Floats
    busy: Floats


class Everyone:
    def __init__(self, network: Network, channels: Sequence[int]) -> None:
        gains, size = Gains(network), len(network.cells)
        cells, receivers = np.arange(size), Receivers(gains, channels)
        in_range, signals = np.zeros((2, size, size))
        for cell, near in enumerate(network.neighbours):
            in_range[cell, list(near)] = 1
            signals[cell, list(near)] = [network.gain(cell, other) for other in near]
        at_cells, at_clients = (each * gains.powers for each in gains.to_both(cells, cells))
        # It leads from the sender of each row to the receiver of each column, in four blocks.
        self._matrix = np.vstack([in_range, signals, at_cells, at_clients]).T.copy()
        self._overlap = np.eye(len(channels)) if receivers.overlap is None else receivers.overlap
        self._receivers, self._signals = receivers, gains.powers * gains.own
        per_mhz = gains.level(CARRIER_SENSE_DBM) / BASE_WIDTH
        self._carrier = per_mhz * np.maximum(receivers.widths, BASE_WIDTH)
        self._size = size
        # These are the places in the flattened product of what each cell gets on each channel.
        self._rows = 4 * size * np.arange(len(channels))
        self._columns = cells + np.array([[2 * size], [3 * size]])

    def sense(self, places: Indices) -> Sensed:
        """Each cell is on the channel at its place in the list."""
        size, taken_in = self._size, self._overlap.take(places, 1).dot(self._matrix)
        own = taken_in.take(self._rows[places] + self._columns)
        ratios = self._receivers.ratios(places, own[1], self._signals)
        return Sensed(
            taken_in[:, :size],
            taken_in[:, size : 2 * size],
            self._receivers.rates_at(places, ratios),
            10 * np.log10(np.maximum(ratios, _LEAST_RATIO)),
            own[0] >= self._carrier[places],
        )
