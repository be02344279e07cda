"""`check`: judge a stored result afresh, and compare its figures with what it claims."""

import math
from collections.abc import Sequence
from typing import Any

from cochannel.errors import InputError
from cochannel.faults.model import Kind
from cochannel.inputs.wording import counted, listed, quoted
from cochannel.measure.checker import (
    Breach,
    Findings,
    HopRules,
    forbidden_conflicts,
    judge_assignment,
    judge_timeline,
    underserved,
)
from cochannel.measure.history import switches
from cochannel.measure.overlap import PrimaryChange, find_overlaps, overlap_keys, taken_at_the_end
from cochannel.networks import Network, ProblemKind
from cochannel.networks.problem_kind import OBJECTIVES
from cochannel.networks.wifi.channels import code_in
from cochannel.options.reading import power_dbm
from cochannel.results.caveats import caveats
from cochannel.results.groups import group_figures
from cochannel.results.shared_keys import (
    assignment_keys,
    constraint_keys,
    network_keys,
    throughput_keys,
)
from cochannel.results.wifi import changed, wifi_keys
from cochannel.run_folder.group_audit import is_partition, stored_groups, within
from cochannel.run_folder.reading import Stored
from cochannel.run_folder.service_audit import as_served, audit_service
from cochannel.setup.protocols import TABLE


def audit(network: Network, stored: Stored, warnings: Sequence[str] = ()) -> dict[str, Any]:
    """`warnings` are those of reading the network."""
    named = dict.fromkeys([*stored.assignment, *(row.cell for row in stored.timeline or ())])
    strangers = [quoted(cell) for cell in named if cell not in network.index]
    problems = [f"not cells of this network: {listed(strangers, 5)}"] if strangers else []
    kind = _kind(network, stored.value("objective", kind=str))
    network = as_served(network, stored) if kind.brokered else network
    findings = _judge(network, stored)
    found = network_keys(network) | assignment_keys(findings) | constraint_keys(network, findings)
    # A result with no `silent_share` is of a release whose worst AP left out the silent ones.
    silent = stored.value("silent", kind=list) if "silent_share" in stored.summary else None
    scored = kind if stored.value("throughput_mbps") is None else ProblemKind.THROUGHPUT
    powers = stored.value("power_dbm", kind=dict) or {}
    powers = {cell: power_dbm(powers[cell], "power_dbm") for cell in network.ids if cell in powers}
    taken = (
        taken_at_the_end(network.ids, _primary_changes(stored))
        if "switches" in stored.summary
        else {}
    )
    found |= throughput_keys(network, findings.assignment, scored, silent or (), powers, taken)
    problems += _false_figures(stored, found["throughput_by_cell"] or {}, "throughput_by_cell")[:5]
    if stored.timeline is not None:
        found["collision_seconds"] = findings.collision_seconds
        present = {cell.id: cell.channel for cell in network.cells}
        problems += _false_figures(stored, {"switches": switches(stored.timeline, present)})
    elif "duration_s" in stored.summary:  # These cover a whole run, which takes its timeline.
        del found["channels_used"], found["span"]
        found.pop("range_mhz", None)
    if kind.brokered:
        keys, faults = audit_service(network, stored, findings.assignment, kind)
        found, problems = found | keys, problems + faults
    elif network.wifi:
        problems += _of_wifi(network, stored, findings)
    if groups := stored_groups(stored):
        problems += _of_groups(network, stored, groups, findings, found["throughput_by_cell"])
    else:
        problems += _broken_promise(network, stored.value("protocol", kind=str), kind, findings)
    problems += _breaches(findings.overstays, "stay", "past t_max without sensing")
    problems += _breaches(
        findings.blind_hops, "hop", "onto a channel that was not free when sensed"
    )
    problems += [] if kind.brokered else _unserved(network, stored, findings)
    problems += _outside_band(network, stored, findings)
    problems += _false_claims(stored, found) + _primary_users(network, stored)
    wifi = wifi_keys(network, findings.assignment)
    problems += _false_figures(stored, wifi)
    problems += _false_figures(stored, wifi.get("present", {}), "present")
    if warnings := [*warnings, *_flattery(network, stored)]:
        found["warnings"] = warnings
    return found | wifi | {"valid": not problems, "problems": problems}


def _kind(network: Network, objective: str | None) -> ProblemKind:
    return ProblemKind.of(network, objective if objective in OBJECTIVES else "count")


def _broken_promise(
    network: Network, protocol: str, kind: ProblemKind, findings: Findings
) -> list[str]:
    entry = TABLE.get(protocol)
    if (
        network.wifi
        and not kind.brokered
        and entry
        and entry.wifi != "shares"
        and not entry.sharing
    ):
        kind = ProblemKind.COUNT  # This protocol promises never to share a channel.
    if kind.allows_conflicts:
        return []
    forbidden = set(forbidden_conflicts(network, findings, kind))
    return _interference(findings, [pair for pair in findings.conflicts if pair in forbidden])


def _of_groups(
    network: Network,
    stored: Stored,
    groups: dict[str, list[str]],
    findings: Findings,
    rates: dict[str, float] | None,
) -> list[str]:
    if not is_partition(network, groups):
        return ["the groups do not hold each of the network's cells once"]
    problems, mixed = [], sum(map(bool, groups.values())) > 1
    for name, cells in groups.items():
        figures = group_figures(network, cells, findings, stored.timeline or [], rates)
        if stored.timeline is None:
            del figures["switches"], figures["collision_seconds"]
        own = _false_figures(stored, figures, "groups", name)
        # A baseline promises nothing, and beside other protocols it cannot keep clear by itself.
        if cells and not (mixed and name in TABLE and TABLE[name].wifi == "shares"):
            kind = _kind(network, stored.value("groups", name, "objective", kind=str))
            own += _broken_promise(network, name, kind, within(network, findings, cells))
        problems += [f"in group {quoted(name)}: {problem}" for problem in own]
    return problems


def _flattery(network: Network, stored: Stored) -> list[str]:
    """A run that was cut off, or whose cells are switched off, can be valid and say little."""
    told = {key: stored.summary.get(key) for key in ("complete", "interrupted")}
    told |= {"cells": len(network.cells), "absent": stored.value("absent", kind=list)}
    return [f"the result may look better than it was: {reason}" for reason in caveats(told)]


def _of_wifi(network: Network, stored: Stored, findings: Findings) -> list[str]:
    held, spectrum = findings.assignment, network.spectrum
    moved, most = changed(network, held), stored.value("settings", "max_changes")
    groups = {
        "fixed cells are not on their channel": [cell for cell in moved if cell in network.fixed],
        "cells are on several channels": [cell for cell in held if len(held[cell]) > 1],
        "cells are on a channel that the band lacks": [
            cell for cell in held if spectrum and not all(map(spectrum.parts, held[cell]))
        ],
    }
    problems = [f"{what}: {listed([*map(quoted, c)], 5)}" for what, c in groups.items() if c]
    if most is not None and len(moved) > most:
        problems.append(f"{counted(len(moved), 'cell')} changed, and --max-changes is {most}")
    return problems


def _judge(network: Network, stored: Stored) -> Findings:
    if stored.timeline is None:
        return judge_assignment(network, stored.assignment)
    rules = None
    if stored.value("hopping", kind=dict) is not None:
        times = [stored.value("settings", "t_max"), stored.value("settings", "t_sense")]
        if None in times:
            raise InputError("a hopping run needs settings.t_max and settings.t_sense", stored.path)
        rules = HopRules(times[0], times[1], stored.value("hopping", "tolerance_s") or 0.0)
    rows = [row for row in stored.timeline if row.cell in network.index]
    duration = max(stored.value("duration_s") or 0.0, rows[-1].time if rows else 0.0)
    return judge_timeline(network, rows, duration, rules)


def _interference(findings: Findings, conflicts: list[tuple[str, str]]) -> list[str]:
    pairs = [
        f"{quoted(a)} and {'its own separation or allowed channels' if a == b else quoted(b)}"
        for a, b in conflicts[:6]
    ]
    at_end = f"{counted(len(conflicts), 'conflict')} at the end: {listed(pairs, 5)}"
    problems = [at_end] if pairs else []
    if findings.collisions:
        first = findings.collisions[0]
        problems.append(
            f"{counted(len(findings.collisions), 'collision')}, {findings.collision_seconds:g} s "
            f"in all; the first at {first.start:g} s, between {quoted(first.cell)} and "
            f"{quoted(first.other)} on channel {first.channel}"
        )
    return problems


def _breaches(breaches: list[Breach], noun: str, what: str) -> list[str]:
    if not breaches:
        return []
    time, cell, channel = breaches[0]
    first = f"the first at {time:g} s, by {quoted(cell)} on channel {channel}"
    return [f"{counted(len(breaches), noun)} {what}; {first}"]


def _primary_changes(stored: Stored) -> list[PrimaryChange]:
    faults = stored.value("faults", kind=list) or ()
    return sorted(
        (_primary_change(stored, f) for f in faults if isinstance(f, dict) and "channel" in f),
        key=lambda change: change.time,
    )


def _primary_users(network: Network, stored: Stored) -> list[str]:
    """Only a protocol that hops promises to leave them. For others the overlap is just a figure."""
    if not (changes := _primary_changes(stored)) or stored.timeline is None:
        return []
    rows = [row for row in stored.timeline if row.cell in network.index]
    overlaps = find_overlaps(network.own, rows, changes, stored.value("duration_s") or 0.0)
    problems = _false_figures(stored, overlap_keys(overlaps))
    if stored.value("hopping", kind=dict) is None:
        return problems
    t_max = stored.value("settings", "t_max") or 0.0
    allowed = t_max + (stored.value("hopping", "tolerance_s") or 0.0)
    long = [
        Breach(o.start + t_max, o.cell, o.channel) for o in overlaps if o.end - o.start > allowed
    ]
    problems += _breaches(long, "stay", "past t_max over a primary user")
    return problems + _false_figures(stored, overlap_keys(overlaps), "hopping")


def _primary_change(stored: Stored, fault: dict[str, Any]) -> PrimaryChange:
    match fault:
        case {"at_s": int() | float() as at, "channel": int(channel), "cells": list(cells)}:
            on = fault.get("kind") == Kind.PRIMARY_ON
            return PrimaryChange(at, channel, on, tuple(map(str, cells)))
    raise InputError("a primary user in faults needs at_s, channel and cells", stored.path)


def _unserved(network: Network, stored: Stored, findings: Findings) -> list[str]:
    """A cell may end without a channel only if it is switched off, or has paused to sense."""
    excused = {str(c) for key in ("absent", "sensing") for c in stored.value(key, kind=list) or ()}
    held = findings.assignment
    short = [cell for cell in underserved(network, held) if cell not in excused]
    groups = {
        "no channel": [quoted(cell) for cell in short if not held[cell]],
        "too few channels": [quoted(cell) for cell in short if held[cell]],
    }
    problems = [
        f"{counted(len(cells), 'cell')} with {what}: {listed(cells, 5)}"
        for what, cells in groups.items()
        if cells
    ]
    if problems and (demand := stored.value("settings", "demand")) not in (None, network.demand):
        problems[-1] += f" (the result was made with --demand {demand})"
    return problems


def _outside_band(network: Network, stored: Stored, findings: Findings) -> list[str]:
    band = stored.value("settings", "channels", kind=list)
    inside = findings.channels if band is None else {c for c in band if isinstance(c, int)}
    used = findings.channels
    if network.wifi and band is not None:  # A cell may stay where it is.
        rows = [*(row[1:] for row in stored.timeline or ()), *findings.assignment.items()]
        others = stored.value("settings", "other_channels", kind=list) or ()
        inside = inside | {code_in(str(text)) or 0 for text in others}
        today = {cell.id: cell.channel for cell in network.cells}
        used = {c for cell, on in rows for c in on if c != today.get(cell, c)}
    outside = [str(c) for c in sorted(used - inside)]
    return [f"channels outside the band: {listed(outside)}"] if outside else []


def _false_figures(stored: Stored, found: dict[str, Any], *within: str) -> list[str]:
    problems = []
    for key, value in found.items():
        claim = stored.value(*within, key) if isinstance(value, int | float) else None
        if claim is not None and not math.isclose(claim, value, rel_tol=1e-9, abs_tol=1e-5):
            problems.append(f"the result says that {key} is {claim}, but it is {value}")
    return problems


def _false_claims(stored: Stored, found: dict[str, Any]) -> list[str]:
    problems = _false_figures(stored, found)
    if stored.value("frequencies_mhz", kind=dict) not in (None, found.get("frequencies_mhz")):
        problems.append("frequencies_mhz are not those of the assignment on this network's raster")
    differing = [
        quoted(cell)
        for cell, channels in found["assignment"].items()
        if channels != sorted(set(stored.assignment.get(cell, ())))
    ]
    if differing:
        problems.append(f"the assignment is not where the timeline ends: {listed(differing, 5)}")
    return problems
