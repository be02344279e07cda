"""Hexagonal networks with two-band buffering, and the Philadelphia problems (Mandal).

Channels are s0 apart within a cell, s1 between adjacent cells and s2 between cells two apart.
"""

import math
from collections.abc import Sequence

from cochannel.inputs import limits
from cochannel.networks.generators.recipe import Recipe
from cochannel.networks.model import Cell, Network, Separation
from cochannel.networks.reading_options import Options

_ADJACENT = ((1, 0), (0, 1), (-1, 1))
_TWO_APART = ((2, 0), (1, 1), (0, 2), (-1, 2), (-2, 2), (-2, 1))
"""Steps in axial coordinates (q, r), to later cells only."""

_PHILADELPHIA_ROWS = ((2, 5), (0, 7), (-1, 6), (1, 3))
"""Each row's first q, and its length."""
_PHILADELPHIA_DEMANDS = (
    (8, 25, 8, 8, 8, 15, 18, 52, 77, 28, 13, 15, 31, 15, 36, 57, 28, 8, 10, 13, 8),
    (5, 5, 5, 8, 12, 25, 30, 25, 30, 40, 40, 45, 20, 30, 25, 15, 15, 30, 20, 20, 25),
)
_PHILADELPHIA_SEPARATIONS = ((5, 1, 1), (5, 2, 1), (7, 1, 1), (7, 2, 1))


def hexagons(recipe: Recipe, options: Options) -> Network:
    """Rows of equal length, every second one shifted half a cell to the right."""
    rows, columns = (recipe.within(key, 1, limits.MAX_CELLS) for key in ("rows", "columns"))
    limits.check_cell_count(rows * columns, recipe.source)
    s0 = recipe.within("s0", 1, limits.MAX_SEPARATION)
    s1, s2 = (recipe.within(key, 0, limits.MAX_SEPARATION) for key in ("s1", "s2"))
    links_each = len(_ADJACENT) * (s1 > 0) + len(_TWO_APART) * (s2 > 0)
    limits.check_link_count(rows * columns * links_each, recipe.source)
    recipe.check_total(rows * columns, options.demand)
    layout = [(-(r // 2), columns) for r in range(rows)]
    return _network(layout, recipe.demands(rows * columns), s0, s1, s2)


def philadelphia(recipe: Recipe, _: Options) -> Network:
    demands, separations = divmod(recipe.within("problem", 1, 8) - 1, 4)
    return _network(
        _PHILADELPHIA_ROWS, _PHILADELPHIA_DEMANDS[demands], *_PHILADELPHIA_SEPARATIONS[separations]
    )


def _network(
    rows: Sequence[tuple[int, int]], demands: Sequence[int], s0: int, s1: int, s2: int
) -> Network:
    places = [(first + i, r) for r, (first, length) in enumerate(rows) for i in range(length)]
    index = {place: i for i, place in enumerate(places)}
    pairs = sorted(
        Separation(i, index[q + dq, r + dr], distance)
        for (q, r), i in index.items()
        for steps, distance in ((_ADJACENT, s1), (_TWO_APART, s2))
        for dq, dr in steps
        if distance and (q + dq, r + dr) in index
    )
    return Network(
        tuple(
            Cell(str(i), (q + r / 2, -r * math.sqrt(3) / 2), demands[i], s0)
            for i, (q, r) in enumerate(places)
        ),
        tuple(pair[:2] for pair in pairs),
        separations=tuple(pair for pair in pairs if pair.distance > 1),
        listed=True,
        notes=(f"separations s0={s0}, s1={s1}, s2={s2}",),
    )
