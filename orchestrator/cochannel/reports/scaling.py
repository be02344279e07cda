"""Places for a large graph that has none, by pivot MDS (Brandes and Pich, 2006)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

_PIVOTS = 20
_MOST_IN_A_RING = 8


def scaled_places(count: int, links: list[tuple[int, int]]) -> list[tuple[float, float]]:
    """Each component gets a square by its size. They lie in rows, the largest first."""
    ends = np.array(links, int).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(links)), (ends[0], ends[1])), (count, count)).tocsr()
    _, component = connected_components(graph, directed=False)
    parts = np.split(np.argsort(component, kind="stable"), np.bincount(component).cumsum()[:-1])
    places, chance = np.zeros((count, 2)), np.random.default_rng(0)
    x = y = height = 0.0
    for cells in sorted(parts, key=len, reverse=True):
        side = math.sqrt(len(cells))
        if x + side > 1.25 * math.sqrt(count):
            x, y, height = 0.0, y + height, 0.0
        if len(cells) > _MOST_IN_A_RING:
            own = _by_hops(graph[cells][:, cells], chance)
        else:
            angles = np.linspace(0, 2 * math.pi, len(cells), endpoint=False)
            own = np.column_stack([np.cos(angles), np.sin(angles)])
        own -= own.min(axis=0)
        places[cells] = own * 0.9 * side / (own.max() or 1.0) + (x, y)
        x, height = x + side, max(height, side)
    return [(a, b) for a, b in places.tolist()]


def _by_hops(graph: csr_matrix, chance: np.random.Generator) -> NDArray[np.float64]:
    """Each pivot is the cell farthest from those before it."""
    rows = [dijkstra(graph, directed=False, indices=0)]
    while len(rows) < min(_PIVOTS, graph.shape[0]):
        rows.append(dijkstra(graph, directed=False, indices=int(np.min(rows, axis=0).argmax())))
    # Hops are whole numbers, so many cells would otherwise share a spot.
    squares = (np.array(rows).T + chance.uniform(-0.5, 0.5, (graph.shape[0], len(rows)))) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    return np.array(axes[:, :2] * np.sqrt(weights[:2]))
