"""What both runners record."""

import bisect
from array import array
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from cochannel_agents.core.protocol import CENTRAL, Fact
from cochannel_agents.mqtt.traffic import Traffic
from cochannel_agents.runtime.lag import Lag

if TYPE_CHECKING:
    from cochannel.faults.model import Scenario

TIME_DIGITS = 6
HALF_A_TICK = 0.5 * 10**-TIME_DIGITS
BATCHED = (Fact.AIRED, Fact.BACKHAULED, Fact.COLLIDED, Fact.LATE)
"""These facts are too many to be events, and are kept as `Transmissions`."""


class Event(NamedTuple):
    time: float
    cell: str
    life: int
    fact: Fact
    value: Any


class Tuning(NamedTuple):
    """A row of the timeline: from this time on, the cell transmits on these channels."""

    time: float
    cell: str
    channels: tuple[int, ...]


class Course(NamedTuple):
    """A quantity over time. It has each of the values from the start at the same place on."""

    starts: list[float]
    values: list[float]

    def at(self, time: float) -> float:
        return round(self.values[bisect.bisect(self.starts, time) - 1], 6)


class Transmissions:
    """Messages as radios would send them. Each takes 12 bytes here, since there may be millions."""

    def __init__(self) -> None:
        self.times, self.sizes = array("d"), array("I")
        """In no set order. The times are not rounded: compare them with `HALF_A_TICK` to spare."""
        self.totals: dict[tuple[str, str], list[int]] = {}
        """By sender and kind: how many, and their bytes."""

    def add(self, time: float, sender: str, kind: str, size: int) -> None:
        self.times.append(time)
        self.sizes.append(size)
        if total := self.totals.get((sender, kind)):
            total[0] += 1
            total[1] += size
        else:
            self.totals[sender, kind] = [1, size]


@dataclass
class Record:
    events: list[Event] = field(default_factory=list)
    """In order of time, once the run has ended."""
    duration: float = 0.0
    traffic: list[tuple[str | None, Traffic]] = field(default_factory=list)
    """For each life of each cell and of the central agent. None is the recorder."""
    sent: dict[Fact, Transmissions] = field(
        default_factory=lambda: {fact: Transmissions() for fact in BATCHED}, compare=False
    )
    air_counted: bool = True
    """False if an agent was of a release that does not count those."""
    latencies: list[tuple[float, int]] = field(default_factory=list)
    """Delays from protocol to protocol, each with the number of deliveries that it stands for."""
    lateness: float = 0.0
    """The most by which a timer was late for a change of channel."""
    gaps: list[str] = field(default_factory=list)
    """What is missing from the record. Empty if it is complete."""
    unstruck: set[tuple[float, str]] = field(default_factory=set)
    """The time and cell of each fault that fell due while no host had that cell."""
    lost: set[tuple[str, int]] = field(default_factory=set)
    """The cell and life of each agent whose facts broke off. Its last event switches it off."""
    interrupted: bool = False
    failed: bool = False
    """An error ended the run before its time. The first of the `gaps` says which."""
    lag: Lag | None = None
    """How far the machines fell behind, where a launcher started the agents."""
    hosts: list[dict[str, Any]] | None = None
    """There too: each machine or container, as the result shows it."""
    throughput: Course | None = field(default=None, compare=False)
    """The total over time, once the run has been scored."""
    scenario: "Scenario | None" = field(default=None, compare=False)
    """If faults were struck during the run: those, together with the scheduled ones."""

    @property
    def aired(self) -> Transmissions:
        return self.sent[Fact.AIRED]

    @property
    def backhauled(self) -> Transmissions:
        return self.sent[Fact.BACKHAULED]

    @property
    def collided(self) -> Transmissions:
        """The copies that collided. Their totals are by receiver."""
        return self.sent[Fact.COLLIDED]

    def timeline(self) -> list[Tuning]:
        """Every change of channel. Of a cell's changes at one instant, the last counts."""
        latest: dict[tuple[float, str], tuple[int, ...]] = {}
        tuned, power = Fact.TUNED, Fact.POWER  # In Python 3.11, an enum's members are slow.
        for time, cell, _, fact, value in self.events:
            if (fact is tuned or (fact is power and not value)) and cell != CENTRAL:
                latest[time, cell] = value or ()
        now: dict[str, tuple[int, ...]] = {}
        rows = []
        for (time, cell), channels in latest.items():
            if now.get(cell, ()) != channels:
                now[cell] = channels
                rows.append(Tuning(time, cell, channels))
        return rows

    def heard(self) -> dict[str, list[str]]:
        """The neighbours that each cell has reported."""
        found: dict[str, list[str]] = {}
        for event in self.events:
            if event.fact is Fact.FOUND:
                found.setdefault(event.cell, []).append(event.value)
        return found
