"""A network with its channels, on matplotlib axes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.path import Path
from numpy.typing import NDArray

from cochannel.measure.checker import judge_assignment
from cochannel.networks import Assignment, Network
from cochannel.reports.layout import CHANNEL_COLOURS, invented_places, side_by_side
from cochannel.run_folder.changes import labels as written

MOST_LINKS = 200_000
MOST_WEDGES = 12
_MOST_VECTORS = 5_000
"""More things than these are one image in a PDF."""
_LEGIBLE_PT = 10
"""The least disc that holds a number."""
_MOST_IN_KEY = 12
_RED = "#c00000"


def picture(
    axes: Axes, network: Network, assignment: Assignment | None, numbers: bool | None, ids: bool
) -> list[Line2D]:
    """Gives the handles for a legend. With no assignment, no cell counts as silent."""
    found = judge_assignment(network, assignment or {})
    held = [found.assignment[cell] for cell in network.ids]
    box = axes.get_window_extent()
    side = min(box.width, box.height) * 72 / axes.figure.dpi
    disc = min(13.0, max(1.5, 0.42 * side / math.sqrt(len(held))))
    disc = max(disc, _LEGIBLE_PT) if numbers else disc
    numbers = disc >= _LEGIBLE_PT if numbers is None else numbers
    at = _fanned(_places(axes, network), 0.6 * disc / side)
    many = len(held) > _MOST_VECTORS

    def lines(pairs: Sequence[tuple[int, int]], name: str, **look: Any) -> None:
        segments: Any = at[np.array(pairs, int).reshape(-1, 2)]
        big = len(pairs) > _MOST_VECTORS
        axes.add_collection(LineCollection(segments, gid=name, rasterized=big, **look))

    def dots(cells: Sequence[int], name: str, scale: float = 1.0, **look: Any) -> None:
        look = {"edgecolors": "#333333", "linewidths": disc / 30, "zorder": 3, **look}
        xs, ys = at[list(cells)].T
        axes.scatter(xs, ys, (scale * disc) ** 2, gid=name, rasterized=many, **look)

    def key(label: str, **look: Any) -> Line2D:
        look.setdefault("linestyle", "")
        return Line2D([], [], label=label, markersize=6, **look)

    if len(network.links) <= MOST_LINKS:
        lines(network.links, "links", colors="#c8c8c8", linewidths=min(0.6, disc / 15), zorder=1)
    used, handles = sorted({channel for on in held for channel in on}), []
    colours = dict(zip(used, _colours(len(used), pale=numbers), strict=True))
    wedges: dict[tuple[int, int], list[int]] = defaultdict(list)
    for cell, channels in enumerate(held):
        for part in range(parts := min(len(channels), MOST_WEDGES)):
            wedges[part, parts].append(cell)
    for (part, parts), cells in wedges.items():
        shown = [colours[held[cell][part * len(held[cell]) // parts]] for cell in cells]
        wedge = Path.wedge(90 - 360 * (part + 1) / parts, 90 - 360 * part / parts)
        whole: Any = {} if parts == 1 else {"marker": wedge, "linewidths": 0}
        dots(cells, "cells", facecolors=shown, **whole)
    if several := [cell for cell, channels in enumerate(held) if len(channels) > 1]:
        dots(several, "rims", facecolors="none")
    if not numbers:  # Of many channels, a few show how the colours run.
        few = used[:: math.ceil(len(used) / _MOST_IN_KEY) or 1]
        handles += [key(written(network, [c]), marker="o", color=colours[c]) for c in few]
    if idle := [cell for cell, channels in enumerate(held) if not channels]:
        dots(idle, "idle", facecolors="white")
    silent = [cell for cell in idle if assignment is not None and network.cells[cell].demand]
    if silent:
        dots(silent, "silent", 0.65, marker="x", c="black", edgecolors=None, linewidths=disc / 14)
        handles.append(key(f"no channel ({len(silent):,})", marker="x", color="black"))
    if fixed := [index for index, cell in enumerate(network.cells) if cell.fixed]:
        dots(fixed, "fixed", 1.15, marker="s", facecolors="none")
        handles.append(key("fixed", marker="s", color="#333333", markerfacecolor="none"))
    if pairs := [(network.index[a], network.index[b]) for a, b in found.conflicts]:
        width = min(1.8, max(0.5, disc / 7))
        lines(pairs, "conflicts", colors=_RED, linewidths=width, zorder=2)
        rings = sorted({cell for pair in pairs for cell in pair})  # Their line may be hidden.
        dots(rings, "in conflict", facecolors="none", edgecolors=_RED, linewidths=0.8 * width)
        handles.append(key(f"conflict ({len(pairs):,})", linestyle="-", color=_RED, linewidth=1.8))
    plain: Any = {"textcoords": "offset points", "ha": "center", "parse_math": False}
    plain |= {"usetex": False, "zorder": 4}
    for cell, (name, channels) in enumerate(zip(network.ids, held, strict=True)):
        if numbers and channels:
            text = written(network, channels) if len(channels) < 5 else f"{len(channels)} ch."
            inside = len(text) <= 3 and len(channels) == 1
            size = disc * (0.58 if len(text) < 3 else 0.44) if inside else 6
            offset, align = ((0, 0), "center_baseline") if inside else ((0, disc / 2 + 1), "bottom")
            axes.annotate(text, tuple(at[cell]), offset, va=align, size=size, **plain)
        if ids:
            axes.annotate(name, tuple(at[cell]), (0, -disc / 2 - 1), va="top", size=6, **plain)
    axes.margins(0.03 + disc / side)
    axes.autoscale_view()
    return handles


def _places(axes: Axes, network: Network) -> NDArray[np.float64]:
    """In the network's own coordinates where it has one frame of them, so a map can lie below."""
    cells = network.cells
    places = [cell.position for cell in cells if cell.position]
    aspect = 1.0
    if places and network.geographic:
        first = places[0][0]  # A network may lie across the date line.
        places = [(first + (lon - first + 180) % 360 - 180, lat) for lon, lat in places]
        aspect = 1 / max(0.01, math.cos(math.radians(sum(lat for _, lat in places) / len(places))))
        axes.set_xlabel(axes.get_xlabel() or "Longitude (°)")
        axes.set_ylabel(axes.get_ylabel() or "Latitude (°)")
    elif not places or len({cell.area for cell in cells}) > 1:
        areas = [cell.area or "" for cell in cells]
        links = list(network.links)
        places = side_by_side(places, areas) if places else invented_places(len(cells), links)
        axes.set(xticks=[], yticks=[])
    axes.set_aspect(aspect, adjustable="datalim")
    return np.array(places, float)


def _fanned(places: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    """Cells at one spot go round it, or only the last would show."""
    heaps: dict[tuple[float, float], list[int]] = defaultdict(list)
    for cell, (x, y) in enumerate(places.tolist()):
        heaps[x, y].append(cell)
    away = share * (np.ptp(places, axis=0).max() or 1.0)
    for heap in (heap for heap in heaps.values() if len(heap) > 1):
        angles = np.linspace(0, 2 * math.pi, len(heap), endpoint=False)
        places[heap] += away * np.column_stack([np.cos(angles), np.sin(angles)])
    return places


def _colours(count: int, pale: bool) -> list[Any]:
    """Numbers need a pale ground, and small dots a strong colour."""
    if pale:
        return [CHANNEL_COLOURS[index % len(CHANNEL_COLOURS)] for index in range(count)]
    return list(map(tuple, colormaps["turbo"](np.linspace(0.05, 0.8, count))))  # Short of red.
