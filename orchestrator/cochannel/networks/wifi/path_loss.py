"""Path loss by distance and by the floors between two cells.

Every model is kept as curves that are straight between their knots, in dB over the logarithm of
the distance. That is exact for the built-in ones, and lets a user's be stored and sent as numbers.
"""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.core.geometry import MIN_DISTANCE

FLOOR_HEIGHT_M = 3.0
MOST_DB = 2_000.0
"""No gain is then rounded to 0."""

_DECADES = 14.0
"""Beyond the largest distance between two coordinates."""
_BREAKPOINT_M = {"office": 10.0, "home": 5.0}
_ITU = {
    ("office", False): (30, 14),
    ("office", True): (31, 16),
    ("home", False): (28, 10),
    ("home", True): (30, 13),
}
"""ITU-R P.1238: N and the loss of a floor, at 2.4 GHz and at 5.2 GHz. A home is an apartment."""


class Curve(NamedTuple):
    decades: tuple[float, ...]
    """Logarithms of metres, ascending from 0."""
    losses: tuple[float, ...]

    def at(self, metres: float) -> float:
        return _between(math.log10(max(metres, MIN_DISTANCE)), self.decades, self.losses)

    def reach(self, loss: float) -> float:
        """The greatest distance with at most this loss."""
        if loss >= self.losses[-1]:
            return math.inf
        return math.pow(10, _between(loss, self.losses, self.decades))


def _between(x: float, xs: tuple[float, ...], ys: tuple[float, ...]) -> float:
    i = bisect.bisect(xs, x)
    if i in (0, len(xs)):
        return ys[-1 if i else 0]
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


@dataclass(frozen=True)
class PathLoss:
    curves: tuple[Curve, ...]
    """For 0, 1, 2 and so on floors between."""
    floor_height: float = FLOOR_HEIGHT_M
    relative: bool = False
    """The loss counts from that at 1 m, which is taken to be that of free space."""

    def loss(self, across: float, floors: int) -> float:
        """In dB. `across` is the distance on the plan."""
        return self.curves[floors].at(math.hypot(across, floors * self.floor_height))

    def gain(self, across: float, floors: int) -> float:
        return math.pow(10, -min(self.loss(across, floors), MOST_DB) / 10)


def free_space_db(ghz: float) -> float:
    """At 1 m."""
    return 40.05 + 20 * math.log10(ghz / 2.4)


def built_in_curve(model: str, kind: str, ghz: float, floors: int, each: float | None) -> Curve:
    """`each` replaces the model's own loss of a floor. Walls are not counted."""
    slope, floor = _ITU[kind if model == "itu" else "office", ghz > 3]
    through = floors * (floor if each is None else each)
    if model == "tgax":
        if each is None:
            through = 18.3 * math.pow(floors, (floors + 2) / (floors + 1) - 0.46)
        start, bend = free_space_db(ghz) + through, math.log10(_BREAKPOINT_M[kind])
        end = start + 20 * bend + 35 * (_DECADES - bend)
        return Curve((0.0, bend, _DECADES), (start, start + 20 * bend, end))
    if model == "itu":
        start = 20 * math.log10(1000 * ghz) - 28 + through
        return Curve((0.0, _DECADES), (start, start + slope * _DECADES))
    return Curve((0.0, _DECADES), (float(through), through + 10 * float(kind) * _DECADES))
