"""The load that both sides carry. It imports neither, since each has an environment of its own.

Every agent announces a channel to its neighbours `rounds` times, once in each `period`. A receiver
counts the announcement, and keeps the channel under the sender's name.
"""

import json
import os
from typing import NamedTuple

VARIABLE = "BENCHMARK_LOAD"
LEAD_S = 1.5
"""From the moment when all are connected to the first announcement."""
CHANNELS = 13


class Load(NamedTuple):
    network: str
    neighbours: dict[str, list[str]]
    rounds: int
    period: float
    staggered: bool = False
    """Whether the agents take turns through the period, or all announce at its start."""
    latency: float = 0.0
    jitter: float = 0.0
    """In virtual time, each delivery's delay is uniform within this much of `latency`."""

    @property
    def deliveries(self) -> int:
        return self.rounds * sum(map(len, self.neighbours.values()))

    @property
    def end(self) -> float:
        return LEAD_S + self.rounds * self.period

    def first_at(self, agent: str) -> float:
        return LEAD_S + self.staggered * self.period * int(agent) / len(self.neighbours)

    def environment(self) -> dict[str, str]:
        """Our cells are told the timing alone, and find their neighbours by messages."""
        timing = self.rounds, CHANNELS, self.period, LEAD_S, self.first_at("1") - LEAD_S
        return {VARIABLE: json.dumps(self), "BENCHMARK_TIMING": " ".join(map(str, timing))}


def given() -> Load:
    return Load(*json.loads(os.environ[VARIABLE]))


def say(mark: str, **figures: object) -> None:
    """Tell the meter that a worker has got this far."""
    print(json.dumps({"mark": mark, **figures}), flush=True)
