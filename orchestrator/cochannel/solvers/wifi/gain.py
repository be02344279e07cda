"""The gain against the number of changes: the points that are tried, and their rows."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from cochannel.solvers.budget import Budget
from cochannel.solvers.wifi.choices import Picks

if TYPE_CHECKING:
    from cochannel.solvers.wifi.throughput import Rates

_EACH_UP_TO = 12
_SHARE = 0.25
"""Of the time that the plan itself has left over."""


class Point(NamedTuple):
    changes: int
    """At most."""
    picks: Picks
    proven: bool


def steps_to(changes: int) -> list[int]:
    """Limits below `changes`: each of the first few, and then round numbers."""
    if changes <= _EACH_UP_TO:
        return list(range(changes))
    ladder = [digit * 10**power for power in range(7) for digit in (1, 2, 5)]
    if changes <= 100:
        ladder += [3, 4, 15, 30, 40, 75]
    return [0, *sorted(step for step in ladder if step < changes)]


def curve_budget(left: Budget) -> Budget:
    return left.share(_SHARE)


def gain_rows(rates: "Rates", points: Iterable[Point]) -> list[dict[str, object]]:
    return [
        {
            "changes": changes,
            "conflicts": rates.choices.conflicts(picks),
            "throughput_mbps": round(rates.total(picks), 6),
            "proven": proven,
        }
        for changes, picks, proven in points
    ]
