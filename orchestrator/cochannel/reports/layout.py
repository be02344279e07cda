"""A run's network, laid out for the page."""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from cochannel.errors import InputError
from cochannel.inputs.text import read_text

MAX_SPRUNG_CELLS = 499
"""Springs take networkx 14 s for 2,000 cells."""
MOST_LINKS = 100_000
"""A page draws no links of a network that has more."""
MAX_NETWORK_BYTES = 2**30
CHANNEL_COLOURS = (
    *("#9ecae9", "#ffcf7d", "#9fd9b4", "#d9b8e6", "#f3eb8a", "#f7b6c2"),
    *("#8fdcdc", "#d6c3a5", "#c3c8f5", "#cfe88f", "#f9bd96", "#cfcfcf"),
)


class Layout(NamedTuple):
    ids: list[str]
    places: list[tuple[float, float]]
    """From 0 to 1 along the longer side, with y upwards."""
    links: list[tuple[int, int]]
    invented: bool
    """The cells have no positions, so the places mean nothing."""
    fixed: frozenset[str] = frozenset()


def read_layout(path: Path) -> Layout:
    try:
        return layout_of(json.loads(read_text(path, MAX_NETWORK_BYTES)))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, error.lineno) from None
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"this is not a run's network ({error!r})", path) from None


def layout_of(graph: dict[str, Any]) -> Layout:
    """`graph` is the content of a run's network.json."""
    ids = [node["id"] for node in graph["nodes"]]
    index = {cell: i for i, cell in enumerate(ids)}
    links = [(index[link["source"]], index[link["target"]]) for link in graph["links"]]
    invented = not all("pos" in node for node in graph["nodes"])
    places = invented_places(len(ids), links) if invented else [n["pos"] for n in graph["nodes"]]
    if places and graph["graph"].get("geographic"):
        places = projected(places)
    elif not invented and any("area" in node for node in graph["nodes"]):
        places = side_by_side(places, [node["area"] for node in graph["nodes"]])
    fixed = frozenset(node["id"] for node in graph["nodes"] if node.get("fixed"))
    return Layout(ids, _fitted(places), links, invented, fixed)


def invented_places(count: int, links: list[tuple[int, int]]) -> list[tuple[float, float]]:
    if count > MAX_SPRUNG_CELLS:
        from cochannel.reports.scaling import scaled_places  # Loads scipy.

        return scaled_places(count, links)
    import networkx

    graph = networkx.empty_graph(count)
    graph.add_edges_from(links)
    at = networkx.spring_layout(graph, seed=0)
    return [(float(at[i][0]), float(at[i][1])) for i in range(count)]


def projected(places: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Longitudes are taken from the first cell's, so a network may lie across the date line."""
    shrink = math.cos(math.radians(sum(lat for _, lat in places) / len(places)))
    return [(((lon - places[0][0] + 180) % 360) * shrink, lat) for lon, lat in places]


def side_by_side(places: list[tuple[float, float]], areas: list[str]) -> list[tuple[float, float]]:
    """Each area has x and y of its own, so they are drawn on a grid, at one scale."""
    slots = {area: slot for slot, area in enumerate(dict.fromkeys(areas))}
    across = math.ceil(math.sqrt(len(slots)))
    step = 1.25 * max(max(axis) - min(axis) for axis in zip(*places, strict=True)) or 1.0
    return [
        (x + slots[area] % across * step, y - slots[area] // across * step)
        for (x, y), area in zip(places, areas, strict=True)
    ]


def _fitted(places: list[tuple[float, float]]) -> list[tuple[float, float]]:
    xs, ys = [x for x, _ in places], [y for _, y in places]
    left, bottom = min(xs), min(ys)
    side = max(max(xs) - left, max(ys) - bottom) or 1.0
    return [(round((x - left) / side, 6), round((y - bottom) / side, 6)) for x, y in places]
