"""What the result of a run of `lease` has beyond that of other runs."""

from collections.abc import Sequence
from typing import Any

from cochannel.central.optimum import optimum_of, solve_after_run, verified
from cochannel.inputs.wording import counted, quoted
from cochannel.measure import service
from cochannel.measure.record import Record, Tuning
from cochannel.networks import Assignment, Network, ProblemKind
from cochannel.networks.formats.demands import with_requests
from cochannel.setup.leasing import Leasing
from cochannel_agents.core.protocol import Fact
from cochannel_agents.core.settings import Settings


def last_demands(leasing: Leasing, record: Record) -> dict[str, tuple[int, int]]:
    return {c.cell: (c.minimum, c.maximum) for c in leasing.changes if c.time <= record.duration}


def at_the_end(leasing: Leasing, record: Record) -> Network:
    return with_requests(leasing.network, last_demands(leasing, record))


def optimum_keys(
    network: Network, record: Record, settings: Settings, held: Assignment
) -> dict[str, Any]:
    """The best plan for the last demands. The gap counts only where both fall equally short."""
    band, kind = settings.channels, ProblemKind.DEMAND
    best = solve_after_run(network, kind, settings, record, held)
    planned = verified(network, best, kind, band).assignment
    ours, theirs = (service.service_keys(network, each, kind, band) for each in (held, planned))
    optimum = optimum_of(best) | service.bound_keys(theirs, best.bound)
    optimum |= {"shortfall_bound": best.details.get("shortfall_bound", 0), "source": "network"}
    gap = best.value - ours["served_beyond_minimum"]
    comparable = ours["shortfall"] == theirs["shortfall"] and gap >= 0
    return {"optimum": optimum, "gap": gap if comparable else None}


def complete(
    summary: dict[str, Any], leasing: Leasing, record: Record, timeline: Sequence[Tuning]
) -> None:
    network, band = at_the_end(leasing, record), summary["settings"]["channels"]
    summary |= service.service_keys(network, summary["assignment"], ProblemKind.DEMAND, band)
    refusals = [
        {"at_s": event.time, "cell": event.value[0], "reason": event.value[1]}
        for event in record.events
        if event.fact is Fact.REFUSED
    ]
    summary["retuned"] = _retuned(timeline)
    summary["leases"] = {
        "windows": sum(event.fact is Fact.WINDOW for event in record.events),
        "lapsed": sum(event.fact is Fact.LAPSED for event in record.events),
        "channel_seconds": _channel_seconds(timeline, record.duration),
        "refusals": refusals,
        "last_demands": {cell: list(each) for cell, each in last_demands(leasing, record).items()},
    }
    summary["collisions_between_acquaintances"] = summary["collisions"]  # None is excused.
    summary["settings"] |= leasing.settings
    summary["warnings"] += [*leasing.warnings, *service.service_warnings(summary)]
    if earlier := [each for each in refusals if each["cell"] not in summary["refused"]]:
        summary["warnings"].append(
            f"{counted(len(earlier), 'earlier request')} refused; the first was that of "
            f"{quoted(earlier[0]['cell'])}: {earlier[0]['reason']}"
        )


def _retuned(timeline: Sequence[Tuning]) -> int:
    """A station's first lease does not count, nor does a return to the same after a silence."""
    last: dict[str, tuple[int, ...]] = {}
    total = 0
    for _, cell, channels in timeline:
        if channels:
            total += service.retuned(last.get(cell, channels), channels)
            last[cell] = channels
    return total


def _channel_seconds(timeline: Sequence[Tuning], duration: float) -> float:
    held: dict[str, int] = {}
    total = 0.0
    for time, cell, channels in timeline:
        total += (len(channels) - held.get(cell, 0)) * (duration - time)
        held[cell] = len(channels)
    return round(total, 6)
