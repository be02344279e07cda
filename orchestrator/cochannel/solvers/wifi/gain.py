"""The gain against the number of changes: the points that are tried, and their rows."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from cochannel.air.medium import figures_of, interference_keys, throughputs
from cochannel.solvers.budget import Budget
from cochannel.solvers.wifi.choices import Choices, Picks

_EACH_UP_TO = 12
MOST_CSMA_CELLS = 300
"""On larger networks, scoring every point by `csma` would take longer than the plan itself."""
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


def gain_rows(choices: Choices, points: Iterable[Point]) -> list[dict[str, object]]:
    return [
        {
            "changes": changes,
            "conflicts": choices.conflicts(picks),
            **_throughput(choices, picks),
            "proven": proven,
        }
        for changes, picks, proven in points
    ]


def _throughput(choices: Choices, picks: Picks) -> Mapping[str, float | None]:
    network = choices.network
    plan = dict(zip(network.ids, choices.plan(picks), strict=True))
    heard = interference_keys(network, plan)
    if network.air.throughput == "csma" and len(network.cells) > MOST_CSMA_CELLS:
        return {**dict.fromkeys(figures_of([])), **heard}
    each = throughputs(network, plan)
    return {**figures_of([each[cell] for cell in network.own]), **heard}
