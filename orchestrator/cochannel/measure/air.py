"""Signalling as radios would have it: no topic, position, subscription or MQTT framing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from itertools import compress
from typing import Any

from cochannel.measure.record import HALF_A_TICK, Record
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.mqtt.traffic import SENSING

KEYS = ("air", "backhaul", "air_by_kind", "air_by_cell", "air_by_phase")
RATE_DIGITS = 6


@dataclass(slots=True)
class OnAir:
    transmissions: int = 0
    bytes: int = 0
    receptions: int = 0
    dropped: int = 0
    collided: int = 0


def by_cell_and_kind(record: Record) -> dict[tuple[str, str], OnAir]:
    """Of the messages from cell to cell."""
    found: defaultdict[tuple[str, str], OnAir] = defaultdict(OnAir)
    for key, (transmissions, size) in record.aired.totals.items():
        found[key] = OnAir(transmissions, size)
    for key, (copies, _) in record.collided.totals.items():
        found[key].collided = copies
    not_aired = {SENSING, *(kind for _, kind in record.backhauled.totals)}
    for client, traffic in record.traffic:
        for kind, tally in traffic.items():
            heard = tally.received or tally.overflowed
            if client and heard and kind not in not_aired:
                found[client, kind].receptions += tally.received
                found[client, kind].dropped += tally.overflowed
    return found


def air_keys(
    record: Record, cells: Iterable[str], converged: float | None, bitrate: float | None
) -> dict[str, Any]:
    if not record.air_counted:
        return dict.fromkeys(KEYS)
    total, of_cell = OnAir(), {cell: OnAir() for cell in cells}
    of_kind: defaultdict[str, OnAir] = defaultdict(OnAir)
    for (cell, kind), counts in by_cell_and_kind(record).items():
        for each in (total, of_cell[cell], of_kind[kind]):
            each.transmissions += counts.transmissions
            each.bytes += counts.bytes
            each.receptions += counts.receptions
            each.dropped += counts.dropped
            each.collided += counts.collided
    aired, split = record.aired, record.duration if converged is None else converged
    late = list(compress(aired.sizes, map((split + HALF_A_TICK).__lt__, aired.times)))

    def rate(size: int, seconds: float) -> float | None:
        return round(size / len(of_cell) / seconds, RATE_DIGITS) if seconds > 0 else None

    return {
        "air": asdict(total)
        | {
            "bytes_per_cell_s": rate(total.bytes, record.duration),
            "steady_bytes_per_cell_s": rate(sum(late), record.duration - split),
            "busiest_share": _busiest_share(record, bitrate),
        },
        "backhaul": {
            "messages": len(record.backhauled.sizes),
            "bytes": sum(record.backhauled.sizes),
        },
        "air_by_kind": _as_keys(dict(sorted(of_kind.items()))),
        "air_by_cell": _as_keys(of_cell),
        "air_by_phase": {
            "negotiating": {
                "transmissions": total.transmissions - len(late),
                "bytes": total.bytes - sum(late),
            },
            "steady": None
            if converged is None
            else {"transmissions": len(late), "bytes": sum(late)},
        },
    }


def _as_keys(counts: Mapping[str, OnAir]) -> dict[str, dict[str, int]]:
    return {
        name: {key: getattr(each, key) for key in OnAir.__slots__} for name, each in counts.items()
    }


def _busiest_share(record: Record, bitrate: float | None) -> float | None:
    if bitrate is None or not record.duration:
        return None
    heard: defaultdict[str, int] = defaultdict(int)
    for client, traffic in record.traffic:
        if client not in (None, CENTRAL):
            heard[str(client)] += sum(tally.heard_bytes for tally in traffic.values())
    # A deployment's counts may come from a moment after its end.
    return round(
        min(1.0, max(heard.values(), default=0) * 8 / bitrate / record.duration), RATE_DIGITS
    )
