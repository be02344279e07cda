"""A protocol's own figures, from the readings of all its cells."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cochannel.inputs.wording import listed, quoted
from cochannel.measure.record import Event
from cochannel_agents.core.meter import MAX_NAMES, MAX_VALUE, is_name
from cochannel_agents.core.protocol import Fact

_EXACT = 2**53


class Metrics(NamedTuple):
    values: dict[str, float]
    tallies: list[str]
    """The names of those that are sums."""
    warnings: list[str]

    @property
    def keys(self) -> dict[str, object]:
        return {"metrics": self.values, "tallies": self.tallies}


def metrics_of(events: Iterable[Event]) -> Metrics:
    """A tally is summed over all lives of all cells. A measure is the mean of each cell's last."""
    sums: defaultdict[str, dict[object, float]] = defaultdict(dict)
    lasts: defaultdict[str, dict[object, float]] = defaultdict(dict)
    for event in events:
        if event.fact is Fact.METERED:
            for name, summed, value in event.value:
                if summed:
                    sums[name][event.cell, event.life] = value
                else:
                    lasts[name][event.cell] = value
    both = sorted(sums.keys() & lasts.keys())
    names = sorted(filter(is_name, sums.keys() ^ lasts.keys()))
    values = {}
    for name in names[:MAX_NAMES]:
        parts = (sums.get(name) or lasts[name]).values()
        if all(abs(part) < MAX_VALUE**2 for part in parts):
            total = math.fsum(parts)
            whole = int(total) if total.is_integer() and abs(total) < _EXACT else total
            values[name] = whole if name in sums else total / len(parts)
    left_out = {
        "some cells tally and others measure": both,
        f"a run may have only {MAX_NAMES} metrics": names[MAX_NAMES:],
    }
    warnings = [
        f"left out of the metrics, since {why}: {listed([*map(quoted, which[:6])], 5)}"
        for why, which in left_out.items()
        if which
    ]
    return Metrics(values, [name for name in values if name in sums], warnings)


def metrics_over_time(
    events: Iterable[Event], times: Sequence[float]
) -> dict[str, list[float | None]]:
    """Each as `metrics_NAME`, as it stands at these times. A measure is None until its first."""
    readings = deque(event for event in events if event.fact is Fact.METERED)
    final = metrics_of(readings)
    latest: dict[tuple[str, int, str], Event] = {}
    found: dict[str, list[float | None]] = {name: [] for name in final.values}
    for time in times if found else ():
        while readings and readings[0].time <= time:
            event = readings.popleft()
            for reading in event.value:
                latest[event.cell, event.life, reading[0]] = event._replace(value=(reading,))
        values = metrics_of(latest.values()).values
        for name, course in found.items():
            course.append(values.get(name, 0 if name in final.tallies else None))
    return {f"metrics_{name}": course for name, course in found.items()}
