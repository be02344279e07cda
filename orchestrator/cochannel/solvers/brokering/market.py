"""The stations' requests, with sets of channels as bit masks. Bit k is the band's k-th channel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cochannel.errors import InputError
from cochannel.networks.model import Network
from cochannel.networks.providers import PAPER_BAND, refusal
from cochannel.solvers.problem import channels_in

MAX_PAIRS = 25_000_000
"""Of a station and a channel. The searches keep a table of them."""

Masks = list[int]

places = channels_in
"""Here the bits of a mask are places in the band."""


@dataclass(frozen=True)
class Market:
    """A request that is refused stands here as one for nothing."""

    band: Sequence[int]
    neighbours: Sequence[Sequence[int]]
    least: list[int]
    most: list[int]
    """No more than the station may use."""
    allowed: Masks
    provider: list[int]
    entitled: list[float]
    """By provider: its weight times the sum of its maximums."""
    groups: list[list[int]]

    @classmethod
    def of(cls, network: Network, channels: Sequence[int] | None) -> "Market":
        band, cells = sorted(channels or PAPER_BAND), network.cells
        check_size(len(cells), len(band))
        place = {channel: k for k, channel in enumerate(band)}
        masks = {
            allowed: sum(1 << place[c] for c in (allowed or band) if c in place)
            for allowed in {cell.allowed for cell in cells}
        } | {(): 0}
        allowed = [masks[cell.allowed] for cell in cells]
        heard = [refusal(cell.demand, cell.most, len(band)) is None for cell in cells]
        least = [cell.demand * yes for cell, yes in zip(cells, heard, strict=True)]
        asked = [cell.most * yes for cell, yes in zip(cells, heard, strict=True)]
        most = [min(top, mask.bit_count()) for top, mask in zip(asked, allowed, strict=True)]
        names = {name: p for p, name in enumerate(dict.fromkeys(cell.owner for cell in cells))}
        entitled = [0.0] * len(names)
        for cell, top in zip(cells, asked, strict=True):
            entitled[names[cell.owner]] += top * network.weights.get(cell.owner, 1.0)
        groups = [[cell for cell in group if most[cell]] for group in network.groups.values()]
        provider = [names[cell.owner] for cell in cells]
        groups = [group for group in groups if len(group) > 1]
        return cls(band, network.neighbours, least, most, allowed, provider, entitled, groups)

    @cached_property
    def links(self) -> list[set[int]]:
        return [set(others) for others in self.neighbours]

    def masks(self, plan: Sequence[Sequence[int]]) -> Masks:
        """Channels outside the band are dropped."""
        bit = {channel: 1 << k for k, channel in enumerate(self.band)}
        return [sum(bit.get(channel, 0) for channel in set(channels)) for channels in plan]

    def plan(self, held: Masks) -> list[list[int]]:
        return [[self.band[k] for k in places(mask)] for mask in held]

    def score(self, held: Masks) -> tuple[int, int]:
        """Higher is better: the shortfall, negated, and then what is served beyond the minimums."""
        spare = [mask.bit_count() - least for mask, least in zip(held, self.least, strict=True)]
        return sum(each for each in spare if each < 0), sum(each for each in spare if each > 0)


def check_size(stations: int, channels: int) -> None:
    if stations * channels > MAX_PAIRS:
        raise InputError(
            f"{stations:,} stations on {channels:,} channels are too many: their product may be "
            f"{MAX_PAIRS:,} at most. Give fewer --channels"
        )
