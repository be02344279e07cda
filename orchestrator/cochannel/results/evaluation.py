"""From the record of a run to its result."""

import math
from dataclasses import asdict, dataclass, replace
from typing import Any

from cochannel.errors import NoSolutionError
from cochannel.faults.model import Kind
from cochannel.garbage import seldom_collected
from cochannel.inputs.wording import counted, listed
from cochannel.measure import history, overhead
from cochannel.measure.air import air_keys
from cochannel.measure.checker import (
    Findings,
    HopRules,
    judge_timeline,
    underserved,
)
from cochannel.measure.metrics import metrics_of
from cochannel.measure.overlap import Overlap, PrimaryChange, find_overlaps, overlap_keys
from cochannel.measure.record import TIME_DIGITS, Record, Tuning
from cochannel.measure.settling import Settling
from cochannel.networks import ProblemKind
from cochannel.results import leases
from cochannel.results.carriers import carrier_warning
from cochannel.results.caveats import caveats
from cochannel.results.groups import group_figures
from cochannel.results.optimum import NO_OPTIMUM, final_keys, optimum_keys
from cochannel.results.overload import overload_warning
from cochannel.results.shared_keys import (
    assignment_keys,
    constraint_keys,
    fault_keys,
    network_keys,
    throughput_warnings,
)
from cochannel.results.throughput import radio_warnings, run_throughput_keys
from cochannel.results.wifi import MAY_SHARE, radio_settings, timeline_of, wifi_keys, wifi_warnings
from cochannel.setup.model import Setup
from cochannel.setup.user_protocol import is_own
from cochannel_agents.core.parameters import in_effect
from cochannel_agents.core.settings import WHOLE_COMPONENT

LIVE_TOLERANCE_S = 0.05
"""Live timers fire a little late. Dwell and sensing times may be off by this much."""
VIRTUAL_TOLERANCE_S = 1e-5
CLEAR_PERIODS = 5
"""Hopping cells collide now and then, so only this many periods without show an end to it."""


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    timeline: list[Tuning]
    findings: Findings
    record: Record


def evaluate(setup: Setup, record: Record) -> Result:
    """Ctrl-C costs only the optimum: the run itself is over, and must not be lost."""
    try:
        return _evaluate(setup, record)
    except KeyboardInterrupt:
        record.interrupted = True
        return _evaluate(replace(setup, central=False), record)


@seldom_collected()
def _evaluate(setup: Setup, record: Record) -> Result:
    if setup.leasing:
        setup = replace(setup, network=leases.at_the_end(setup.leasing, record))
    network, kind = setup.whole, setup.kind
    timeline = timeline_of(network, record)
    rules = hop_rules(setup)
    findings = judge_timeline(network, timeline, record.duration, rules)
    summary = network_keys(network) | assignment_keys(findings) | constraint_keys(network, findings)
    summary["collision_seconds"] = findings.collision_seconds
    summary |= _collision_keys(findings, record.duration, rules)
    silence = history.silence(record.events, record.duration, record.lost)
    overlaps = find_overlaps(setup.network.ids, timeline, primary_changes(setup), record.duration)
    summary |= _settling_keys(setup, record, silence)
    summary |= _silence_keys(setup, record, timeline, silence)
    converged = summary["converged_s"] is not None
    summary["faults"] = _fault_keys(setup, record, silence, overlaps, converged)
    summary |= run_throughput_keys(setup, record, findings.assignment, summary["silent"])
    summary["switches"] = history.switches(timeline, {c.id: c.channel for c in network.cells})
    summary |= overlap_keys(overlaps) if Kind.PRIMARY_ON in setup.scenario.kinds else {}
    unsolved = []
    try:
        summary |= optimum_keys(setup, record, findings, summary["sensing"])
    except NoSolutionError as error:
        summary |= NO_OPTIMUM
        unsolved.append(f"there is no optimum to compare with: {error}")
    summary["final"] = final_keys(setup, record, timeline, summary)
    if record.failed:
        summary["gap"] = summary["final"]["gap"] = None
    summary |= air_keys(record, setup.network.ids, summary["converged_s"], setup.settings.bitrate)
    summary |= _group_keys(setup, summary, findings, timeline)
    summary |= overhead.overhead(record)
    metrics = metrics_of(record.events)
    summary |= metrics.keys
    of_agents = [each for each in findings.collisions if network.fixed.isdisjoint(each[2:4])]
    acquainted = history.between_acquaintances(record.events, of_agents)
    summary |= {
        "collisions": len(findings.collisions),
        "collisions_between_acquaintances": len(acquainted),
        "hopping": rules and _hopping_keys(findings, rules) | overlap_keys(overlaps),
        "latency_s": overhead.latency(record.latencies),
        "timer_lateness_s": _time(record.lateness),
        "complete": not record.gaps,
        "hosts": record.hosts,
        "interrupted": record.interrupted,
        "duration_s": record.duration,
        "protocol": str(setup.name),
        "objective": setup.kind.objective,
        "settings": _settings(setup, record),
    }
    overload = None if setup.broker is None else overload_warning(setup, record, summary)
    if setup.broker is not None and setup.settings.shares_channel:
        overload = carrier_warning(setup.settings, record) or overload
    summary["overloaded"] = None if setup.broker is None else overload is not None
    summary["warnings"] = _warnings(setup, record, summary, findings) + (
        [overload] if overload else []
    )
    summary["warnings"] += unsolved + metrics.warnings
    if setup.leasing:
        leases.complete(summary, setup.leasing, record, timeline)
    summary["warnings"] += wifi_warnings(network, findings.assignment, setup.settings.channels)
    scored_as = kind if summary["throughput_mbps"] is None else ProblemKind.THROUGHPUT
    summary["warnings"] += throughput_warnings(network, scored_as)
    summary["warnings"] += radio_warnings(setup, record, summary.get("primary_overlap_seconds", 0))
    summary["caveats"] = caveats(summary)
    summary |= wifi_keys(network, findings.assignment)
    return Result(summary, timeline, findings, record)


def _group_keys(
    setup: Setup, summary: dict[str, Any], findings: Findings, timeline: list[Tuning]
) -> dict[str, Any]:
    sent, rates, groups = summary["air_by_cell"], summary["throughput_by_cell"], {}
    for group in setup.groups:
        part = setup.part(group)
        groups[str(group.name)] = {
            "cells": list(group.cells),
            **group_figures(setup.whole, group.cells, findings, timeline, rates),
            "air_bytes": sent and sum(sent[cell]["bytes"] for cell in group.cells),
            "objective": part.kind.objective,
            "set": _parameters(part),
        }
    return {"groups": groups} if groups else {}


def _parameters(setup: Setup) -> dict[str, Any]:
    values = in_effect(setup.protocol, setup.settings.set).items()
    return {name: list(value) if isinstance(value, tuple) else value for name, value in values}


def _time(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, TIME_DIGITS)


def _share(share: float | None) -> float | None:
    return None if share is None else round(share, 6)


def hop_rules(setup: Setup) -> HopRules | None:
    if not setup.protocol.hops:
        return None
    t_max = setup.settings.t_max
    # A cell times its dwell by its own clock, which is allowed for.
    drift = max(
        (
            abs(clock.true(t_max) - clock.true(0) - t_max)
            for clock in setup.scenario.clocks.values()
        ),
        default=0,
    )
    tolerance = VIRTUAL_TOLERANCE_S if setup.broker is None else LIVE_TOLERANCE_S
    return HopRules(t_max, setup.settings.t_sense, round(tolerance + drift, TIME_DIGITS))


def _collision_keys(findings: Findings, duration: float, rules: HopRules | None) -> dict[str, Any]:
    last = max((collision.end for collision in findings.collisions), default=None)
    clear = CLEAR_PERIODS * rules.t_max if rules else 0.0
    stopped = last is None or last + clear < duration
    return {
        "last_collision_s": _time(last),
        "collisions_stopped_s": _time(last or 0.0) if stopped else None,
    }


def _hopping_keys(findings: Findings, rules: HopRules) -> dict[str, Any]:
    return {
        "overstays": len(findings.overstays),
        "blind_hops": len(findings.blind_hops),
        "longest_dwell_s": _time(findings.longest_dwell),
        "tolerance_s": rules.tolerance,
    }


def primary_changes(setup: Setup) -> list[PrimaryChange]:
    return [
        PrimaryChange(fault.at, fault.channel, fault.kind is Kind.PRIMARY_ON, fault.cells)
        for fault in setup.scenario.faults
        if fault.channel is not None
    ]


def _sensing_pause(setup: Setup) -> float:
    """The longest silence that is only a pause to sense. It is negative where cells never pause."""
    return setup.settings.t_sense + LIVE_TOLERANCE_S if setup.protocol.hops else -1


def _silence_keys(
    setup: Setup, record: Record, timeline: list[Tuning], silence: history.Silence
) -> dict[str, Any]:
    network, pause = setup.whole, _sensing_pause(setup)
    used = {row.cell for row in timeline}
    needy = [cell.id for cell in network.cells if cell.demand]
    sensing = {
        c for c, since in silence.since.items() if c in used and record.duration - since <= pause
    }
    return {
        "silent": [cell for cell in needy if cell in silence.since and cell not in sensing],
        "sensing": [cell for cell in network.ids if cell in sensing],
        "silent_seconds": _time(silence.seconds),
        "silent_share": _share(silence.share),
        "airtime_lost": _share(silence.airtime_lost),
        "cells_changed": None if setup.protocol.hops else history.cells_changed(timeline),
    }


def _settling_keys(setup: Setup, record: Record, silence: history.Silence) -> dict[str, Any]:
    network, end = setup.whole, Settling(setup.guarded, setup.exclusive)
    causes = [setup.scenario.last_fault, *(fault.at for fault in setup.scenario.faults)]
    causes += [change.time for change in setup.leasing.changes] if setup.leasing else []
    last_cause = max((time for time in causes if time <= record.duration), default=0.0)
    upsets = history.recurring_upsets(end, record.events, last_cause, record.duration)
    converged, stuck = end.since, end.stuck()
    if upsets and converged is not None:
        if _went_in_circles(setup, record):
            restless = {event.cell for event in upsets}
            converged, stuck = None, [cell for cell in network.ids if cell in restless]
        elif setup.duration is None and not (record.interrupted or record.failed):
            upsets = []  # They were the moves of healing, and the run has waited for the last.
    off = [cell for cell in setup.network.ids if network.index[cell] not in end.lives]
    return {
        "converged_s": None if record.failed else converged,
        "upsets": len(upsets),
        "stuck": stuck,
        "absent": [cell for cell in off if cell not in silence.since],
    }


def _went_in_circles(setup: Setup, record: Record) -> bool:
    """Such a run is cut off in its next calm moment, which is then no sign of convergence."""
    ending = setup.ending()
    for event in record.events:
        ending.take(event)
    return ending.circling


def _fault_keys(
    setup: Setup, record: Record, silence: history.Silence, overlaps: list[Overlap], converged: bool
) -> list[dict[str, Any]]:
    faults = [fault for fault in setup.scenario.faults if fault.at <= record.duration]
    if not faults:
        return []
    starts = sorted({round(fault.at, TIME_DIGITS) for fault in faults})
    ends = [*starts[1:], record.duration]
    exclusive = setup.parts[0].kind is not ProblemKind.THROUGHPUT
    if setup.whole.wifi or setup.mixed:
        exclusive = setup.exclusive
    found, _ = history.stages(setup.guarded, record.events, starts, exclusive and not setup.shares)
    needy = [cell.id for cell in setup.network.cells if cell.demand]
    silent = silence.counts_before(ends, needy, _sensing_pause(setup))
    stages = dict(zip(starts, zip(found, ends, silent, strict=True), strict=True))
    keys = []
    for fault in faults:
        start = round(fault.at, TIME_DIGITS)
        (settled_at, changed), end, silent_cells = stages[start]
        missed = any((fault.at, cell) in record.unstruck for cell in fault.cells)
        # A cell that is still on a primary user's channel has not recovered, however calm it is.
        left_at = max((each.end for each in overlaps if each.start < end), default=0.0)
        recovered = None
        if settled_at is not None and not missed and (not left_at or left_at < end):
            recovered = _time(abs(max(settled_at, left_at) - fault.at))
        keys.append(
            {
                **fault_keys(fault, setup.network),
                "recovered_s": recovered if converged or start < starts[-1] else None,
                "silent": silent_cells,
                "cells_changed": None if setup.protocol.hops or missed else changed,
            }
        )
    return keys


def _settings(setup: Setup, record: Record) -> dict[str, Any]:
    network, settings = setup.whole, setup.settings
    horizon = "all" if settings.horizon == WHOLE_COMPONENT else settings.horizon
    return {
        "network": network.name,
        "range": network.range,
        **({} if network.min_signal is None else {"min_signal": network.min_signal}),
        **({} if network.columns is None else {"columns": network.columns}),
        **radio_settings(network),
        "broker": setup.broker,
        "virtual": setup.broker is None,
        "cells_per_process": setup.cells_per_process if record.lag else None,
        **({"on": str(setup.place)} if record.hosts else {}),
        "central": setup.central,
        "duration": setup.duration,
        **{key: value for key, value in asdict(settings).items() if key != "spectrum"},
        "channels": settings.channels and list(settings.channels),
        "set": _parameters(setup),
        "objective": setup.kind.objective,
        "method": str(settings.method) if setup.protocol.planned else None,
        "demand": network.demand,
        "horizon": horizon if any(each.looks_ahead for each in setup.protocols) else None,
        **asdict(setup.link),
    }


def _warnings(
    setup: Setup, record: Record, summary: dict[str, Any], findings: Findings
) -> list[str]:
    warnings = [*setup.network.warnings, *setup.scenario.warnings]
    warnings += setup.access.warnings if setup.access else ()
    if record.gaps:
        warnings.append(f"the record is incomplete: {'; '.join(record.gaps[:5])}")
    if not record.air_counted:
        warnings.append(
            "air and backhaul are unknown: agents of an older release do not count them"
        )
    warnings += filter(None, [_host_clock_warning(setup, record, findings)])
    if stuck := summary["stuck"]:
        cells = f"{counted(len(stuck), 'cell')} stuck"
        warnings.append(f"the run did not converge; {cells}: {listed(stuck)}")
        if is_own(setup.name) and setup.whole.wifi and setup.exclusive and summary["conflicts"]:
            warnings.append(MAY_SHARE)
    if upsets := summary["upsets"]:
        warnings.append(
            f"the network settled, but was upset again {upsets:,} times with no new fault, and the "
            "run ended too soon after the last to show that it had converged for good"
        )
    colliding = summary["collisions_stopped_s"] is None and not setup.mixed
    colliding &= setup.parts[0].kind is not ProblemKind.THROUGHPUT
    colliding &= (setup.exclusive or not setup.whole.wifi) and not setup.shares
    if colliding and summary["converged_s"] is not None:
        warnings.append(
            f"the cells settled, but still collided at {summary['last_collision_s']:.2f} s of "
            f"{record.duration:.2f} s"
        )
    explained = {*stuck, *(cell for cell, _ in record.lost)}
    unserved = [cell for cell in summary["silent"] if cell not in explained]
    if wary := [cell for cell in unserved if _beside_a_free_channel(setup, summary, cell)]:
        unserved = [cell for cell in unserved if cell not in set(wary)]
        warnings.append(
            f"{counted(len(wary), 'cell')} stayed silent beside a free channel, as one may whose "
            f"neighbour is dead or cut off: {listed(wary)}"
        )
    if unserved and not setup.leasing:  # Leases have warnings of their own.
        cells = f"{counted(len(unserved), 'cell')}: {listed(unserved)}"
        warnings.append(f"no channel was left for {cells}{_enough_channels(setup, summary)}")
    held = summary["assignment"]
    short = [cell for cell in underserved(setup.network, held) if held[cell]]
    if short and not setup.leasing:
        warnings.append(
            f"too few channels were left for {counted(len(short), 'cell')}: {listed(short)}"
        )
    return warnings


def _host_clock_warning(setup: Setup, record: Record, findings: Findings) -> str | None:
    worst = max(record.hosts or [], key=lambda host: host["clock_uncertainty_s"], default=None)
    if worst is None or not (error := worst["clock_uncertainty_s"]):
        return None
    brief = any(each.end - each.start <= 2 * error for each in findings.collisions)
    if not (brief or (setup.protocol.hops and error > setup.settings.t_sense / 2)):
        return None
    return (
        f"the clock of {worst['name']} is known only to within {error * 1000:.1f} ms, so a "
        "collision of up to twice that may be false, or missed; use nearer hosts"
    )


def _beside_a_free_channel(setup: Setup, summary: dict[str, Any], cell: str) -> bool:
    network, band = setup.whole, setup.settings.channels
    if band is None or network.features or setup.leasing or setup.protocol.hops:
        return False
    near = (network.ids[other] for other in network.neighbours[network.index[cell]])
    taken = {channel for other in near for channel in summary["assignment"][other]}
    if network.spectrum:
        return any(not any(network.conflict(mine, each) for each in taken) for mine in band)
    return bool(set(band) - taken)


def _enough_channels(setup: Setup, summary: dict[str, Any]) -> str:
    band, optimum = setup.settings.channels, summary["optimum"]
    if setup.kind is ProblemKind.WIFI_CONFLICTS:
        name = setup.part_of(summary["silent"][0]).name
        return f"; {name} never shares a channel, and a silent AP is in no conflict"
    if not optimum or setup.kind is not ProblemKind.COUNT or setup.network.features or band is None:
        return ""
    need = int(optimum["value"])
    spare = math.ceil(need / setup.settings.slots)
    hopping = f", and {need + spare} let them hop" if setup.protocol.hops else ""
    free = " free of primary users" * any(f.channel is not None for f in setup.scenario.faults)
    return f"; at best, {counted(need, 'channel')}{free} would serve all{hopping}"
