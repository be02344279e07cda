"""Shannon's capacity when every cell transmits all the time, as in Qin, Guo and Berry (2005)."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from cochannel.air.gains import CHUNK, Floats, Gains, Indices
from cochannel.air.occupancy import Occupancy, decibels
from cochannel.networks.air_model import CARRIER_SENSE_DBM, NOISE_DBM
from cochannel_agents.core.air import Felt
from cochannel_agents.core.spectrum import BASE_WIDTH

BANDWIDTH_MHZ = 1.0
NOISE = 1e-12
"""Off a Wi-Fi band, these are the paper's: the width of a channel, and noise over power."""

_HELD_GAINS = 4_000_000
_MATRIX_CELLS = 500
"""Up to this many, one product of matrices is quicker than a look at each channel."""


def rate(interference: Floats) -> Floats:
    """In Mbit/s, off a Wi-Fi band and with the usual radios, from the sum of co-channel gains."""
    return BANDWIDTH_MHZ * np.log2(1 + 1 / (interference + NOISE))


class Receivers:
    """The width, the noise and the overlaps of some channels, by their places in a list."""

    def __init__(self, gains: Gains, channels: Sequence[int]) -> None:
        self._gains = gains
        spectrum, noise = gains.network.spectrum, gains.network.air.noise
        self.overlap: Floats | None = None
        """None where no two channels overlap."""
        self.widths = np.full(len(channels), BANDWIDTH_MHZ)
        self.noise = np.full(len(channels), NOISE * 10 ** ((noise - NOISE_DBM) / 10))
        self.at_one_metre = 1.0
        if spectrum and channels:
            self.overlap = np.array([[spectrum.overlap(a, b) for b in channels] for a in channels])
            self.widths[:] = list(map(spectrum.width_of, channels))
            self.at_one_metre = gains.at_one_metre
            self.noise = gains.level(noise) / gains.at_one_metre * self.widths / BASE_WIDTH

    def rates(self, places: Indices, interference: Floats, signals: Floats | float) -> Floats:
        return self.rates_at(places, self.ratios(places, interference, signals))

    def ratios(self, places: Indices, interference: Floats, signals: Floats | float) -> Floats:
        """The SINRs. A signal is the cell's power times the gain to its client."""
        return np.asarray(signals / (interference / self.at_one_metre + self.noise[places]))

    def rates_at(self, places: Indices, ratios: Floats) -> Floats:
        return np.asarray(self.widths[places] * np.log2(1 + ratios))

    def interference(self, cells: Indices, places: Indices, powers: Floats) -> Floats:
        """At the client of each of `cells`, when each is on the channel at its place."""
        total, gains = np.zeros(len(cells)), self._gains
        order = np.argsort(places, kind="stable")
        for mine in np.split(order, np.flatnonzero(np.diff(places[order])) + 1):
            total[mine] = gains.within(cells[mine], powers)
            if self.overlap is not None and len(mine):
                shares = self.overlap[place := places[mine[0]], places]
                others = np.flatnonzero((shares > 0) & (places != place))
                sent = shares[others] * powers[cells[others]]
                chunks = math.ceil(len(mine) * len(others) / CHUNK)
                for rows in np.array_split(mine, chunks) if chunks else ():
                    total[rows] += gains.to_clients(cells[rows], cells[others]) @ sent
        return total


class Shannon:
    def __init__(self, gains: Gains) -> None:
        self._gains = gains
        self._everyone = np.arange(len(gains.powers))
        self._rows: dict[int, Floats] = {}
        self._receivers = functools.lru_cache(256)(lambda *channels: Receivers(gains, channels))
        self._carrier = gains.level(CARRIER_SENSE_DBM) / BASE_WIDTH

    def throughputs(self, on: Occupancy) -> tuple[Indices, Indices, Floats]:
        """The cell, the channel and the Mbit/s of each radio."""
        channels = on.channels()
        receivers = self._receivers(*channels)
        if channels and len(self._everyone) <= _MATRIX_CELLS:
            sent = np.array([on.sent(channel) for channel in channels])
            places, cells = sent.nonzero()
            taken_in = sent if receivers.overlap is None else receivers.overlap.dot(sent)
            heard = taken_in.dot(self._matrix)[places, cells]
        else:
            cells, places = on.radios(channels)
            heard = receivers.interference(cells, places, on.powers)
        rates = receivers.rates(places, heard, (on.powers * self._gains.own)[cells])
        return cells, np.array(channels, np.intp)[places], rates

    def feel(self, cell: int, channel: int, on: Occupancy) -> Felt:
        """Others never pause, so the channel is busy all the time if they can be heard at all."""
        rows, sensed, heard = self._rows_of(cell), 0.0, 0.0
        for other, share in on.overlapping(channel):
            at_cell, at_client = rows.dot(on.sent(other)).tolist()
            sensed, heard = sensed + share * at_cell, heard + share * at_client
        receiver = self._receivers(channel)
        width, signal = receiver.widths.item(), on.powers.item(cell) * self._gains.own.item(cell)
        ratio = signal / (heard / receiver.at_one_metre + receiver.noise.item())
        busy = sensed >= self._carrier * max(width, BASE_WIDTH)
        return Felt(width * math.log2(1 + ratio), decibels(ratio), float(busy))

    @functools.cached_property
    def _matrix(self) -> Floats:
        """From the cell of each row to the client of each column."""
        return self._gains.to_clients(self._everyone, self._everyone).T.copy()

    def _rows_of(self, cell: int) -> Floats:
        """The gains from all others: to the cell, and to its client."""
        if (rows := self._rows.get(cell)) is None:
            rows = np.concatenate(self._gains.to_both(self._everyone[cell, None], self._everyone))
            if len(self._rows) * rows.size < _HELD_GAINS:
                self._rows[cell] = rows
        return rows
