"""The faults that a host strikes itself, by the run's time."""

from collections.abc import Mapping
from typing import NamedTuple


class Stint(NamedTuple):
    """A stretch of time for which an agent is switched on."""

    on: float = 0.0
    off: float | None = None
    life: int = 0
    leaves: bool = False
    """Whether it ends in good order."""
    pauses: tuple[tuple[float, float | None], ...] = ()
    """From when, and until it resumes. With None it does not, within this stint."""

    def paused(self, time: float) -> bool:
        return any(start <= time and (end is None or time < end) for start, end in self.pauses)

    def covers(self, time: float) -> bool:
        return self.on <= time and (self.off is None or time < self.off)


class Schedule(NamedTuple):
    stints: Mapping[str, tuple[Stint, ...]]
    """By agent."""
    broker: tuple[tuple[float, bool], ...] = ()
    """From each time on, whether the agents have a broker. It is for one that nobody can kill."""


def next_life(time: float, previous: int | None) -> int:
    """The millisecond at which an agent is switched on, kept apart from its previous life."""
    return max(round(time * 1000), 0 if previous is None else previous + 1)
