"""Cells that go and come back at random, as `[[churn]]` tables ask."""

import bisect
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cochannel.faults.model import Fault, Kind, Scenario, in_order
from cochannel_agents.core.protocol import draw

MAX_EVENTS = 200_000
"""That the tables of one file may be expected to draw."""
TICK_S = 0.001
WAYS_BACK = {Kind.CRASH: Kind.RESTART, Kind.LEAVE: Kind.RESTART, Kind.PAUSE: Kind.RESUME}


class Churn(NamedTuple):
    cells: Sequence[str]
    mean_up: float
    mean_down: float
    at: float
    until: float
    kind: Kind

    @property
    def expected_events(self) -> float:
        return 2 * len(self.cells) * (self.until - self.at) / (self.mean_up + self.mean_down)

    def outages(self, rng: random.Random) -> Iterator[tuple[float, float]]:
        def after(time: float, mean: float) -> float:
            return round(time + max(TICK_S, rng.expovariate(1 / mean)), 3)

        back = self.at
        while (gone := after(back, self.mean_up)) < self.until:
            back = min(after(gone, self.mean_down), self.until)
            yield gone, back


def with_churn(faults: Sequence[Fault], churns: Sequence[Churn], seed: int) -> tuple[Fault, ...]:
    """Each cell draws from a stream of its own, so hosts that know only their own cells agree.

    An outage is left out where another fault has the cell off or paused, so that it undoes none.
    """
    found = in_order(faults)
    for number, churn in enumerate(churns):
        uptimes, drawn = Scenario(found).schedule(churn.cells, with_broker=False).uptimes, []
        for cell, own in uptimes.items():
            edges = [
                time
                for uptime in own
                for time in (uptime.on, *(t for pause in uptime.pauses for t in pause), uptime.off)
                if time is not None
            ]
            for gone, back in churn.outages(random.Random(draw("churn", seed, number, cell))):
                uptime = own[bisect.bisect(own, gone, key=lambda s: s.on) - 1] if own else None
                alone = bisect.bisect_left(edges, gone) == bisect.bisect_right(edges, back)
                if alone and uptime and uptime.covers(gone) and not uptime.paused(gone):
                    drawn.append(Fault(gone, churn.kind, (cell,)))
                    drawn.append(Fault(back, WAYS_BACK[churn.kind], (cell,)))
        found = in_order([*found, *drawn])
    return found
