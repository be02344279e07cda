"""What one cell needs: its demand, its allowed channels and its own constraints."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

MAX_CHANNEL = 100_000


class Rule(NamedTuple):
    """Keep at least, or exactly, `distance` from each channel of another cell."""

    cell: str
    distance: int
    exact: bool = False
    penalty: int | None = None

    def broken(self, mine: Iterable[int], theirs: Sequence[int]) -> bool:
        apart = (abs(a - b) for a in mine for b in theirs)
        return any(d != self.distance if self.exact else d < self.distance for d in apart)


class Needs(NamedTuple):
    demand: int = 1
    separation: int = 1
    allowed: tuple[tuple[int, int], ...] | None = None
    """Runs of channels, each as its first and its last."""
    preference: tuple[int, int] | None = None
    """A channel, and the penalty for not being on it."""
    rules: tuple[Rule, ...] = ()
    """Against a neighbour with no rule, channels must differ."""

    def rules_for(self, cell: str) -> list[Rule]:
        return [rule for rule in self.rules if rule.cell == cell] or [Rule(cell, 1)]

    def allows(self, channel: int) -> bool:
        return self.allowed is None or any(a <= channel <= b for a, b in self.allowed)

    def channels(self, band: Sequence[int] | None) -> Iterator[int]:
        """Those that it may use, in ascending order."""
        if band is not None:
            return filter(self.allows, band)
        runs = ((1, MAX_CHANNEL),) if self.allowed is None else self.allowed
        return itertools.chain.from_iterable(range(a, b + 1) for a, b in runs)

    def lowest(self, free: Iterable[int], held: Sequence[int] = ()) -> tuple[int, ...]:
        """Add the lowest of the free channels that keep its own separation, up to its demand."""
        taken = list(held)
        for channel in free if len(taken) < self.demand else ():
            if all(abs(channel - other) >= self.separation for other in reversed(taken)):
                taken.append(channel)
                if len(taken) == self.demand:
                    break
        return tuple(sorted(taken))


def runs_of(channels: Sequence[int]) -> tuple[tuple[int, int], ...]:
    """Ascending channels, as `Needs.allowed` holds them."""
    groups = itertools.groupby(enumerate(channels), key=lambda each: each[1] - each[0])
    return tuple((run[0][1], run[-1][1]) for run in (list(group) for _, group in groups))


def shadow(channels: Iterable[int], distance: int) -> set[int]:
    """The channels that are closer than `distance` to one of these."""
    return {near for c in channels for near in range(c - distance + 1, c + distance)}
