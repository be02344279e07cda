"""What the APs that may move can choose from. A plan gives each a place in `channels`."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cochannel.networks.model import Network
from cochannel.networks.wifi.channels import apart, is_second_best

Picks: TypeAlias = NDArray[np.int64]

NOWHERE = -1


class Choices:
    """With `staying`, an AP may keep a present channel that is none of those `listed`.

    With `own_widths`, it may take only those that are as wide as it is.
    """

    def __init__(
        self, network: Network, listed: Sequence[int], staying: bool, own_widths: bool | None = None
    ) -> None:
        cells, spectrum = network.cells, network.spectrum
        today = {cell.channel for cell in cells if cell.channel is not None}
        self.network = network
        if spectrum:  # Ties go to the channel that comes first.
            listed = sorted(listed, key=lambda channel: is_second_best(spectrum, channel))
        self.channels = [*listed, *sorted(today.difference(listed))]
        self.place = place = {channel: i for i, channel in enumerate(self.channels)}
        self.free = [i for i, cell in enumerate(cells) if not cell.fixed]
        self.everyone = np.array(
            [NOWHERE if cell.channel is None else place[cell.channel] for cell in cells], np.int64
        )
        self.present: Picks = self.everyone[self.free]
        self.clash = np.eye(len(place), dtype=np.int64)
        like_listed = np.zeros(len(place), bool)
        if spectrum:
            self.clash[:] = [[spectrum.conflict(a, b) for b in place] for a in place]
            blocks = set(map(spectrum.parts, listed))
            like_listed[:] = [spectrum.parts(channel) in blocks for channel in place]
        self.allowed = np.zeros((len(self.free), len(place)), bool)
        self.allowed[:, : len(listed)] = True
        self.second_best = np.zeros(self.allowed.shape, bool)
        """For each AP, the channels that it moves to only if that makes for a better plan."""
        if spectrum:
            self.second_best[:] = [is_second_best(spectrum, channel) for channel in place]
            self.second_best &= np.arange(len(place)) != self.present[:, None]
        if spectrum and own_widths:
            widths = np.array(list(network.widths.values()))
            self.allowed &= widths[:, None] == list(map(spectrum.width_of, place))
        keeps = np.flatnonzero((self.present != NOWHERE) & (staying | like_listed[self.present]))
        self.allowed[keeps, self.present[keeps]] = True

        rank = {cell: i for i, cell in enumerate(self.free)}
        self.near = [[rank[b] for b in network.neighbours[a] if b in rank] for a in self.free]
        pairs = [(rank[a], rank[b]) for a, b in network.links if a in rank and b in rank]
        self.pairs = np.array(pairs, np.int64).reshape(-1, 2)
        self.against_fixed = np.zeros(self.allowed.shape, np.int64)
        self.among_fixed = 0
        for a, b in network.links if len(rank) < len(cells) else ():
            if a not in rank and b not in rank:
                self.among_fixed += int(self.clash[self.everyone[a], self.everyone[b]])
            elif a not in rank or b not in rank:
                own, other = (a, b) if a in rank else (b, a)
                self.against_fixed[rank[own]] += self.clash[self.everyone[other]]

    def __len__(self) -> int:
        return len(self.free)

    @cached_property
    def room(self) -> int:
        """The most APs that can all be neighbours with no conflict."""
        usable = (self.channels[i] for i in np.flatnonzero(self.allowed.any(axis=0)))
        return len(apart(self.network.spectrum, usable))

    def table(self, picks: Picks) -> Picks:
        """The conflicts that each AP would have on each channel. `NOWHERE` causes none."""
        found = self.against_fixed.copy()
        for own, other in (self.pairs.T, self.pairs.T[::-1]):
            on = picks[other] != NOWHERE
            users = np.zeros(found.shape, np.int64)
            np.add.at(users, (own[on], picks[other[on]]), 1)
            found += users @ self.clash if self.network.spectrum else users
        return found

    def conflicts(self, picks: Picks) -> int:
        between = self.clash[picks[self.pairs[:, 0]], picks[self.pairs[:, 1]]].sum()
        fixed = self.against_fixed[np.arange(len(self)), picks].sum()
        return int(between + fixed) + self.among_fixed

    def moved(self, picks: Picks) -> NDArray[np.bool_]:
        """An AP with no present channel has none to leave."""
        return np.asarray((picks != self.present) & (self.present != NOWHERE))

    def onto_second_best(self, picks: Picks) -> NDArray[np.bool_]:
        return self.second_best[np.arange(len(self)), picks]

    def score(self, picks: Picks) -> tuple[int, int, int]:
        moved, second_best = self.moved(picks), self.onto_second_best(picks)
        return self.conflicts(picks), int(moved.sum()), int(second_best.sum())

    def first(self) -> Picks:
        """The present plan. An AP that cannot stay takes the channel with the fewest conflicts."""
        stays = self.allowed[np.arange(len(self)), self.present] & (self.present != NOWHERE)
        picks = np.where(stays, self.present, NOWHERE)
        table = self.table(picks)
        for cell in sorted(np.flatnonzero(~stays), key=lambda cell: -len(self.near[cell])):
            picks[cell] = np.where(self.allowed[cell], table[cell], np.inf).argmin()
            table[self.near[cell]] += self.clash[picks[cell]]
        return picks

    def picks_of(self, plan: Sequence[Sequence[int]] | None) -> Picks | None:
        """None unless the plan is one that could be chosen."""
        own = [plan[cell] for cell in self.free] if plan else [[]]
        if not all(len(each) == 1 and each[0] in self.place for each in own):
            return None
        picks = np.array([self.place[channel] for (channel,) in own], np.int64)
        return picks if self.allowed[np.arange(len(self)), picks].all() else None

    def with_fixed(self, picks: Picks) -> Picks:
        everyone = self.everyone.copy()
        everyone[self.free] = picks
        return everyone

    def plan(self, picks: Picks) -> list[list[int]]:
        return [[self.channels[place]] for place in self.with_fixed(picks)]
