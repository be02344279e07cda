"""The page of a plan: a map of each area and floor, before and after, and the changes."""

import heapq
import math
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from cochannel.inputs.wording import counted
from cochannel.measure.checker import judge_assignment
from cochannel.networks import Assignment, Network, load_network
from cochannel.networks.air_model import POWER_DBM
from cochannel.networks.band import blocks_of, dfs_moves
from cochannel.reports.layout import CHANNEL_COLOURS, invented_places, projected
from cochannel.results.shared_keys import throughput_cells
from cochannel.results.wifi import present_plan
from cochannel.run_folder.changes import change_rows, labels
from cochannel.run_folder.reading import Stored, read_result
from cochannel.run_folder.writing import NETWORK

WORST = "ABCDE"
"""Names would cover their neighbours on a map."""
MOST_MAPPED_CELLS = 20_000
MOST_LINES = 3_000
"""On one map."""

_WIDTH, _MOST_HEIGHT, _MARGIN = 560, 460, 26
_CLOSEST = 4


class Side(NamedTuple):
    """The network before, or after."""

    name: str
    held: Assignment
    conflicts: list[tuple[str, str]]
    rates: dict[str, float]
    worst: list[str]
    blocks: dict[str, list[int]]
    onto_dfs: set[str]


def plan_page(root: Path) -> dict[str, Any]:
    stored = read_result(root)
    summary = stored.summary
    title = f"Plan for {summary['settings']['network']}"
    return {"title": title, "plan": summary, **before_and_after(root, stored)}


def before_and_after(root: Path, stored: Stored) -> dict[str, Any]:
    network, summary = load_network(root / NETWORK), stored.summary
    sides = [_side("After", network, stored.assignment, summary)]
    if "present" in summary:
        sides.insert(0, _side("Before", network, present_plan(network), summary["present"]))
    omissions = []
    if network.wifi and "fairness" not in summary:
        omissions.append("this result is of an older release, and has no fairness")
    if not (mapped := len(network.cells) <= MOST_MAPPED_CELLS):
        omissions.append(f"the {len(network.cells):,} cells are too many to map")
    after = sides[-1]
    degree = _conflicts_of(after)
    worst = [
        [letter, cell, _place(network, cell), labels(network, after.held[cell]), degree[cell]]
        + [f"{side.rates[cell]:,.1f}" if side.held[cell] else "-" for side in sides]
        for letter, cell in zip(WORST, after.worst, strict=False)
    ]
    return {
        "figures": _figures(summary),
        "maps": _maps(network, sides, omissions) if mapped else [],
        "onto_dfs": bool(after.onto_dfs),
        "placed": network.has_positions,
        "measured": bool(network.gains),
        "gains": _gains(summary.get("gain_by_changes", [])),
        "changes": change_rows(network, after.held) if len(sides) > 1 else None,
        "worst": worst,
        "sides": [side.name for side in sides],
        "omissions": omissions,
    }


def _side(name: str, network: Network, assignment: Assignment, figures: dict[str, Any]) -> Side:
    from cochannel.air.medium import throughputs  # Loads numpy.

    found = judge_assignment(network, assignment)
    held = found.assignment
    rates, silent = figures.get("throughput_by_cell") or {}, figures.get("silent", ())
    if network.wifi and not rates:  # An older release stored only the total.
        rates = throughputs(network, held)
    on = (cell for cell in network.own if rates and (held[cell] or cell in silent))
    ranked = sorted(on, key=rates.__getitem__)
    worst = [cell for cell in ranked[: len(WORST)] if rates[cell] < rates[ranked[-1]] - 0.05]
    return Side(
        name,
        held,
        found.conflicts,
        rates,
        worst,
        blocks_of(network, held),
        set(dfs_moves(network, held)),
    )


def _conflicts_of(side: Side) -> dict[str, int]:
    counts: dict[str, int] = defaultdict(int)
    for pair in side.conflicts:
        for cell in pair:
            counts[cell] += 1
    return counts


def _figures(summary: dict[str, Any]) -> list[tuple[str, str]]:
    present, lines = summary.get("present"), []
    if final := summary.get("final"):  # A run's own count is of all that it ever used.
        summary = summary | {"channels_used": final["channels_used"]}
    for name, key, form in (
        ("Conflicts", "conflicts", ",d"),
        ("Interference, dBm", "interference_dbm", ".1f"),
        ("Throughput, Mbit/s", "throughput_mbps", ",.0f"),
        ("Worst AP, Mbit/s", "worst_throughput_mbps", ",.1f"),
        ("Fairness", "fairness", ".2f"),
        ("Channels used", "channels_used", ",d"),
    ):
        if summary.get(key) is not None:
            both = (
                "-" if each[key] is None else format(each[key], form)
                for each in (present, summary)
                if each
            )
            lines.append((name, " \N{RIGHTWARDS ARROW} ".join(both)))
    lines += [("Changes", f"{summary['changes']:,}")] if present else []
    lines += [("Moves onto DFS", f"{len(dfs):,}")] if (dfs := summary.get("dfs_moves")) else []
    return lines + ([("Silent", f"{len(silent):,}")] if (silent := summary.get("silent")) else [])


def _place(network: Network, name: str) -> str:
    cell = network.cells[network.index[name]]
    parts = [] if cell.area is None else [f"area {cell.area}"]
    return ", ".join(parts + ([] if cell.floor is None else [f"floor {cell.floor}"]))


def _maps(network: Network, sides: list[Side], omissions: list[str]) -> list[dict[str, Any]]:
    """The floors of an area share a frame, so that what lies above what can be seen."""
    cells, ids = network.cells, network.ids
    places = [cell.position for cell in cells if cell.position]
    places = places or invented_places(len(cells), _closest_links(network))
    places = projected(places) if network.geographic else places
    areas: dict[str | None, list[int]] = defaultdict(list)
    for i, cell in enumerate(cells):
        areas[cell.area].append(i)
    used = sorted({on[0] for side in sides for on in side.held.values() if on})
    colours = {channel: CHANNEL_COLOURS[i % len(CHANNEL_COLOURS)] for i, channel in enumerate(used)}
    counts, maps = [_conflicts_of(side) for side in sides], []
    for members in areas.values():
        spots, height = _framed({ids[i]: places[i] for i in members})
        for floor in sorted({cells[i].floor or 0 for i in members}):
            here = {ids[i]: spots[ids[i]] for i in members if (cells[i].floor or 0) == floor}
            radius = max(4.0, min(11.0, math.sqrt(_WIDTH * height / len(here)) / 4))
            here = _fanned(here, radius)
            title = _place(network, next(iter(here))) or "all cells"
            views = []
            for side, count in zip(sides, counts, strict=True):
                view = _view(network, side, sides[0], here, count, colours)
                if len(view["lines"]) > MOST_LINES:
                    omissions.append(f"{title}, {side.name.lower()}: too many conflicts to draw")
                    view["lines"] = []
                views.append(view)
            frame = {"width": _WIDTH, "height": height, "radius": round(radius, 1)}
            maps.append({"title": title[0].upper() + title[1:], "views": views, **frame})
    return maps


def _closest_links(network: Network) -> list[tuple[int, int]]:
    """Those to lay a picture out by. With measured signals, the faint ones would make it a heap."""
    if not network.gains:
        return list(network.links)
    links = set()
    for cell, others in enumerate(network.neighbours):
        pairs = [(min(cell, other), max(cell, other)) for other in others]
        links.update(heapq.nlargest(_CLOSEST, pairs, key=network.gains.__getitem__))
    return sorted(links)


def _opacity(network: Network, one: str, other: str) -> float:
    """Of a conflict's line. A measured one is full from -55 dBm, and fades towards -90."""
    if not network.gains:
        return 1.0
    a, b = sorted((network.index[one], network.index[other]))
    dbm = POWER_DBM + 10 * math.log10(network.gains[a, b])
    return round(min(1.0, max(0.2, (dbm + 90) / 35)) ** 2, 2)


Spots = dict[str, tuple[float, float]]


def _framed(places: Spots) -> tuple[Spots, int]:
    """In pixels, with y downwards, and the frame's height."""
    xs, ys = zip(*places.values(), strict=True)
    wide, high = max(xs) - min(xs), max(ys) - min(ys)
    stretch = max(wide / (_WIDTH - 2 * _MARGIN), high / (_MOST_HEIGHT - 2 * _MARGIN)) or 1.0
    left, top = min(xs) - (_WIDTH * stretch - wide) / 2, max(ys) + _MARGIN * stretch
    spots = {cell: ((x - left) / stretch, (top - y) / stretch) for cell, (x, y) in places.items()}
    return spots, math.ceil(high / stretch) + 2 * _MARGIN


def _fanned(spots: Spots, radius: float) -> Spots:
    """APs at one spot go round it, or only the last would show."""
    heaps: dict[tuple[int, int], list[str]] = defaultdict(list)
    for cell, (x, y) in spots.items():
        heaps[round(x), round(y)].append(cell)
    fanned = {}
    for (x, y), heap in heaps.items():
        away = 1.3 * radius * (len(heap) > 1)
        for i, cell in enumerate(heap):
            angle = 2 * math.pi * i / len(heap)
            fanned[cell] = (
                round(x + away * math.cos(angle), 1),
                round(y + away * math.sin(angle), 1),
            )
    return fanned


def _view(
    network: Network,
    side: Side,
    first: Side,
    spots: Spots,
    counts: dict[str, int],
    colours: dict[int, str],
) -> dict[str, Any]:
    lines = [
        (*spots[a], *spots[b], _opacity(network, a, b))
        for a, b in side.conflicts
        if a in spots and b in spots
    ]
    through = [a if a in spots else b for a, b in side.conflicts if (a in spots) != (b in spots)]
    aps = []
    for cell, (x, y) in spots.items():
        on = side.held[cell]
        about = [f"channel {labels(network, on)}" if on else "no channel"]
        about += ["{} to {}".format(*side.blocks[cell])] if cell in side.blocks else []
        about += ["moves onto DFS"] * (cell in side.onto_dfs)
        about += [counted(counts[cell], "conflict"), *["fixed"] * (cell in network.fixed)]
        about += [f"{side.rates[cell]:,.1f} Mbit/s"] if on and cell in side.rates else []
        aps.append(
            {
                "x": x,
                "y": y,
                "label": labels(network, on[:1]).partition("/")[0] or "-",
                "colour": colours[on[0]] if on else "#fff",
                "about": f"{cell}: {', '.join(about)}",
                "fixed": cell in network.fixed,
                "changed": on != first.held[cell],
                "dfs": cell in side.onto_dfs,
                "through": cell in through,
                "worst": WORST[side.worst.index(cell)] if cell in side.worst else None,
            }
        )
    caption = f"{side.name}: {counted(len(lines), 'conflict')}"
    caption += f", and {len(through):,} with other floors" if through else ""
    return {"name": side.name, "caption": caption, "lines": lines, "aps": aps}


def _gains(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    most = max((row["conflicts"] for row in rows), default=0) or 1
    return [
        row | {"bar": round(160 * row["conflicts"] / most), "rates": throughput_cells(row)}
        for row in rows
        if len(rows) > 1
    ]
