"""The columns that a sweep takes from each result."""

from typing import Any, NamedTuple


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
    "airtime_lost": Measure("Share of airtime lost"),
    "cells_changed": Measure("Cells that changed channel"),
    "published": Measure("Messages published", "messages"),
    "delivered": Measure("Messages delivered", "messages"),
    "lost": Measure("Deliveries lost", "messages"),
    "payload_bytes": Measure("Payload bytes", "messages"),
    "wire_bytes": Measure("Wire bytes", "messages"),
    "wire_bytes_per_cell": Measure("Wire bytes per cell"),
}
YES_OR_NO = ("proven", "converged", "collisions_stopped", "overloaded")
"""Their mean is a share of the runs."""


def measured(result: dict[str, Any]) -> dict[str, float]:
    """Those that apply. Yes and no are 1 and 0, and a list of cells is its length."""
    if "messages" in result:
        result = result | {
            "converged": result["converged_s"] is not None,
            "collisions_stopped": result["collisions_stopped_s"] is not None,
            "wire_bytes_per_cell": round(result["messages"]["wire_bytes"] / result["cells"], 3),
        }
    found = {}
    for name, (_, inside, key) in MEASURES.items():
        value = ((result.get(inside) or {}) if inside else result).get(key or name)
        if isinstance(value, list | bool):
            value = len(value) if isinstance(value, list) else int(value)
        if value is not None:
            found[name] = value
    return found
