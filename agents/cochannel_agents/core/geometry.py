"""Distances, path gain, and the map tiles on which cells find each other."""

import math
from typing import TypeAlias

Position: TypeAlias = tuple[float, float]
"""(x, y) on a plane, or (longitude, latitude) in degrees where a network is geographic."""

Tile: TypeAlias = tuple[int, int]

EARTH_RADIUS_M = 6_371_008.8
PATH_LOSS_EXPONENT = 2.4
MIN_DISTANCE = 1.0
"""Real site lists hold several access points at one spot, so gain is capped at this distance."""

_SLACK = 1 + 1e-9
"""Keeps cells that are exactly one range apart in reach of each other, in spite of rounding."""


def distance(a: Position, b: Position, geographic: bool) -> float:
    """Euclidean distance, or great-circle metres. Exactly symmetric in `a` and `b`."""
    if not geographic:
        return math.dist(a, b)
    across = math.sin(math.radians(abs(a[0] - b[0])) / 2) ** 2
    along = math.sin(math.radians(abs(a[1] - b[1])) / 2) ** 2
    squeeze = math.cos(math.radians(a[1])) * math.cos(math.radians(b[1]))
    return 2 * EARTH_RADIUS_M * math.asin(min(1.0, math.sqrt(along + squeeze * across)))


def in_range(apart: float, reach: float | None) -> bool:
    """Whether two cells at this distance are linked. Without a range, all are."""
    return reach is None or apart <= reach * _SLACK


def longest_link(reach: float | None) -> float:
    """The greatest distance that is `in_range`."""
    return math.inf if reach is None else reach * _SLACK


def path_gain(apart: float) -> float:
    """Received over transmitted power, as in Qin, Guo and Berry (2005)."""
    return math.pow(max(apart, MIN_DISTANCE), -PATH_LOSS_EXPONENT)


def home_tile(position: Position, reach: float | None, geographic: bool) -> Tile:
    """The tile that holds a position. Tiles are about one range wide."""
    if reach is None:
        return (0, 0)
    x, y = position
    if not geographic:
        return (math.floor(x / reach), math.floor(y / reach))
    height = _degrees(reach)
    row = math.floor(y / height)
    columns = _columns(row, height)
    return (math.floor(x / 360 * columns) % columns, row)


def tiles_in_reach(position: Position, reach: float | None, geographic: bool) -> list[Tile]:
    """Every tile that may hold a cell within range of a position."""
    if reach is None:
        return [(0, 0)]
    x, y = position
    if not geographic:
        return [(i, j) for i in _covering(x / reach, 1) for j in _covering(y / reach, 1)]
    height = _degrees(reach)
    if abs(y) + height * 1.001 >= 90:
        half_width = 180.0  # The range takes in a pole, and so every longitude.
    else:
        spread = math.sin(math.radians(height)) / math.cos(math.radians(y))
        half_width = math.degrees(math.asin(spread))
    tiles = set()
    for row in _covering(y / height, 1):
        columns = _columns(row, height)
        for column in _covering(x / 360 * columns, half_width / 360 * columns):
            tiles.add((column % columns, row))
    return sorted(tiles)


def _covering(centre: float, radius: float) -> range:
    radius *= 1 + 1e-6
    return range(math.floor(centre - radius), math.floor(centre + radius) + 1)


def _degrees(metres: float) -> float:
    return math.degrees(metres / EARTH_RADIUS_M)


def _columns(row: int, height: float) -> int:
    """Rows nearer a pole have fewer tiles, so that a tile is never narrower than it is high."""
    poleward = min(90.0, max(abs(row), abs(row + 1)) * height)
    return max(1, math.floor(360 * math.cos(math.radians(poleward)) / height))
