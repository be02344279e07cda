"""What the page of a run shows. Its figures are read from the folder."""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cochannel.errors import InputError
from cochannel.inputs.wording import quoted
from cochannel.measure.checker import hard_conflicts
from cochannel.measure.record import Tuning
from cochannel.networks import load_network
from cochannel.reports.csv_rows import read_rows
from cochannel.reports.headlines import headlines
from cochannel.reports.layout import MOST_LINKS, read_layout
from cochannel.reports.of_plan import before_and_after
from cochannel.reports.series import read_series
from cochannel.results.caveats import footnote, marked_rows
from cochannel.results.groups import GROUP_COLUMNS, group_rows, groups_on_map, protocols_of
from cochannel.results.shared_keys import fault_target
from cochannel.run_folder.csv_text import unshield
from cochannel.run_folder.group_audit import stored_groups
from cochannel.run_folder.reading import Stored, read_result
from cochannel.run_folder.trace import TRACE, TraceRow, page_row
from cochannel.run_folder.writing import NETWORK, SERIES, TIMELINE

MOST_TRACE_ROWS = 400_000
_MQTT = {
    "published": "Published",
    "delivered": "Delivered",
    "payload_bytes": "Payload bytes",
    "wire_bytes": "Wire bytes",
}
_AIR = {"bytes": "Bytes", "transmissions": "Transmissions", "receptions": "Receptions"}
_CENTRAL = -1


def run_page(root: Path) -> dict[str, Any]:
    stored, layout = read_result(root), read_layout(root / NETWORK)
    summary, timeline = stored.summary, stored.timeline or []
    index = {cell: i for i, cell in enumerate(layout.ids)}
    if stranger := next((row.cell for row in timeline if row.cell not in index), None):
        raise InputError(f"cell {quoted(stranger)} is not in {NETWORK}", root / TIMELINE)
    agents = index | {"": _CENTRAL}
    air, has_series = summary.get("air"), (root / SERIES).exists()
    omissions = _lacks(summary, has_series)
    if len(layout.links) > MOST_LINKS:
        omissions.append(f"the {len(layout.links):,} links are too many to draw")
    sharing = summary["objective"] == "throughput"
    optimum = summary["optimum"] or {}
    on_air = _AIR if air else {}
    if air and air["busiest_share"] is not None:
        on_air = on_air | {"dropped": "Dropped"}
    if shared := air and summary["settings"].get("mac", "none") != "none":
        on_air = on_air | {"collided": "Collided"}
    traffic = _traffic(root / "overhead.csv", agents, [*on_air, *_MQTT])
    newer = ["throughput_mbps"] * (summary.get("mean_throughput_mbps") is not None)
    newer += ["collided"] if shared else []
    series = (
        read_series(root / SERIES, summary["duration_s"], bool(air), newer) if has_series else None
    )
    data = {
        "ids": layout.ids,
        "places": layout.places,
        "groups": groups_on_map(stored_groups(stored), index),
        "links": layout.links if len(layout.links) <= MOST_LINKS else [],
        "duration": summary["duration_s"],
        **_tracks(timeline, index),
        "usage": _usage([row for row in timeline if row.cell not in layout.fixed]),
        "optimum": optimum.get("value") if summary["objective"] == "count" else None,
        "collisions": [] if sharing else _collisions(root / "collisions.csv", index),
        "last_conflicts": None if sharing else _last_conflicts(root, stored, index),
        "sharing": sharing,
        "faults": summary["faults"],
        "converged": summary["converged_s"],
        "series": series,
        "mean_throughput": summary.get("mean_throughput_mbps"),
        "traffic": traffic,
        "trace": _trace(root / TRACE, agents, omissions) if (root / TRACE).exists() else None,
    }

    def row(aired: Mapping[str, int], carried: Mapping[str, int]) -> list[int]:
        return [aired.get(key, 0) for key in on_air] + [carried.get(key, 0) for key in _MQTT]

    aired, carried = summary.get("air_by_kind") or {}, summary["messages_by_kind"]
    by_kind = [(k, row(aired.get(k, {}), carried.get(k, {}))) for k in carried | aired]
    by_cell = [
        (layout.ids[i] if i != _CENTRAL else "the central agent", _summed(kinds))
        for i, kinds in traffic.items()
    ]
    measure = 0 if air else -1  # The column of air bytes, or else of wire bytes.
    wifi = before_and_after(root, stored) if "present" in summary else {}
    omissions += wifi.get("omissions", [])
    if wifi:
        wifi["figures"] = marked_rows(wifi["figures"], summary)
    return wifi | {
        "title": f"{protocols_of(summary)} on {summary['settings']['network']}",
        "run": summary,
        "targets": [fault_target(fault, 12) for fault in summary["faults"]],
        "headlines": headlines(summary),
        "footnote": footnote(summary),
        "group_columns": GROUP_COLUMNS,
        "group_rows": group_rows(summary),
        "air_columns": list(on_air.values()),
        "mqtt_columns": list(_MQTT.values()),
        "measure": measure,
        "by_kind": sorted(by_kind, key=lambda each: -each[1][measure]),
        "total": row(air or {}, summary["messages"]),
        "by_cell": sorted(by_cell, key=lambda each: -each[1][measure]),
        "invented": layout.invented,
        "omissions": omissions,
        "data": data,
    }


def _lacks(run: Mapping[str, Any], has_series: bool) -> list[str]:
    notes = []
    if not run.get("air"):
        why = (
            "an agent of an older release took part"
            if "air" in run
            else "it is of an older release"
        )
        notes.append(
            f"this run has no air or backhaul figures, as {why}; "
            "its MQTT bytes are the emulation's cost, and not what radios would send"
        )
    if "final" not in run:
        notes.append("this run has no final figures: the channels, optimum and gap at its end")
    if "switches" not in run:
        notes.append(
            "this run is of an older release, so it has no switches, fairness, or throughput by "
            "cell and over time"
        )
    if not has_series:
        notes.append(
            f"this folder has no {SERIES}, so traffic, silent cells and conflicts are not plotted"
        )
    return notes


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


def _last_conflicts(
    root: Path, stored: Stored, index: Mapping[str, int]
) -> list[tuple[int, int]] | None:
    """The pairs in conflict at the end, if cells changed channel at that very instant.

    The collisions cannot tell then: one that lasts to the end may be over, and a new one has no
    length yet.
    """
    if not stored.timeline or stored.timeline[-1].time < stored.summary["duration_s"]:
        return None
    pairs = hard_conflicts(load_network(root / NETWORK), stored.assignment)
    return [(index[a], index[b]) for a, b in pairs]


def _traffic(
    path: Path, agents: Mapping[str, int], keys: Sequence[str]
) -> dict[int, dict[str, list[int]]]:
    found: dict[int, dict[str, list[int]]] = {}
    columns = ["air_bytes" if key == "bytes" else key for key in keys]

    def take(row: dict[str, str]) -> None:
        if row["signalling"] == "1":
            kinds = found.setdefault(agents[unshield(row["cell"])], {})
            kinds[row["kind"]] = [int(row[name]) for name in columns]

    read_rows(path, take)
    return found


def _summed(kinds: Mapping[str, list[int]]) -> list[int]:
    return [sum(column) for column in zip(*kinds.values(), strict=True)]


def _trace(path: Path, agents: Mapping[str, int], omissions: list[str]) -> list[tuple[Any, ...]]:
    def parse(row: dict[str, str]) -> tuple[Any, ...]:
        if (event := row["event"]) not in ("sent", "heard", "lost", "printed"):
            raise ValueError(f"there is no event {quoted(event)}")
        cell, sender, to, content = (unshield(row[k]) for k in ("cell", "sender", "to", "content"))
        message = (sender, int(row["life"]), int(row["seq"]), row["kind"], to, content)
        why = row.get("why", "")  # Older releases have no such column.
        return page_row(TraceRow(float(row["time_s"]), event, cell, *message, why), agents)

    rows = read_rows(path, parse, MOST_TRACE_ROWS + 1)
    if len(rows) > MOST_TRACE_ROWS:
        omissions.append(f"the page has the trace only up to {rows.pop()[0]:g} s; {TRACE} has all")
    return rows
