"""Throughput under carrier sense: who contends with whom. `contention` has the model itself."""

import functools
from typing import NamedTuple

import numpy as np

from cochannel.air.contention import Contenders, solved
from cochannel.air.gains import CHUNK, Floats, Gains, Indices
from cochannel.air.occupancy import Occupancy, decibels
from cochannel.networks.air_model import CARRIER_SENSE_DBM, NOISE_DBM
from cochannel_agents.core.air import Felt
from cochannel_agents.core.spectrum import BASE_WIDTH

_FAINT = 0.2
"""A signal under this share of the usual noise, or of a lower one, is left out: -101 dBm."""
_FEWEST_ROWS = 32
"""Receivers whose signals are worked out together."""
_REMEMBERED_RADIOS = 500_000


class _Scored(NamedTuple):
    cells: Indices
    channels: Indices
    mbps: Floats
    sinr: Floats
    busy: Floats


class Csma:
    def __init__(self, gains: Gains) -> None:
        self._gains = gains
        ids = gains.network.ids
        self._ranks = np.argsort(sorted(range(len(ids)), key=ids.__getitem__))
        # Most changes leave most channels as they were, and learners come back to the same sets.
        self._remembered = functools.lru_cache(max(64, _REMEMBERED_RADIOS // (len(ids) + 50)))(
            self._score
        )

    def throughputs(self, on: Occupancy) -> tuple[Indices, Indices, Floats]:
        groups = {_entangled(channel, on) for channel in on.channels()}
        scored = [self._of(group, on)[:3] for group in sorted(groups) or [()]]
        cells, channels, rates = map(np.concatenate, zip(*scored, strict=True))
        return cells, channels, rates

    def feel(self, cell: int, channel: int, on: Occupancy) -> Felt:
        found = self._of(_entangled(channel, on), on)
        i = found.cells.tolist().index(cell)
        return Felt(found.mbps.item(i), decibels(found.sinr.item(i)), found.busy.item(i))

    def _of(self, channels: tuple[int, ...], on: Occupancy) -> _Scored:
        cells, places = on.radios(channels)
        order = np.argsort(self._ranks[cells], kind="stable")  # So a file's order changes nothing.
        cells, places = cells[order], places[order]
        return self._remembered(channels, *(a.tobytes() for a in (cells, places, on.powers[cells])))

    def _score(self, channels: tuple[int, ...], *radios: bytes) -> _Scored:
        cells, places = (np.frombuffer(each, np.intp) for each in radios[:2])
        spectrum, overlap = self._gains.network.spectrum, np.eye(len(channels))
        widths = np.ones(len(channels))
        if spectrum and channels:
            overlap[:] = [[spectrum.overlap(a, b) for b in channels] for a in channels]
            widths[:] = [spectrum.width_of(channel) / BASE_WIDTH for channel in channels]
        group = self._contenders(cells, places, np.frombuffer(radios[2]), overlap, widths)
        if (turns := solved(group)) is None:
            from cochannel.air.sampling import sampled  # Loads numba.

            turns = sampled(group)
        busy = turns.busy.clip(0, 1)
        mbps = (1 - busy) * turns.mbps * widths[places]
        sinr = group.signals / (turns.interference + group.noise)
        return _Scored(cells, np.array(channels, np.intp)[places], mbps, sinr, busy)

    def _contenders(
        self, cells: Indices, places: Indices, powers: Floats, overlap: Floats, widths: Floats
    ) -> Contenders:
        gains, noise = self._gains, self._gains.network.air.noise
        faint = _FAINT * gains.level(min(noise, NOISE_DBM))
        pairs, chunks = [], min(1 + len(cells) ** 2 // CHUNK, 1 + len(cells) // _FEWEST_ROWS)
        for rows in np.array_split(gains.by_place(cells), chunks):
            near = np.arange(len(cells))
            if chunks > 1:
                near = gains.may_reach(cells[rows], cells, faint / powers.max())
            sent = (
                overlap[places[rows, None], places[near]]
                * powers[near]
                / widths[places[rows], None]
            )
            both = [each * sent for each in gains.to_both(cells[rows], cells[near])]
            sensed, interference = (np.where(each < faint, 0, each) for each in both)
            at = receivers, senders = np.nonzero(sensed + interference)
            pairs.append((near[senders], rows[receivers], sensed[at], interference[at]))
        signals = powers * gains.own[cells] * gains.at_one_metre / widths[places]
        levels = gains.level(noise), gains.level(CARRIER_SENSE_DBM)
        return Contenders(signals, *levels, *map(np.concatenate, zip(*pairs, strict=True)))


def _entangled(channel: int, on: Occupancy) -> tuple[int, ...]:
    """The channels in use that overlap this one, those that overlap them, and so on."""
    found = [channel]
    for known in found:
        found += [other for other, _ in on.overlapping(known) if other not in found]
    return tuple(sorted(found))
