"""The faults that a host strikes itself, in the form in which a launcher sends them.

They are kept as the times for which each agent is on, since a host may start in mid-run and must
know at once which of its agents are on or paused.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from cochannel_agents.emulation.faults import Fault, Kind


class Uptime(NamedTuple):
    """A stretch of time for which an agent is switched on."""

    on: float = 0.0
    off: float | None = None
    life: int = 0
    leaves: bool = False
    """Whether it ends in good order."""
    pauses: tuple[tuple[float, float | None], ...] = ()
    """The start and end of each pause. An end of None means that it does not resume."""

    def paused(self, time: float) -> bool:
        return any(start <= time and (end is None or time < end) for start, end in self.pauses)

    def covers(self, time: float) -> bool:
        return self.on <= time and (self.off is None or time < self.off)

    def changes(self) -> Iterator[tuple[float | None, Kind]]:
        """Each of its edges, in order. The time is None for one that never comes."""
        yield self.on, Kind.RESTART
        for start, end in self.pauses:
            yield start, Kind.PAUSE
            yield end, Kind.RESUME
        yield self.off, Kind.LEAVE if self.leaves else Kind.CRASH


class Schedule(NamedTuple):
    uptimes: Mapping[str, tuple[Uptime, ...]]
    """By agent."""
    broker: tuple[tuple[float, bool], ...] = ()
    """From each time on, whether the agents have a broker. It is for one that nobody can kill."""

    def uptime_at(self, agent: str, time: float) -> Uptime | None:
        return next((each for each in self.uptimes[agent] if each.covers(time)), None)

    def faults(self, since: float) -> Iterator[Fault]:
        """The faults of the agents after that time, and all those of the broker."""
        for agent, uptimes in self.uptimes.items():
            for time, kind in (change for uptime in uptimes for change in uptime.changes()):
                if time is not None and time > since:
                    yield Fault(time, kind, (agent,))
        for time, up in self.broker:
            yield Fault(time, Kind.BROKER_UP if up else Kind.BROKER_DOWN)


def next_life(time: float, previous: int | None) -> int:
    """The millisecond at which an agent is switched on, kept apart from its previous life."""
    return max(round(time * 1000), 0 if previous is None else previous + 1)
