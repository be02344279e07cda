"""A network in the form that the solvers for demands and separations use.

A set of channels is an integer with a bit for each. A negative one goes on without end.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from itertools import count as counting
from typing import NamedTuple, TypeAlias

from cochannel.inputs.values import MAX_CHANNEL
from cochannel.networks.model import Network

Plan: TypeAlias = list[list[int]]
"""Each cell's channels, by index."""

ENDLESS = -2
"""Channels 1, 2, 3 and so on."""


def mask_of(channels: Iterable[int]) -> int:
    ordered = sorted(channels)
    digits = bytearray(b"0" * (ordered[-1] + 1 if ordered else 1))
    for channel in ordered:
        digits[~channel] = ord("1")
    return int(digits, 2)


def between(low: int, high: int) -> int:
    """The channels from `low` to `high`, both included."""
    return (2 << high) - (1 << max(low, 0)) if high >= max(low, 0) else 0


def lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def channels_in(mask: int) -> Iterator[int]:
    while mask:
        bit = mask & -mask
        yield bit.bit_length() - 1
        mask ^= bit


def used(plan: Plan) -> set[int]:
    return {channel for channels in plan for channel in channels}


def span_of(plan: Plan) -> int:
    channels = used(plan)
    return max(channels) - min(channels) + 1 if channels else 0


class Call(NamedTuple):
    """What is placed in one step: one channel of a cell, or cells that exact separations tie."""

    cells: tuple[int, ...]
    shapes: tuple[tuple[int, ...], ...] = ((0,),)
    """The ways to lay the cells out, as offsets from the lowest. None may exist."""


class Kinds(NamedTuple):
    """The distinct calls, as a graph in which each is also its own neighbour."""

    calls: list[Call]
    copies: list[int]
    near: list[list[int]]
    degrees: list[int]
    """The copies of all that are near."""


@dataclass(frozen=True)
class Problem:
    demand: list[int]
    own: list[int]
    """The separation within each cell."""
    gaps: list[dict[int, int]]
    """For each cell, the least distance to each of its neighbours."""
    allowed: list[int]
    ties: list[tuple[int, int, int]] = field(default_factory=list)
    """Two cells, and the exact distance between them."""

    @classmethod
    def of(cls, network: Network, band: int = ENDLESS, *, weighted: bool = True) -> "Problem":
        """With `weighted`, constraints that have a penalty must hold too; else they are dropped."""
        cells = network.cells
        masks = {each: mask_of(each) for each in {cell.allowed for cell in cells} if each}
        allowed = [masks[cell.allowed] if cell.allowed else -1 for cell in cells]
        for i, cell in enumerate(cells):
            if weighted and cell.preference and cell.demand:
                allowed[i] &= 1 << cell.preference.channel
            if cell.allowed is None or band != ENDLESS:  # A cell may list channel 0.
                allowed[i] &= band
        gaps: list[dict[int, int]] = [{} for _ in cells]
        ties = []
        for a, b, distance, exact, penalty in network.constraints:
            if (weighted or penalty is None) and cells[a].demand and cells[b].demand:
                if exact:
                    ties.append((a, b, distance))
                if distance > gaps[a].get(b, 0):
                    gaps[a][b] = gaps[b][a] = distance
        return cls([c.demand for c in cells], [c.separation for c in cells], gaps, allowed, ties)

    def __len__(self) -> int:
        return len(self.demand)

    @cached_property
    def band(self) -> int:
        """The channels that some cell may use."""
        band = 0
        for mask, demand in zip(self.allowed, self.demand, strict=True):
            band |= mask if demand else 0
        return band

    @cached_property
    def uniform(self) -> bool:
        """Whether all cells share one unbroken band, so that any plan can slide along it."""
        band = self.band
        unbroken = not (band + (band & -band)) & band
        return unbroken and all(
            m == band for m, d in zip(self.allowed, self.demand, strict=True) if d
        )

    @cached_property
    def calls(self) -> list[Call]:
        partners: dict[int, list[tuple[int, int]]] = {}
        for a, b, distance in self.ties:
            partners.setdefault(a, []).append((b, distance))
            partners.setdefault(b, []).append((a, distance))
        calls: list[Call] = []
        tied: set[int] = set()
        for cell, demand in enumerate(self.demand):
            if cell not in partners:
                calls += [Call((cell,))] * demand
            elif cell not in tied:
                calls.append(self._tied_call(cell, partners))
                tied.update(calls[-1].cells)
        return calls

    @cached_property
    def kinds(self) -> Kinds:
        copies = Counter(self.calls)
        kind_of = {cell: kind for kind, call in enumerate(copies) for cell in call.cells}
        near = [
            sorted({kind, *(kind_of[other] for cell in call.cells for other in self.gaps[cell])})
            for kind, call in enumerate(copies)
        ]
        counts = list(copies.values())
        degrees = [sum(counts[other] for other in others) for others in near]
        return Kinds(list(copies), counts, near, degrees)

    @cached_property
    def slots(self) -> list[list[int]]:
        """For each call, its places in a list that has an item for each channel of each cell."""
        unused = [counting(first) for first in accumulate(self.demand, initial=0)]
        return [[next(unused[cell]) for cell in call.cells] for call in self.calls]

    @cached_property
    def hardest_first(self) -> list[Call]:
        """The calls with fewest channels to choose from, and among those the most pressed."""
        choice = [mask.bit_count() if mask >= 0 else MAX_CHANNEL for mask in self.allowed]
        return sorted(
            self.calls, key=lambda call: min((choice[c], -self.pressure[c]) for c in call.cells)
        )

    @cached_property
    def pressure(self) -> list[int]:
        """For each cell, about how many channels the calls around it rule out."""
        return [
            (self.demand[cell] - 1) * self.own[cell]
            + sum(gap * self.demand[other] for other, gap in others.items())
            for cell, others in enumerate(self.gaps)
        ]

    @cached_property
    def size(self) -> int:
        """The steps in placing every call once."""
        return sum(d * (4 + len(others)) for d, others in zip(self.demand, self.gaps, strict=True))

    @cached_property
    def rings(self) -> list[list[tuple[int, list[int]]]]:
        """For each cell, itself and its neighbours, grouped by their separation from it."""
        rings = []
        for cell, gaps in enumerate(self.gaps):
            groups = {self.own[cell]: [cell]}
            for other, gap in gaps.items():
                groups.setdefault(gap, []).append(other)
            rings.append(list(groups.items()))
        return rings

    @cached_property
    def widest(self) -> int:
        """The largest separation."""
        own = (own for own, demand in zip(self.own, self.demand, strict=True) if demand > 1)
        return max([1, *own, *(max(gaps.values(), default=1) for gaps in self.gaps)])

    def within_reach(self, widest: int = 0, listed: int = 0) -> int:
        """The band or, if it has no end, as much of it as any objective can need.

        Above the channels that are named, a gap wider than every separation can be closed up to it.
        """
        if self.band >= 0:
            return self.band
        listed = max(listed, *(mask.bit_length() for mask in self.allowed))
        top = listed + sum(self.demand) * max(widest, self.widest)
        return self.band & between(0, min(top, MAX_CHANNEL))

    def room_around(self, plan: Plan) -> int:
        """The band up to some way above a plan."""
        return (
            self.band & between(0, min(2 * max(used(plan)) + self.widest, MAX_CHANNEL))
            if self.band < 0
            else self.band
        )

    def admits(self, plan: Plan) -> bool:
        """Whether a plan from elsewhere is complete and valid, and so can be started from."""
        for cell, channels in enumerate(plan):
            if len(channels) != self.demand[cell] or mask_of(channels) & ~self.allowed[cell]:
                return False
            if any(b - a < self.own[cell] for a, b in pairwise(sorted(channels))):
                return False
            for other, gap in self.gaps[cell].items():
                if any(abs(a - b) < gap for a in channels for b in plan[other]):
                    return False
        return all(abs(plan[a][0] - plan[b][0]) == distance for a, b, distance in self.ties)

    def unspaced(self) -> "Problem":
        """The same cells with channels that only have to differ. It needs no more of them."""
        gaps = [dict.fromkeys(others, 1) for others in self.gaps]
        return Problem(self.demand, [1] * len(self), gaps, [ENDLESS] * len(self))

    def _tied_call(self, first: int, partners: dict[int, list[tuple[int, int]]]) -> Call:
        cells, layouts = [first], [{first: 0}]
        for cell in cells:
            for other, distance in partners[cell]:
                if other not in cells:
                    cells.append(other)
                    steps = sorted({distance, -distance}, reverse=True)
                    layouts = [at | {other: at[cell] + step} for at in layouts for step in steps]
                layouts = [at for at in layouts if abs(at[cell] - at[other]) == distance]
        shapes = [
            tuple(at[cell] - min(at.values()) for cell in cells)
            for at in layouts
            if all(abs(at[a] - at[b]) >= self.gaps[a].get(b, 0) for a in cells for b in cells)
        ]
        return Call(tuple(cells), tuple(shapes))
