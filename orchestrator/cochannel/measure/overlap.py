"""How long cells transmit over primary users. Like the checker, it reads the timeline alone."""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from cochannel.measure.record import TIME_DIGITS, Tuning


class PrimaryChange(NamedTuple):
    time: float
    channel: int
    on: bool
    cells: Sequence[str]
    """Empty for everywhere."""


class Overlap(NamedTuple):
    start: float
    end: float
    cell: str
    channel: int


def find_overlaps(
    cells: Sequence[str],
    timeline: Iterable[Tuning],
    changes: Sequence[PrimaryChange],
    duration: float,
) -> list[Overlap]:
    """Both inputs are in order of time."""
    if not changes:
        return []
    tuned: dict[str, set[int]] = {cell: set() for cell in cells}
    taken: dict[str, set[int]] = {cell: set() for cell in cells}
    since: dict[str, dict[int, float]] = {cell: {} for cell in cells}
    found = []

    def update(time: float, cell: str, both: set[int]) -> None:
        for channel in since[cell].keys() - both:
            if (start := since[cell].pop(channel)) < time:
                found.append(Overlap(start, time, cell, channel))
        for channel in both:
            since[cell].setdefault(channel, time)

    steps: list[Iterable[Tuning | PrimaryChange]] = [timeline, changes]
    for step in heapq.merge(*steps, key=lambda step: step.time):
        if step.time > duration:
            break
        if isinstance(step, PrimaryChange):
            touched = [cell for cell in step.cells or cells if cell in taken]
            for cell in touched:
                (taken[cell].add if step.on else taken[cell].discard)(step.channel)
        else:
            touched = [step.cell] if step.cell in taken else []  # Fixed cells are not ours.
            tuned[step.cell] = set(step.channels)
        for cell in touched:
            update(step.time, cell, tuned[cell] & taken[cell])
    for cell in cells:
        update(duration, cell, set())
    return sorted(found)


def taken_at_the_end(cells: Sequence[str], changes: Iterable[PrimaryChange]) -> dict[str, set[int]]:
    taken: dict[str, set[int]] = {}
    for _, channel, on, where in changes:
        for own in (taken.setdefault(cell, set()) for cell in where or cells):
            (own.add if on else own.discard)(channel)
    return taken


def overlap_keys(overlaps: Sequence[Overlap]) -> dict[str, Any]:
    lengths = [overlap.end - overlap.start for overlap in overlaps]
    return {
        "primary_overlap_seconds": round(math.fsum(lengths), TIME_DIGITS),
        "longest_primary_overlap_s": round(max(lengths, default=0.0), TIME_DIGITS),
    }
