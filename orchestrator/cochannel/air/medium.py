"""The air of one network as it stands, and what each cell gets of it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from cochannel.air.csma import Csma
from cochannel.air.gains import Floats, Gains, relative
from cochannel.air.occupancy import Occupancy
from cochannel.air.shannon import Receivers, Shannon
from cochannel.errors import InputError
from cochannel.networks.model import Network
from cochannel_agents.core.air import SILENT, Felt
from cochannel_agents.core.protocol import Fact

_TUNED, _POWER, _TRANSMIT_POWER = Fact.TUNED, Fact.POWER, Fact.TRANSMIT_POWER
CHANGES = frozenset({_TUNED, _POWER, _TRANSMIT_POWER})
"""The facts that change the air."""


class Medium:
    """At first only the fixed cells transmit."""

    def __init__(self, network: Network) -> None:
        self._index = network.index
        self._gains = Gains(network)
        self._model = (Csma if network.air.throughput == "csma" else Shannon)(self._gains)
        self._on = Occupancy(network.spectrum, self._gains.powers)
        for cell in (cell for cell in network.cells if cell.fixed):
            self.tune(cell.id, (cell.channel or 0,))

    def tune(self, cell: str, channels: Sequence[int]) -> None:
        self._on.tune(self._index[cell], channels)

    def set_power(self, cell: str, dbm: float | None) -> None:
        """None is the power that the network gives it."""
        index = self._index[cell]
        self._on.set_power(index, self._gains.powers[index] if dbm is None else relative(dbm))

    def take(self, cell: str, fact: Fact, value: Any) -> None:
        """Follow a run's record."""
        if cell not in self._index:
            return
        if fact is _TUNED:
            self._on.tune(self._index[cell], value)
        elif fact is _TRANSMIT_POWER:
            self.set_power(cell, value)
        elif fact is _POWER:
            self.tune(cell, ())
            self.set_power(cell, None)

    def feel(self, cell: str) -> Felt:
        """Of a cell on one channel at most, as every protocol that observes is."""
        index = self._index[cell]
        channels = self._on.tuned[index]
        return self._model.feel(index, channels[0], self._on) if channels else SILENT

    def throughputs(self, taken: Mapping[str, Collection[int]] | None = None) -> Floats:
        """Each cell's Mbit/s. It gains nothing on the channels `taken` by primary users."""
        cells, channels, rates = self._model.throughputs(self._on)
        if taken:
            ids = self._gains.network.ids
            radios = zip(cells.tolist(), channels.tolist(), strict=True)
            rates = rates * [channel not in taken.get(ids[cell], ()) for cell, channel in radios]
        return np.bincount(cells, rates, len(self._index)).astype(float)

    def heard_dbm(self) -> dict[str, float]:
        """For each cell that transmits: the others' power on its channel, with the noise."""
        channels, gains = self._on.channels(), self._gains
        cells, places = self._on.radios(channels)
        receivers = Receivers(gains, channels)
        heard = receivers.interference(cells, places, self._on.powers)
        heard += receivers.noise[places] * receivers.at_one_metre
        dbm = 10 * np.log10(heard / gains.level(0))
        return {
            gains.network.ids[cell]: each for cell, each in zip(cells, dbm.tolist(), strict=True)
        }


def throughputs(
    network: Network,
    assignment: Mapping[str, Sequence[int]],
    powers: Mapping[str, float] | None = None,
    taken: Mapping[str, Collection[int]] | None = None,
) -> dict[str, float]:
    """Each cell's Mbit/s, summed over its channels. A cell that is left out is silent."""
    rates = _tuned(network, assignment, powers).throughputs(taken)
    return dict(zip(network.ids, rates.tolist(), strict=True))


def _tuned(
    network: Network, assignment: Mapping[str, Sequence[int]], powers: Mapping[str, float] | None
) -> Medium:
    if unknown := assignment.keys() - network.index.keys():
        raise InputError(f"the assignment names cell {min(unknown)!r}, which the network lacks")
    medium = Medium(network)
    for cell in network.ids:
        medium.tune(cell, assignment.get(cell, ()))
    for cell, dbm in (powers or {}).items():
        medium.set_power(cell, dbm)
    return medium


def figures_of(rates: Sequence[float]) -> dict[str, float]:
    """The fairness is Jain's index. Where nobody gets anything it is 0, not perfect."""
    total, squares = sum(rates), sum(rate * rate for rate in rates)
    return {
        "throughput_mbps": round(total, 6),
        "worst_throughput_mbps": round(min(rates, default=0.0), 6),
        "fairness": round(total * total / (len(rates) * squares), 6) if squares else 0.0,
    }


def interference_keys(
    network: Network,
    assignment: Mapping[str, Sequence[int]],
    powers: Mapping[str, float] | None = None,
) -> dict[str, float | None]:
    """Only measured signals on a Wi-Fi band have it. It is a mean of dBm, and not of milliwatts."""
    if not (network.spectrum and network.is_measured):
        return {}
    heard = _tuned(network, assignment, powers).heard_dbm()
    own = [heard[cell] for cell in network.own if cell in heard]
    return {"interference_dbm": round(sum(own) / len(own), 6) if own else None}
