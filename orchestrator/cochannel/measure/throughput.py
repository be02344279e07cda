"""Throughput over the course of a run. It replays the record into the model of the air."""

import itertools
import math
import random
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

from cochannel.air.medium import CHANGES, Medium
from cochannel.measure.record import Course, Event, Record
from cochannel.networks import Network
from cochannel_agents.core.air import Felt

Taken: TypeAlias = Callable[[float], Mapping[str, Collection[int]]]
"""The channels that primary users have taken at each cell, at a time."""

FEWEST_SAMPLES, MOST_SAMPLES = 20, 2_000
_WORK = {"shannon": lambda cells: 2e7 / cells**2, "csma": lambda cells: 2e4 / cells}
"""So many scorings of the whole network take a few seconds."""


class Follower:
    """The air as a record has it so far. In virtual time, that is what cells observe."""

    def __init__(self, network: Network, events: Sequence[Event]) -> None:
        self.medium = Medium(network)
        self._events, self._taken = events, 0

    def catch_up(self, until: float = math.inf) -> None:
        events, take = self._events, self.medium.take
        while self._taken < len(events) and (event := events[self._taken]).time <= until:
            self._taken += 1
            if event.fact in CHANGES:
                take(event.cell, event.fact, event.value)

    def feel(self, cell: str) -> Felt:
        self.catch_up()
        return self.medium.feel(cell)


def course_of(
    network: Network, record: Record, primary_times: Collection[float], taken: Taken
) -> Course:
    """The total of the cells that are not fixed.

    With more changes than can be scored, runs of them are joined into one stretch, which is scored
    at a random instant. That has no bias, even where cells switch in step.
    """
    events = sorted((e for e in record.events if e.fact in CHANGES), key=lambda event: event.time)
    times = {0.0, *primary_times, *(event.time for event in events)}
    changes = sorted(time for time in times if time < record.duration) or [0.0]
    affordable = _WORK[network.air.throughput or "shannon"](len(network.cells))
    joined = math.ceil(len(changes) / min(max(affordable, FEWEST_SAMPLES), MOST_SAMPLES))
    starts = sorted({*changes[::joined], changes[-1]})
    follower, chance = Follower(network, events), random.Random(0)
    own, totals = [network.index[cell] for cell in network.own], []
    for start, end in itertools.pairwise([*starts, record.duration]):
        time = chance.uniform(start, end) if joined > 1 else start
        follower.catch_up(time)
        totals.append(float(follower.medium.throughputs(taken(time))[own].sum()))
    return Course(starts, totals)
