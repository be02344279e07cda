"""A run in equal steps of time: the traffic of each, and how the network stood at its end."""

import bisect
import itertools
import math
from collections import deque
from collections.abc import Iterator

from cochannel.measure.record import HALF_A_TICK, TIME_DIGITS, Record
from cochannel.measure.settling import TELLING, Settling
from cochannel.networks import Network

HEADER = ("time_s", "transmissions", "air_bytes", "channels_used", "silent", "conflicts")
MOST_STEPS = 1_000


def step_of(duration: float) -> float:
    """The shortest of 0.1, 0.2, 0.5, 1, 2 s and so on that keeps within the most steps."""
    ladder: Iterator[float] = (
        digit * 10**power / 10 for power in itertools.count() for digit in (1, 2, 5)
    )
    return next(step for step in ladder if duration <= step * MOST_STEPS)


def series_rows(network: Network, record: Record) -> Iterator[tuple[object, ...]]:
    """The last step may be shorter. Traffic is empty where not all agents have counted it."""
    step, state = step_of(record.duration), Settling(network, exclusive=True)
    events = deque(event for event in record.events if event.fact in TELLING)
    steps = max(1, math.ceil(round(record.duration / step, TIME_DIGITS + 1)))
    ends = [round(number * step, TIME_DIGITS) for number in range(1, steps)] + [record.duration]
    counts, sizes = [0] * steps, [0] * steps
    for time, size in zip(record.aired.times, record.aired.sizes, strict=True):
        index = bisect.bisect_left(ends, time - HALF_A_TICK, hi=steps - 1)
        counts[index] += 1
        sizes[index] += size
    for end, count, size in zip(ends, counts, sizes, strict=True):
        while events and events[0].time <= end:
            state.take(events.popleft())
        traffic = (count, size) if record.air_counted else ("", "")
        yield f"{end:.6f}", *traffic, state.channels_used, len(state.silent), state.conflicts
