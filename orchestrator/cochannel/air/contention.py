"""Carrier sense: cells that hear each other take turns, and the others lower the rate.

Every cell always has a frame to send. It counts down a backoff while all that it hears adds up to
less than -82 dBm, and then holds the air for one frame. With exponential times that is a Markov
chain, whose states are the sets of cells that transmit (Boorstyn et al. 1987). Hearing need not
be mutual, so the chain has no product form: a small one is solved, and a large one is sampled.
"""

import math
from typing import NamedTuple

import numpy as np

from cochannel.air.gains import Floats, Indices

_SINR_DB = {6: 4, 9: 5, 12: 7, 18: 9, 24: 12, 36: 16, 48: 20, 54: 21}
"""What each rate of 802.11a needs: its sensitivity in the standard, which allows for -86 dBm."""
_PAYLOAD_BITS = 8 * 1500
_BACKOFF_US = 7.5 * 9


def _turn_us(mbps: int) -> float:
    """DIFS, the frame with its 36 bytes of headers, SIFS, and the acknowledgement."""

    def frame(bits: int, rate: int) -> int:
        return 20 + 4 * math.ceil((22 + bits) / (4 * rate))

    basic = max(rate for rate in (6, 12, 24) if rate <= mbps)
    return 34 + frame(_PAYLOAD_BITS + 8 * 36, mbps) + 16 + frame(8 * 14, basic)


THRESHOLDS = 10 ** (np.array([*_SINR_DB.values()]) / 10)
ALONE_MBPS = np.array([0, *(_PAYLOAD_BITS / (_turn_us(r) + _BACKOFF_US) for r in _SINR_DB)])
"""What a cell delivers on its own in 20 MHz, by how many thresholds its SINR reaches."""
RHO = _turn_us(54) / _BACKOFF_US
"""A turn on the air over the mean backoff."""

MOST_STATES = 512
"""Of a chain that is solved. Nine cells never have more."""
_MOST_BITS = 62


class Contenders(NamedTuple):
    """Radios on channels that overlap. All powers are on one scale, and for each 20 MHz."""

    signals: Floats
    """Of each at its own client."""
    noise: float
    carrier: float
    """A radio defers while it senses this much."""
    senders: Indices
    receivers: Indices
    sensed: Floats
    interference: Floats
    """For each pair that is not too faint: the sender's power at the other, and at its client."""


class Turns(NamedTuple):
    """For each radio."""

    busy: Floats
    """The share of the time that it defers."""
    mbps: Floats
    """What it would deliver if it never had to, at the SINRs that it has while it transmits."""
    interference: Floats
    """The mean at its client, while it transmits."""


def solved(group: Contenders) -> Turns | None:
    """Exactly. None if the chain has too many states."""
    count = len(group.signals)
    if count > _MOST_BITS:
        return None
    sensed, interference = np.zeros((2, count, count))
    sensed[group.senders, group.receivers] = group.sensed
    interference[group.senders, group.receivers] = group.interference
    # A state has a bit for each radio. Any that can come about does so by starts alone.
    bits = 1 << np.arange(count, dtype=np.int64)
    levels = [np.zeros(1, np.int64)]
    while len(last := levels[-1][:, None]):
        on = last & bits > 0
        levels.append(np.unique((last | bits)[~on & (on @ sensed < group.carrier)]))
        if sum(map(len, levels)) > MOST_STATES:
            return None
    states = np.sort(np.concatenate(levels))
    on = states[:, None] & bits > 0
    free = ~on & (on @ sensed < group.carrier)
    state, radio = np.nonzero(on | free)
    following = np.searchsorted(states, states[state] ^ bits[radio])
    flows = np.zeros((len(states), len(states)))
    flows[following, state] = np.where(on[state, radio], 1.0, RHO)
    flows -= np.diag(flows.sum(axis=0))
    flows[0] = 1  # One balance follows from the others, so its row says that the shares sum to 1.
    shares = np.linalg.solve(flows, np.eye(1, len(states))[0])
    heard, sending = on @ interference, shares[:, None] * on
    mbps = ALONE_MBPS[np.searchsorted(THRESHOLDS, group.signals / (heard + group.noise), "right")]
    means = [(sending * each).sum(axis=0) / sending.sum(axis=0) for each in (mbps, heard)]
    return Turns(shares @ ~(on | free), *means)
