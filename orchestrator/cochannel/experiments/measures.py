"""A sweep's columns: every figure of a result, with nested keys joined by `_`."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean
from typing import Any, NamedTuple

from cochannel.setup.user_protocol import short_name


class Measure(NamedTuple):
    label: str
    """For an axis."""
    inside: str | None = None
    """The part of the result that has it, if not the top."""
    key: str | None = None
    """Its key there, if not the column's name."""


MEASURES = {
    "cells": Measure("Cells"),
    "links": Measure("Links"),
    "channels_used": Measure("Channels used"),
    "span": Measure("Span, channels"),
    "range_mhz": Measure("Range, MHz"),
    "conflicts": Measure("Conflicts at the end"),
    "optimum": Measure("Static optimum", "optimum", "value"),
    "bound": Measure("Bound", "optimum"),
    "bound_mhz": Measure("Bound on the range, MHz", "optimum"),
    "proven": Measure("Share proven optimal", "optimum"),
    "gap": Measure("Gap to the optimum"),
    "throughput_mbps": Measure("Total throughput, Mbit/s"),
    "worst_throughput_mbps": Measure("Worst AP, Mbit/s"),
    "penalty": Measure("Penalty"),
    "share_beyond_minimum": Measure("Share of demand served beyond the minimum"),
    "shortfall": Measure("Channels short of the minimum demands"),
    "jain_index": Measure("Jain's index"),
    "interference_share": Measure("Share of interference left"),
    "share_bound": Measure("Bound on the share", "optimum"),
    "collisions": Measure("Collisions"),
    "collision_seconds": Measure("Collision time, s"),
    "collisions_stopped": Measure("Share in which collisions stopped"),
    "collisions_stopped_s": Measure("Time until collisions stopped, s"),
    "overstays": Measure("Stays past t_max", "hopping"),
    "blind_hops": Measure("Hops onto a busy channel", "hopping"),
    "primary_overlap_seconds": Measure("Time over primary users, s", "hopping"),
    "converged": Measure("Share that converged"),
    "converged_s": Measure("Convergence time, s"),
    "duration_s": Measure("Run time, s"),
    "overloaded": Measure("Share in which the machine fell behind"),
    "silent": Measure("Cells with no channel"),
    "silent_seconds": Measure("Silent time, s"),
    "airtime_lost": Measure("Share of airtime lost once settled"),
    "cells_changed": Measure("Cells that changed channel"),
    "published": Measure("Messages published", "messages"),
    "delivered": Measure("Messages delivered", "messages"),
    "lost": Measure("Deliveries lost", "messages"),
    "payload_bytes": Measure("Payload bytes", "messages"),
    "wire_bytes": Measure("Wire bytes", "messages"),
    "wire_bytes_per_cell": Measure("Wire bytes per cell"),
}
"""Every sweep has these columns, first. Some are short names, and some are worked out here."""
_LABELS = {
    "silent_share": "Share of the time off the air",
    "mean_throughput_mbps": "Mean throughput, Mbit/s",
    "throughput_by_cell": "Throughput of a cell, Mbit/s",
    "cell_throughput_mbps": "Mean throughput of a cell, Mbit/s",
    "conflicts_with_others": "Conflicts with other groups",
    "fairness": "Fairness, Jain's index",
    "interference_dbm": "Interference at the mean AP, dBm",
    "switches": "Switches of channel",
    "changes": "APs that changed channel",
    "present_conflicts": "Conflicts of the present plan",
    "air_bytes": "Bytes on the air",
    "air_transmissions": "Transmissions",
    "air_dropped": "Messages dropped from full queues",
    "air_collided": "Copies that collided",
    "air_busiest_share": "Busiest cell's share of time",
    "air_bytes_per_cell_s": "On the air, bytes per cell and second",
    "air_steady_bytes_per_cell_s": "Once converged, bytes per cell and second",
    "signalling_bytes_per_cell": "Air and backhaul, bytes per cell",
    "final_channels_used": "Channels used at the end",
    "final_gap": "Gap to the optimum at the end",
}
OF_GROUPS = (
    *("cells", "conflicts", "conflicts_with_others", "collision_seconds", "without_channel"),
    *("throughput_mbps", "cell_throughput_mbps", "worst_throughput_mbps", "switches", "air_bytes"),
)
"""Each group of a mix has these, in columns such as `groups_anneal_conflicts`."""
_NO_FIGURES = ("format", "settings", "tallies", "warnings")
_BY_CELL = (
    *("assignment", "frequencies_mhz", "air_by_cell", "widths_mhz", "blocks"),
    *("clocks_cells", "leases_last_demands", "refused", "short"),
    *("throughput_by_cell", "present_throughput_by_cell", "power_dbm"),
)
"""Only their sizes would be figures of the run."""
_BY_KIND = {"air_by_kind_": "air_bytes", "messages_by_kind_": "published"}
"""A run that has the second has counted all of the first."""
_FIRST_WORDS = {name.partition("_")[0] for name in (*MEASURES, *_LABELS)} - {"cell"} | {
    *("caveats", "groups", "upsets"),
    *("absent", "backhaul", "balance", "bounds", "complete", "connection", "demand", "faults"),
    *("hopping", "hosts", "interrupted", "last", "latency", "leases", "malformed", "messages"),
    *("metrics", "providers", "retuned", "runs", "sensing", "served", "stuck", "telemetry"),
    *("longest", "changes", "dfs", "fixed", "gain", "present"),
    *("asked", "emulation", "split", "threshold", "timer", "total", "trade"),
}
YES_OR_NO = (
    *("proven", "converged", "collisions_stopped", "overloaded"),
    *("complete", "interrupted", "optimum_proven", "final_proven"),
)
"""Their mean is a share of the runs."""
_SIGNED = re.compile(r"^metrics_|_dbm?(_|$)|_step_s_")
_SHARE = re.compile(r"(^|_)share(_|$)|^airtime_lost$|^jain_index$|(^|_)fairness$")
_OF_CELLS = ("silent", "stuck", "absent", "sensing", "cells_changed", "cells_on", "changes")


def measured(result: dict[str, Any]) -> dict[str, float]:
    """Those that apply. Yes and no are 1 and 0, and a list of cells is its length."""
    if "messages" in result:
        result = result | {
            "converged": result["converged_s"] is not None,
            "collisions_stopped": result["collisions_stopped_s"] is not None,
            "wire_bytes_per_cell": round(result["messages"]["wire_bytes"] / result["cells"], 3),
        }
    if result.get("air"):
        sent = result["air"]["bytes"] + result["backhaul"]["bytes"]
        result = result | {"signalling_bytes_per_cell": round(sent / result["cells"], 3)}
    if groups := result.get("groups"):
        figures = {short_name(p): {key: groups[p][key] for key in OF_GROUPS} for p in groups}
        result = result | {"groups": figures}
    found = {}
    for name, (_, inside, key) in MEASURES.items():
        value = ((result.get(inside) or {}) if inside else result).get(key or name)
        if isinstance(value, list | bool):
            value = len(value) if isinstance(value, list) else int(value)
        if value is not None:
            found[name] = value
    for key in result:
        for name, figure in () if key in _NO_FIGURES else _figures(key, result[key]):
            found.setdefault(name, figure)
    return found


def _figures(name: str, value: object) -> Iterator[tuple[str, float]]:
    """A list gives its length. Each figure of its records gives a mean, a most and a count."""
    if isinstance(value, int | float):
        yield name, int(value) if isinstance(value, bool) else value
    elif isinstance(value, dict) and name not in _BY_CELL:
        for key, inner in value.items():
            yield from _figures(f"{name}_{key}", inner)
    elif isinstance(value, list):
        yield name, len(value)
        samples: dict[str, list[float]] = {}
        for record in (each for each in value if isinstance(each, dict)):
            for key, figure in _figures(name, record):
                samples.setdefault(key, []).append(figure)
        for key, known in samples.items():
            yield f"{key}_mean", round(fmean(known), 6)
            yield f"{key}_max", max(known)
            yield f"{key}_known", len(known)


def columns(rows: Iterable[Mapping[str, float]]) -> list[str]:
    return [*MEASURES, *sorted({name for row in rows for name in row}.difference(MEASURES))]


def with_zeros(row: Mapping[str, float], names: Iterable[str]) -> dict[str, float]:
    """A kind of message that a run never sent counts as 0 in a mean, and not as unknown."""
    counted = tuple(part for part, total in _BY_KIND.items() if total in row)
    return {name: 0 for name in names if name.startswith(counted)} | dict(row)


def may_be_measured(name: str) -> bool:
    """Most names are known only once the runs are made. This catches a slip before they are."""
    return name in MEASURES or name.partition("_")[0] in _FIRST_WORDS


def limits_of(name: str, runs: Iterable[Mapping[str, float]]) -> tuple[float, float]:
    """The least and the most that a measure can be, in runs such as these."""
    runs = list(runs)
    beatable = name.endswith("gap") and not all(run.get(name[:-3] + "proven") for run in runs)
    if beatable or _SIGNED.search(name) or any(run[name] < 0 for run in runs):
        return -math.inf, math.inf
    if name in _OF_CELLS:
        return 0, max((run.get("cells", math.inf) for run in runs), default=math.inf)
    is_share = name in YES_OR_NO or _SHARE.search(name)
    return 0, 1 if is_share and all(run[name] <= 1 for run in runs) else math.inf


def label_of(name: str) -> str:
    return MEASURES[name].label if name in MEASURES else _LABELS.get(name, name)
