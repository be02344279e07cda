"""The throughput of a run: at its end, and over time."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import Any

from cochannel.inputs.wording import counted, listed
from cochannel.measure.record import Course, Record
from cochannel.networks import Assignment, ProblemKind
from cochannel.results.shared_keys import scores_throughput, throughput_keys
from cochannel.setup.model import Setup
from cochannel_agents.core.protocol import Fact

_OF_THE_RADIO = (Fact.OBSERVED, Fact.TRANSMIT_POWER)


def uses_radio(record: Record) -> bool:
    """A protocol that observes or sets its power is always scored."""
    return any(event.fact in _OF_THE_RADIO for event in record.events)


def run_throughput_keys(
    setup: Setup, record: Record, held: Assignment, silent: Collection[str]
) -> dict[str, Any]:
    """It also gives the record its course of the throughput."""
    network = setup.whole
    aims_at_it = any(scores_throughput(network, each.kind) for each in (setup, *setup.parts))
    if not (aims_at_it or uses_radio(record)):
        return throughput_keys(network, held, setup.kind) | {"mean_throughput_mbps": None}
    from cochannel.measure.throughput import course_of  # Loads numpy.

    times = [fault.at for fault in setup.scenario.faults if fault.channel is not None]
    primaries = {cell: setup.scenario.primaries(cell) for cell in setup.network.ids if times}

    def taken(time: float) -> dict[str, frozenset[int]]:
        return {cell: own.at(time) for cell, own in primaries.items()}

    powers, end = _last_powers(record), record.duration
    keys = throughput_keys(network, held, ProblemKind.THROUGHPUT, silent, powers, taken(end))
    starts, totals = course_of(network, record, times, taken)
    lengths = (b - a for a, b in itertools.pairwise([*starts, end]))
    carried = math.fsum(length * total for length, total in zip(lengths, totals, strict=True))
    keys["mean_throughput_mbps"] = round(carried / end, 6) if end else 0.0
    record.throughput = Course([*starts, end], [*totals, keys["throughput_mbps"]])
    return keys | ({"power_dbm": powers} if powers else {})


def _last_powers(record: Record) -> dict[str, float]:
    powers: dict[str, float] = {}
    for event in record.events:
        if event.fact is Fact.TRANSMIT_POWER:
            powers[event.cell] = event.value
        elif event.fact is Fact.POWER:
            powers.pop(event.cell, None)
    return powers


def radio_warnings(setup: Setup, record: Record, over_primaries: float) -> list[str]:
    answers = [(e.cell, e.value) for e in record.events if e.fact is Fact.OBSERVED]
    answered = {cell for cell, answer in answers if answer}
    warnings = unanswered([cell for cell in dict(answers) if cell not in answered])
    if over_primaries and not setup.protocol.hops:
        warnings.append(
            f"cells transmitted over primary users for {over_primaries:,.2f} s in all; only a "
            "protocol that hops pauses to sense them"
        )
    return warnings


def unanswered(cells: Sequence[str]) -> list[str]:
    """A warning, since a cell that learns would otherwise pass for a poor learner."""
    warning = (
        f"observe() never had an answer in {counted(len(cells), 'cell')}: {listed(cells, 5)}. In a "
        "deployment the air comes from cochannel central, on topics that an older ACL or bridge "
        "lacks; and a cell's own change takes a trip through the broker"
    )
    return [warning] if cells else []
