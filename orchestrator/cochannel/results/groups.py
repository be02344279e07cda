"""The figures of each protocol's cells, in a network that has several."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from cochannel.inputs.wording import listed
from cochannel.measure import history
from cochannel.measure.checker import Findings
from cochannel.measure.record import TIME_DIGITS, Tuning
from cochannel.networks import Network
from cochannel.setup.user_protocol import short_name


def group_figures(
    network: Network,
    cells: Collection[str],
    findings: Findings,
    timeline: Sequence[Tuning],
    rates: Mapping[str, float] | None,
) -> dict[str, Any]:
    """Those that an audit can work out again. A cell that is silent or off has a rate of 0."""
    own = set(cells)
    inside = [len(own.intersection(pair)) for pair in findings.conflicts]
    among = (c.end - c.start for c in findings.collisions if own.issuperset((c.cell, c.other)))
    mine = [] if rates is None else [rates[cell] for cell in cells]
    present = {cell.id: cell.channel for cell in network.cells}
    return {
        "conflicts": inside.count(2),
        "conflicts_with_others": inside.count(1),
        "collision_seconds": round(math.fsum(among), TIME_DIGITS),
        "without_channel": sum(not findings.assignment[cell] for cell in cells),
        "throughput_mbps": None if rates is None else round(math.fsum(mine), 6),
        "cell_throughput_mbps": round(math.fsum(mine) / len(mine), 6) if mine else None,
        "worst_throughput_mbps": min(mine, default=None),
        "switches": history.switches([row for row in timeline if row.cell in own], present),
    }


GROUP_COLUMNS = (
    "Group",
    "Cells",
    "Conflicts",
    "With others",
    "Mbit/s a cell",
    "Switches",
    "Air kB",
)


def protocols_of(result: Mapping[str, Any]) -> str:
    """For a title."""
    return listed(list(result.get("groups") or [result["protocol"]]))


def groups_on_map(
    groups: Mapping[str, Sequence[str]], index: Mapping[str, int]
) -> list[tuple[str, list[int]]]:
    return [(short_name(name), [index[cell] for cell in cells]) for name, cells in groups.items()]


def group_rows(result: Mapping[str, Any]) -> list[list[str]]:
    """For a table. A silent cell is in no conflict, so those stand beside the group's size."""

    def row(name: str, group: Mapping[str, Any]) -> list[str]:
        size, off = f"{len(group['cells']):,}", group["without_channel"]
        rate, sent = group["cell_throughput_mbps"], group["air_bytes"]
        return [
            short_name(name),
            f"{size} ({off:,} off the air)" if off else size,
            f"{group['conflicts']:,}",
            f"{group['conflicts_with_others']:,}",
            "-" if rate is None else f"{rate:,.1f}",
            f"{group['switches']:,}",
            "-" if sent is None else f"{sent / 1000:,.1f}",
        ]

    return [row(*each) for each in result.get("groups", {}).items()]
