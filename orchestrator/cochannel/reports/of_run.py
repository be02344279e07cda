"""What the page of a run shows. Every figure is read from the folder, and none is measured anew."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.measure.record import Tuning
from cochannel.reports.csv_rows import read_rows
from cochannel.reports.layout import read_layout
from cochannel.results.shared_keys import collisions_stopped
from cochannel.run_folder.csv_text import unshield
from cochannel.run_folder.reading import read_result
from cochannel.run_folder.trace import TRACE
from cochannel.run_folder.writing import NETWORK, TIMELINE

MOST_LINKS = 100_000
MOST_TRACE_ROWS = 400_000
COUNTS = ("published", "delivered", "payload_bytes", "wire_bytes")
_CENTRAL = -1


def run_page(root: Path) -> dict[str, Any]:
    stored, layout = read_result(root), read_layout(root / NETWORK)
    summary, timeline = stored.summary, stored.timeline or []
    index = {cell: i for i, cell in enumerate(layout.ids)}
    if stranger := next((row.cell for row in timeline if row.cell not in index), None):
        raise InputError(f"cell {quoted(stranger)} is not in {NETWORK}", root / TIMELINE)
    agents = index | {"": _CENTRAL}
    omissions = []
    if len(layout.links) > MOST_LINKS:
        omissions.append(f"the {len(layout.links):,} links are too many to draw")
    sharing = summary["objective"] == "throughput"
    optimum = summary["optimum"] or {}
    traffic = _traffic(root / "overhead.csv", agents)
    data = {
        "ids": layout.ids,
        "places": layout.places,
        "links": layout.links if len(layout.links) <= MOST_LINKS else [],
        "duration": summary["duration_s"],
        **_tracks(timeline, index),
        "usage": _usage(timeline),
        "optimum": optimum.get("value") if summary["objective"] == "count" else None,
        "collisions": [] if sharing else _collisions(root / "collisions.csv", index),
        "sharing": sharing,
        "faults": summary["faults"],
        "traffic": traffic,
        "trace": _trace(root / TRACE, agents, omissions) if (root / TRACE).exists() else None,
    }
    totals = [
        (layout.ids[i] if i != _CENTRAL else "the central agent", _summed(kinds))
        for i, kinds in traffic.items()
    ]
    return {
        "title": f"{summary['protocol']} on {summary['settings']['network']}",
        "run": summary,
        "headlines": _headlines(summary),
        "by_kind": [(k, [c[n] for n in COUNTS]) for k, c in summary["messages_by_kind"].items()],
        "total": [summary["messages"][name] for name in COUNTS],
        "by_cell": sorted(totals, key=lambda each: -each[1][-1]),
        "invented": layout.invented,
        "omissions": omissions,
        "data": data,
    }


def _headlines(run: Mapping[str, Any]) -> list[tuple[str, str]]:
    optimum, gap, converged = run["optimum"], run["gap"], run["converged_s"]
    lines = [("Channels used", f"{run['channels_used']:,}")]
    if run["objective"] == "span":
        lines.append(("Span", f"{run['span']:,}"))
    if run["throughput_mbps"] is not None:
        lines.append(("Throughput", f"{run['throughput_mbps']:,.1f} Mbit/s"))
    for key, name in (("served_beyond_minimum", "Served beyond minimum"), ("penalty", "Penalty")):
        if run.get(key) is not None:
            lines.append((name, f"{run[key]:,}"))
    if optimum:
        name = (
            "Static optimum" if optimum["proven"] else f"Best found (bound {optimum['bound']:,g})"
        )
        name += "" if run["objective"] == "count" else f", for {run['objective']}"
        lines += [
            (name, f"{optimum['value']:,g}"),
            ("Gap", "not comparable" if gap is None else f"{gap:,g}"),
        ]
    if run["objective"] != "throughput":
        lines.append(
            ("Collisions", f"{run['collisions']:,}, for {run['collision_seconds']:,.2f} s")
        )
    lines.append(("Converged", "no" if converged is None else f"after {converged:,.2f} s"))
    if run["collisions"] and run["objective"] != "throughput" and "last_collision_s" in run:
        lines.append(("Collisions stopped", collisions_stopped(run)))
    return [*lines, ("Signalling", f"{run['messages']['wire_bytes']:,} bytes")]


def _tracks(timeline: Sequence[Tuning], index: Mapping[str, int]) -> dict[str, Any]:
    """For each cell, its times of change, and the number of its set of channels from each on."""
    sets: dict[tuple[int, ...], int] = {(): 0}
    times: list[list[float]] = [[] for _ in index]
    held: list[list[int]] = [[] for _ in index]
    for time, cell, channels in timeline:
        times[index[cell]].append(time)
        held[index[cell]].append(sets.setdefault(channels, len(sets)))
    return {"times": times, "held": held, "sets": list(sets)}


def _usage(timeline: Sequence[Tuning]) -> list[tuple[float, int, int]]:
    """At each change: the time, the channels in use, and those used so far."""
    on: dict[str, tuple[int, ...]] = {}
    users: Counter[int] = Counter()
    busy, steps = 0, [(0.0, 0, 0)]
    for time, rows in itertools.groupby(timeline, lambda row: row.time):
        for _, cell, channels in rows:
            for change, each in ((-1, on.get(cell, ())), (1, channels)):
                for channel in each:
                    busy += (users[channel] + change > 0) - (users[channel] > 0)
                    users[channel] += change
            on[cell] = channels
        if (busy, len(users)) != steps[-1][1:]:
            steps.append((time, busy, len(users)))
    return steps


def _collisions(path: Path, index: Mapping[str, int]) -> list[tuple[float, float, int, int]]:
    def parse(row: dict[str, str]) -> tuple[float, float, int, int]:
        cell, other = index[unshield(row["cell"])], index[unshield(row["other"])]
        return float(row["start_s"]), float(row["end_s"]), cell, other

    return sorted(read_rows(path, parse))


def _traffic(path: Path, agents: Mapping[str, int]) -> dict[int, dict[str, list[int]]]:
    found: dict[int, dict[str, list[int]]] = {}

    def take(row: dict[str, str]) -> None:
        if row["signalling"] == "1":
            kinds = found.setdefault(agents[unshield(row["cell"])], {})
            kinds[row["kind"]] = [int(row[name]) for name in COUNTS]

    read_rows(path, take)
    return found


def _summed(kinds: Mapping[str, list[int]]) -> list[int]:
    return [sum(column) for column in zip(*kinds.values(), strict=True)]


def _trace(path: Path, agents: Mapping[str, int], omissions: list[str]) -> list[list[Any]]:
    """Each message: time, sender, audience, content, and each hearer with its time."""

    def parse(row: dict[str, str]) -> tuple[Any, ...]:
        message = (agents[unshield(row["sender"])], int(row["life"]), int(row["seq"]))
        said = (unshield(row["to"]), unshield(row["content"])) if row["event"] == "sent" else None
        return float(row["time_s"]), agents[unshield(row["cell"])], message, said

    rows = read_rows(path, parse, MOST_TRACE_ROWS + 1)
    if len(rows) > MOST_TRACE_ROWS:
        omissions.append(f"the page has the trace only up to {rows.pop()[0]:g} s; {TRACE} has all")
    sent: dict[object, list[Any]] = {m: [t, cell, *said, []] for t, cell, m, said in rows if said}
    for time, cell, message, said in rows:
        if not said and message in sent:
            sent[message][-1] += [cell, time]
    return list(sent.values())
