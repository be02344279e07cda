"""The radio model of fixed links (Yilmaz et al. 2016): path loss, antennas and filters.

The paper publishes no antenna pattern and no masks, so those defaults are ours. The other figures
are from its Table 1.
"""

import functools
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cochannel.networks.model import Raster

Floats: TypeAlias = NDArray[np.float64]

Curve: TypeAlias = tuple[tuple[float, float], ...]
"""Attenuation in dB against an angle or a frequency offset, from 0 up. It is the same on both
sides, and straight in dB between its points. Two points at one place make a step."""

PATTERN: Curve = ((0, 0), (3, 3), (10, 9), (20, 17), (50, 24), (110, 24), (140, 34), (180, 34))
MASK: Curve = ((0, 0), (0.45, 0), (0.55, 23), (0.9, 30), (1.25, 45))
FILTER: Curve = ((0, 0), (0.45, 0), (0.55, 20), (0.75, 50))
"""The default mask and filter, with offsets in bandwidths."""

MIN_DISTANCE_M = 1.0
_PER_DB = np.log(10) / 10


def scaled(curve: Curve, bandwidth_mhz: float) -> Curve:
    return tuple((offset * bandwidth_mhz, loss) for offset, loss in curve)


RASTER = Raster(start_mhz=7007.5, step_mhz=0.15, bandwidth_mhz=15.0)
_USUAL_MASK, _USUAL_FILTER = (scaled(curve, RASTER.bandwidth_mhz) for curve in (MASK, FILTER))


@dataclass(frozen=True)
class Equipment:
    """What every link uses. Past their last points, the mask and the filter pass nothing."""

    raster: Raster = RASTER
    power_dbm: float = 30.0
    sensitivity_dbm: float = -79.12
    gain_db: float = 58.0
    """Of the two antennas together, when they face each other."""
    antenna_pattern: Curve = PATTERN
    transmit_mask: Curve = _USUAL_MASK
    receive_filter: Curve = _USUAL_FILTER

    @property
    def reach_mhz(self) -> float:
        """The offset from which mask and filter no longer overlap."""
        return self.transmit_mask[-1][0] + self.receive_filter[-1][0]

    def received_dbm(self, metres: Floats, off_transmitter: Floats, off_receiver: Floats) -> Floats:
        """Free space (ITU-R P.525) at the start of the band. Angles are degrees off boresight."""
        km = np.maximum(metres, MIN_DISTANCE_M) / 1000
        loss: Floats = 32.4 + 20 * np.log10(self.raster.start_mhz) + 20 * np.log10(km)
        angles, losses = np.transpose(self.antenna_pattern)
        loss += np.interp(off_transmitter, angles, losses) + np.interp(off_receiver, angles, losses)
        return self.power_dbm + self.gain_db - loss

    def nfd_db(self, offset_mhz: float) -> float:
        """Net filter discrimination: how much less the receiver takes in at this offset."""
        passed = self._passed(offset_mhz)
        return float(10 * np.log10(self._passed(0.0) / passed)) if passed else np.inf

    def steps_for(self, excess_db: Floats) -> NDArray[np.intp]:
        """The inverse of the NFD on the raster: from how many steps on it covers the excess."""
        return np.searchsorted(_assured_db(self), excess_db - 1e-9)

    def _passed(self, offset: float) -> float:
        """The integral of mask times filter. Each piece is an exponential, so it is exact."""
        mask, band = _mirrored(self.transmit_mask, offset), _mirrored(self.receive_filter, 0.0)
        low, high = max(mask[0, 0], band[0, 0]), min(mask[0, -1], band[0, -1])
        if high - low < 1e-9:
            return 0.0
        edges = np.unique(np.clip(np.concatenate([mask[0], band[0]]), low, high))
        width = np.diff(edges)
        # Two points inside each piece give its line, whatever steps there are at its edges.
        first, second = (
            _PER_DB * (np.interp(at, *mask) + np.interp(at, *band))
            for at in (edges[:-1] + width / 4, edges[1:] - width / 4)
        )
        fall = np.maximum(2 * np.abs(second - first), 1e-12)
        peak = np.exp(fall / 4 - np.minimum(first, second))
        return float(np.sum(width * peak * -np.expm1(-fall) / fall))


@functools.lru_cache(maxsize=8)
def _assured_db(equipment: Equipment) -> Floats:
    """For each step of the raster, the least NFD from there on, since a side lobe makes it dip."""
    step = equipment.raster.step_mhz
    table = [equipment.nfd_db(i * step) for i in range(int(equipment.reach_mhz / step) + 2)]
    return np.minimum.accumulate(table[::-1])[::-1]


def _mirrored(curve: Curve, centre: float) -> Floats:
    """A row of frequencies and a row of attenuations, on both sides of the centre."""
    offsets, losses = np.transpose(np.array(curve, float))
    return np.array([centre + np.r_[-offsets[::-1], offsets], np.r_[losses[::-1], losses]])
