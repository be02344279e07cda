"""Messages, bytes and latency, summed for the result."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from cochannel.measure.record import Record
from cochannel_agents.mqtt.traffic import (
    CLOCK,
    CONNECTION,
    MALFORMED,
    NOT_SIGNALLING,
    SENSING,
    TELEMETRY,
    Tally,
    Traffic,
    new_traffic,
)

FIGURES = ("published", "delivered", "payload_bytes", "wire_bytes", "repeated", "inaudible", "lost")


def figures(tally: Tally, names: Sequence[str] = FIGURES) -> dict[str, int]:
    return {name: getattr(tally, name) for name in names}


def by_client(record: Record) -> dict[str | None, Traffic]:
    """Each client's traffic over all its lives."""
    merged: defaultdict[str | None, Traffic] = defaultdict(new_traffic)
    for client, traffic in record.traffic:
        for kind, tally in traffic.items():
            merged[client][kind].add(tally)
    return merged


def signalling(traffic: Traffic) -> Tally:
    total = Tally()
    for kind, tally in traffic.items():
        if kind not in NOT_SIGNALLING:
            total.add(tally)
    return total


def overhead(record: Record) -> dict[str, Any]:
    kinds, everything = new_traffic(), Tally()
    for _, traffic in record.traffic:
        for kind, tally in traffic.items():
            kinds[kind].add(tally)
    for tally in kinds.values():
        everything.add(tally)
    return {
        "messages": figures(signalling(kinds)),
        "messages_by_kind": {
            k: figures(kinds[k]) for k in sorted(kinds) if k not in NOT_SIGNALLING
        },
        "telemetry": figures(kinds[TELEMETRY], FIGURES[:4]),
        "emulation": figures(kinds[SENSING], FIGURES[:4]),
        "connection_bytes": kinds[CONNECTION].wire_bytes,
        "malformed": kinds[MALFORMED].delivered,
        "total_wire_bytes": {"to_broker": everything.bytes_out, "from_broker": everything.bytes_in},
    }


def clock_messages(record: Record) -> dict[str, int]:
    total = Tally()
    for _, traffic in record.traffic:
        if CLOCK in traffic:
            total.add(traffic[CLOCK])
    return figures(total, FIGURES[:4])


def latency(samples: Sequence[tuple[float, int]]) -> dict[str, float] | None:
    if not samples:
        return None
    ordered = sorted(samples, key=itemgetter(0))
    running = list(itertools.accumulate(map(itemgetter(1), ordered)))

    def quantile(share: float) -> float:
        return float(round(ordered[bisect.bisect_left(running, share * running[-1])][0], 6))

    return {"median": quantile(0.5), "p95": quantile(0.95), "max": quantile(1)}
