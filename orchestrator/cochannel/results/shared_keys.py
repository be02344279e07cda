"""The keys that the results of all commands share."""

from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import Any

from cochannel.faults.file import central_name
from cochannel.faults.model import Fault, Kind
from cochannel.inputs.features import DEMANDS, PENALTIES
from cochannel.inputs.wording import listed
from cochannel.measure.checker import Findings, value_of
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel_agents.core.geometry import MIN_DISTANCE, distance

FORMAT = 1


def network_keys(network: Network) -> dict[str, Any]:
    return {"format": FORMAT, "cells": len(network.cells), "links": len(network.links)}


def assignment_keys(findings: Findings) -> dict[str, Any]:
    return {
        "assignment": findings.assignment,
        "channels_used": len(findings.channels),
        "span": findings.span,
        "conflicts": len(findings.conflicts),
    }


def constraint_keys(network: Network, findings: Findings) -> dict[str, Any]:
    """Each is there only for a network that has what it measures."""
    keys: dict[str, Any] = {}
    held = findings.assignment
    if DEMANDS in network.features:
        keys["demand"] = sum(cell.demand for cell in network.cells)
        keys["served"] = sum(min(cell.demand, len(held[cell.id])) for cell in network.cells)
    if PENALTIES in network.features and not network.has_providers:
        keys["penalty"] = value_of(network, findings, ProblemKind.WEIGHTED_CONSTRAINTS)
    if raster := network.raster:
        keys["range_mhz"] = raster.range_mhz(findings.span)
        keys["frequencies_mhz"] = {cell: list(map(raster.centre_mhz, held[cell])) for cell in held}
    return keys


def fault_keys(fault: Fault, network: Network) -> dict[str, Any]:
    def names(cells: Iterable[str]) -> list[str]:
        return [cell or central_name(network) for cell in cells]

    keys: dict[str, Any] = {"at_s": fault.at, "kind": fault.kind.value, "cells": names(fault.cells)}
    keys |= {} if fault.channel is None else {"channel": fault.channel}
    keys |= {"step_s": fault.step} if fault.kind is Kind.CLOCK else {}
    keys |= {"one_way": True} if fault.one_way else {}
    if rule := fault.link:
        ends = {"from": rule.senders, "to": rule.receivers}
        link = {key: cells and names(sorted(cells)) for key, cells in ends.items()}
        keys |= {"until_s": fault.until, "link": {**link, **rule.changes}}
    return keys


def fault_target(fault: Mapping[str, Any], most: int) -> str:
    """For a table: whom it struck, naming at most so many, and how."""
    whom, how = listed(fault["cells"], most), []
    if link := fault.get("link"):
        senders, receivers = (listed(link[end] or ["all"], most) for end in ("from", "to"))
        whom = f"{senders} {'to' if fault.get('one_way') else 'with'} {receivers}"
        how += [f"{key} {value:g}" for key, value in link.items() if key not in ("from", "to")]
        how += [] if fault["until_s"] is None else [f"until {fault['until_s']:g} s"]
    elif fault.get("one_way"):
        how.append("one way")
    elif "step_s" in fault:
        how.append(f"by {fault['step_s']:+g} s")
    return f"{whom} ({', '.join(how)})" if how else whom


def recovery(fault: Mapping[str, Any]) -> str:
    """For a table. A network can settle by leaving cells silent, so those stand beside the time."""
    time = "-" if fault["recovered_s"] is None else f"{fault['recovered_s']:.2f} s"
    return f"{time} ({fault['silent']:,} silent)" if fault.get("silent") else time


def airtime(run: Mapping[str, Any]) -> str:
    """For a table: the share of their time on that cells transmitted."""
    return "-" if run["silent_share"] is None else f"{1 - run['silent_share']:.2%}"


def collisions_stopped(run: Mapping[str, Any]) -> str:
    """For the table of a run that had some."""
    if (stopped := run["collisions_stopped_s"]) is not None:
        return f"after {stopped:,.2f} s"
    return f"no; the last was at {run['last_collision_s']:,.2f} s"


def scores_throughput(network: Network, kind: ProblemKind) -> bool:
    return network.wifi or network.has_air_model or kind is ProblemKind.THROUGHPUT


def throughput_keys(
    network: Network,
    assignment: Assignment,
    kind: ProblemKind,
    silent: Collection[str] = (),
    powers: Mapping[str, float] | None = None,
    taken: Mapping[str, Collection[int]] | None = None,
) -> dict[str, Any]:
    """Fixed cells are left out. So is a cell with no channel from the worst, unless it is `silent`.

    `powers` are those that a protocol has set, and `taken` the channels of primary users.
    """
    if not scores_throughput(network, kind):
        totals = ("throughput_mbps", "worst_throughput_mbps", "fairness", "throughput_by_cell")
        return dict.fromkeys(totals)
    from cochannel.air.medium import figures_of, interference_keys, throughputs  # Loads numpy.

    each = throughputs(network, assignment, powers, taken)
    rates = [each[cell] for cell in network.own if assignment[cell] or cell in silent]
    return figures_of([each[cell] for cell in network.own]) | {
        "worst_throughput_mbps": round(min(rates, default=0.0), 6),
        "throughput_by_cell": {cell: round(each[cell], 6) for cell in network.own},
        **interference_keys(network, assignment, powers),
    }


def throughput_cells(figures: Mapping[str, Any]) -> list[str]:
    """For a table: the total, the worst and the fairness. Any may be unknown.

    Starving most cells can raise the total, so it never stands alone.
    """
    forms = {"throughput_mbps": ",.1f", "worst_throughput_mbps": ",.1f", "fairness": ".2f"}
    return [
        "-" if figures.get(k) is None else format(figures[k], form) for k, form in forms.items()
    ]


def throughput_warnings(network: Network, kind: ProblemKind) -> list[str]:
    """The model takes shorter distances as 1 m, so it cannot rank plans of a tiny network."""
    if not (scores_throughput(network, kind) and network.has_positions):
        return []
    pairs = network.links or list(pairwise(range(len(network.cells))))
    close = sum(
        a.floor == b.floor and distance(a.position, b.position, network.geographic) < MIN_DISTANCE
        for a, b in ((network.cells[i], network.cells[j]) for i, j in pairs)
        if a.position and b.position
    )
    warning = (
        f"most neighbours are under {MIN_DISTANCE:g} m apart, and the throughput model takes any "
        f"such distance as {MIN_DISTANCE:g} m, so good and bad plans score alike; give positions "
        "in metres, or scale a generated network and its range, as with side=100,range=35"
    )
    return [warning] if 2 * close > len(pairs) else []
