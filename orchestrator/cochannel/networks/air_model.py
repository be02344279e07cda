"""What a user may say of the air: how throughput is scored, power, noise and shadowing."""

from dataclasses import dataclass
from typing import Any

from cochannel_agents.core.air import SENT_DBM
from cochannel_agents.core.protocol import draw

POWER_DBM = SENT_DBM
"""The default, and what measured signals are taken to have been sent with."""
NOISE_DBM = -94.0
CARRIER_SENSE_DBM = -82.0
"""Both are in 20 MHz."""
UNHEARD = 1e-30
"""The gain of a direction that was not heard. It is above 0, so that it has a logarithm."""


@dataclass(frozen=True)
class AirModel:
    throughput: str | None = None
    """`shannon` or `csma`. None is `shannon`, for only those networks and runs that need it."""
    power: float = POWER_DBM
    noise: float = NOISE_DBM
    client_distance: float = 1.0
    shadowing: float = 0.0
    directed: bool = False
    seed: int = 0
    """Of the shadowing."""

    def key(self, cell: str) -> int:
        """A pair's shadowing follows from their keys, so not from their order or other cells."""
        return draw("shadowing", self.seed, cell)

    def shadow(self, one: str, other: str) -> float:
        return float(self.shadows([self.key(one)], [self.key(other)])[0, 0])

    def shadows(self, rows: Any, columns: Any) -> Any:
        """For each pair of these keys, the factor on its gain. It is the same both ways."""
        import numpy as np

        a, b = np.array(rows, np.uint64)[:, None], np.array(columns, np.uint64)
        half = np.uint64(32)
        # SplitMix64 (Steele et al. 2014) scrambles the pair into two uniform numbers, and the
        # transform of Box and Muller makes a normal one of those.
        bits = np.minimum(a, b) << half | np.maximum(a, b)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
        high, low = ((bits >> half) + 0.5) / 2**32, bits.astype(np.uint32) / 2**32
        normal = np.sqrt(-2 * np.log(high)) * np.cos(2 * np.pi * low)
        return 10 ** (self.shadowing * normal / 10)
