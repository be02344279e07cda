"""A run in equal steps of time: the traffic of each, and how the network stood at its end."""

import bisect
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from cochannel.measure.metrics import metrics_over_time
from cochannel.measure.record import HALF_A_TICK, TIME_DIGITS, Record
from cochannel.measure.settling import TELLING, Settling
from cochannel.networks import Network
from cochannel_agents.core.protocol import Fact

HEADER = ("time_s", "transmissions", "air_bytes", "channels_used", "silent", "conflicts")
"""Every release has written these columns."""
COLUMNS = (*HEADER, "collided", "throughput_mbps")
MOST_STEPS = 1_000
BLOCK = 10


def step_of(duration: float) -> float:
    """The shortest of 0.1, 0.2, 0.5, 1, 2 s and so on that keeps within the most steps."""
    ladder: Iterator[float] = (
        digit * 10**power / 10 for power in itertools.count() for digit in (1, 2, 5)
    )
    return next(step for step in ladder if duration <= step * MOST_STEPS)


class Step(NamedTuple):
    end: float
    transmissions: int | None
    air_bytes: int | None
    collided: int | None
    """These three are None where not all agents have counted them."""
    state: Settling
    """As the network stands at the end. The next step changes it."""


def steps_of(network: Network, record: Record, duration: float) -> Iterator[Step]:
    """The last may be shorter."""
    step, state = step_of(duration), Settling(network, exclusive=True)
    events = deque(event for event in record.events if event.fact in TELLING)
    steps = max(1, math.ceil(round(duration / step, TIME_DIGITS + 1)))
    ends = [round(number * step, TIME_DIGITS) for number in range(1, steps)] + [duration]
    counts, sizes = [0] * steps, [0] * steps
    for time, size in zip(record.aired.times, record.aired.sizes, strict=True):
        index = bisect.bisect_left(ends, time - HALF_A_TICK, hi=steps - 1)
        counts[index] += 1
        sizes[index] += size
    collided = [0] * steps
    for time in record.collided.times:
        collided[bisect.bisect_left(ends, time - HALF_A_TICK, hi=steps - 1)] += 1
    for end, count, size, lost in zip(ends, counts, sizes, collided, strict=True):
        while events and events[0].time <= end:
            event = events.popleft()
            is_lost = (event.cell, event.life) in record.lost
            if event.fact is Fact.POWER and not event.value and is_lost:
                event = event._replace(fact=Fact.TUNED, value=())  # A lost cell is silent, not off.
            state.take(event)
        if record.air_counted:
            yield Step(end, count, size, lost, state)
        else:
            yield Step(end, None, None, None, state)


def series_rows(network: Network, record: Record) -> Iterator[tuple[object, ...]]:
    for end, count, size, collided, state in steps_of(network, record, record.duration):
        standing = len(state.in_use), len(state.silent), state.conflicts
        mbps = record.throughput and record.throughput.at(end)
        yield f"{end:.6f}", count, size, *standing, collided, mbps


def over_time(network: Network, record: Record, duration: float) -> dict[str, list[float | None]]:
    """For figures. Traffic is per second, over blocks of steps: one step is mostly noise."""
    found: dict[str, list[Any]] = defaultdict(list)
    for end, count, size, collided, state in steps_of(network, record, duration):
        used = state.in_use
        figures = {
            "time_s": end,
            "span": max(used) - min(used) + 1 if used else 0,
            "channels_used": len(used),
            "conflicts": state.conflicts,
            "silent": len(state.silent),
            "cells_on": len(state.lives),
            "transmissions": count,
            "air_bytes": size,
            "collided": collided,
            "throughput_mbps": record.throughput and record.throughput.at(end),
        }
        for name, figure in figures.items():
            found[name].append(figure)
    times = [0.0, *found["time_s"]]
    for name in ("transmissions", "air_bytes", "collided") if record.air_counted else ():
        counts = found[name]
        for first in range(0, len(counts), BLOCK):
            block = counts[first : first + BLOCK]
            rate = sum(block) / (times[first + len(block)] - times[first])
            counts[first : first + BLOCK] = [round(rate, 3)] * len(block)
    return found | metrics_over_time(record.events, found["time_s"])
