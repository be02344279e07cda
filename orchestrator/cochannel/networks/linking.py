"""Links between cells that have positions."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any, TypeAlias

from cochannel.errors import InputError
from cochannel.inputs import limits
from cochannel_agents.core.geometry import (
    EARTH_RADIUS_M,
    Position,
    Tile,
    distance,
    home_tile,
    in_range,
    tiles_in_reach,
)

Areas: TypeAlias = Sequence[int] | None
"""As `Network.areas`."""

_FEW_CELLS = 5_000
_FEW_PAIRS = 20_000
"""Of cells in one map tile. Up to these two, trying each pair costs less than importing scipy."""

FIRST_CELLS = 50_000
"""How many cells of a longer list go to `check_first_cells`."""

_BATCH = 2_048


def link_by_position(
    positions: Sequence[Position],
    reach: float | None,
    geographic: bool,
    source: str,
    areas: Areas = None,
) -> tuple[tuple[int, int], ...]:
    """The sorted pairs within range, decided by the same test that the cells' radios use."""
    count = len(positions)
    if reach is None:
        if pair_count(areas or [0] * count) > limits.MAX_LINKS:
            raise _too_many_links("these", count, source)
        return tuple(_all_pairs(count, areas))
    if count > 4 * FIRST_CELLS:
        first = areas and areas[:FIRST_CELLS]
        check_first_cells(positions[:FIRST_CELLS], reach, geographic, source, first)
    if count <= _FEW_CELLS:
        tiles = [home_tile(position, reach, geographic) for position in positions]
        if pair_count(tiles) <= _FEW_PAIRS:
            links = tuple(_pairs_by_tile(positions, tiles, reach, geographic, areas))
            if len(links) > limits.MAX_LINKS:
                raise _too_many_links("these", count, source)
            return links
    return _near_pairs(positions, reach, geographic, source, areas)


def _pairs_by_tile(
    positions: Sequence[Position], tiles: list[Tile], reach: float, geographic: bool, areas: Areas
) -> Iterator[tuple[int, int]]:
    """Each cell is tried against the later ones in the tiles that its radio listens on."""
    members: defaultdict[Tile, list[int]] = defaultdict(list)
    for cell, tile in enumerate(tiles):
        members[tile].append(cell)
    for a, here in enumerate(positions):
        around = tiles_in_reach(here, reach, geographic)
        for b in sorted(b for tile in around for b in members[tile] if b > a):
            same_area = areas is None or areas[a] == areas[b]
            if same_area and in_range(distance(here, positions[b], geographic), reach):
                yield a, b


def pair_count(kinds: Iterable[Hashable]) -> int:
    """How many pairs are of one kind."""
    return sum(math.comb(count, 2) for count in Counter(kinds).values())


def _all_pairs(count: int, areas: Areas) -> Iterable[tuple[int, int]]:
    if areas is None:
        return combinations(range(count), 2)
    members = defaultdict(list)
    for cell, area in enumerate(areas):
        members[area].append(cell)
    return sorted(pair for cells in members.values() for pair in combinations(cells, 2))


def check_first_cells(
    positions: Sequence[Position],
    reach: float,
    geographic: bool,
    source: str,
    areas: Areas = None,
) -> None:
    """If the first cells alone have too many links, the rest need not be read."""
    refusal = _too_many_links("the first", len(positions), source)
    _index(positions, reach, geographic, areas, refusal)


def _near_pairs(
    positions: Sequence[Position], reach: float, geographic: bool, source: str, areas: Areas
) -> tuple[tuple[int, int], ...]:
    """A k-d tree finds the pairs. Only those at the very edge of the range need the exact test."""
    import numpy as np

    refusal = _too_many_links("these", len(positions), source)
    tree, radius = _index(positions, reach, geographic, areas, refusal)
    points = tree.data
    pairs = tree.query_pairs(radius, output_type="ndarray")
    pairs = pairs[np.lexsort((pairs[:, 1], pairs[:, 0]))]
    apart = np.sqrt(sum(np.square(axis[pairs[:, 0]] - axis[pairs[:, 1]]) for axis in points.T))
    kept = apart < radius * (1 - 1e-5) - 2e-6 * geographic
    for doubtful in np.flatnonzero(~kept):
        a, b = pairs[doubtful]
        kept[doubtful] = in_range(distance(positions[a], positions[b], geographic), reach)
    shared_ints = np.arange(len(points)).astype(object)  # One int per cell, not two per link.
    return tuple(zip(shared_ints[pairs[kept, 0]], shared_ints[pairs[kept, 1]], strict=True))


def _index(
    positions: Sequence[Position], reach: float, geographic: bool, areas: Areas, refusal: InputError
) -> tuple[Any, float]:
    """A k-d tree, and a radius in it that is barely above the range."""
    import numpy as np
    from scipy.spatial import KDTree

    points = np.array(positions, dtype=float)
    radius = min(reach, 4 * limits.MAX_COORDINATE) * (1 + 1e-6)
    if geographic:
        # Chords through the globe rank pairs as arcs do, with no seam at 180° or at the poles.
        points = EARTH_RADIUS_M * on_unit_sphere(points).T
        half_angle = min(radius / (2 * EARTH_RADIUS_M), math.pi / 2)
        radius = 2 * EARTH_RADIUS_M * math.sin(half_angle) + 1e-6
    if areas is not None:  # On an axis of their own, areas lie out of each other's range.
        points = np.column_stack((points, np.array(areas) * 2.0 * radius))
    tree = KDTree(points, balanced_tree=False)

    # Counting needs no memory, and stops as soon as the limit is passed.
    link_ends = 0
    for start in range(0, len(points), _BATCH):
        batch = points[tree.indices[start : start + _BATCH]]
        link_ends += KDTree(batch, balanced_tree=False).count_neighbors(tree, radius) - len(batch)
        if link_ends > 2 * limits.MAX_LINKS:
            raise refusal
    return tree, radius


def on_unit_sphere(degrees: Any) -> Any:
    """An array with a row for each of three axes, from one with a row for each position."""
    import numpy as np

    lon, lat = np.radians(degrees).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _too_many_links(which: str, count: int, source: str) -> InputError:
    return InputError(
        f"{which} {count:,} cells would have more than {limits.MAX_LINKS:,} links, which is the "
        "limit; give a shorter --range or fewer cells",
        source,
    )
