"""Who transmits on which channels, and with what power."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from cochannel.air.gains import Floats, Indices
from cochannel_agents.core.air import NO_SIGNAL_DB
from cochannel_agents.core.spectrum import Spectrum


def decibels(ratio: float) -> float:
    return max(NO_SIGNAL_DB, 10 * math.log10(ratio)) if ratio else NO_SIGNAL_DB


class Occupancy:
    """Cells are given by their indices. A cell on several channels has a radio on each."""

    def __init__(self, spectrum: Spectrum | None, powers: Floats) -> None:
        self.spectrum = spectrum
        self.powers = powers.copy()
        self.tuned: list[Sequence[int]] = [()] * len(powers)
        self._users: defaultdict[int, set[int]] = defaultdict(set)
        self._sent: dict[int, Floats] = {}

    def tune(self, cell: int, channels: Sequence[int]) -> None:
        for channel in self.tuned[cell]:
            self._users[channel].discard(cell)
            if channel in self._sent:
                self._sent[channel][cell] = 0
        self.tuned[cell] = channels
        for channel in channels:
            self._users[channel].add(cell)
            if channel in self._sent:
                self._sent[channel][cell] = self.powers[cell]

    def set_power(self, cell: int, power: float) -> None:
        self.powers[cell] = power
        self.tune(cell, self.tuned[cell])

    def channels(self) -> list[int]:
        """Those in use."""
        return sorted(channel for channel, users in self._users.items() if users)

    def overlapping(self, channel: int) -> list[tuple[int, float]]:
        """The channels that a receiver on this one takes in, each with the share of its power."""
        if self.spectrum is None:
            return [(channel, 1.0)]
        shares = ((c, self.spectrum.overlap(channel, c)) for c, on in self._users.items() if on)
        return [(other, share) for other, share in shares if share]

    def radios(self, channels: Sequence[int]) -> tuple[Indices, Indices]:
        """Of each radio on these channels: its cell, and the place of its channel among them."""
        users = [sorted(self._users[channel]) for channel in channels]
        cells = np.array([cell for own in users for cell in own], np.intp)
        return cells, np.repeat(np.arange(len(users)), list(map(len, users)))

    def sent(self, channel: int) -> Floats:
        """The power of every cell on this channel, and 0 for the others."""
        if channel not in self._sent:
            users = list(self._users[channel])
            self._sent[channel] = np.zeros(len(self.powers))
            self._sent[channel][users] = self.powers[users]
        return self._sent[channel]
