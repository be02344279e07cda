"""The settings of a run, which every cell may know."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

from cochannel_agents.core.spectrum import Spectrum

SHORT_MESSAGE_BYTES = 16
MAX_BEACON_GAP = 60.0
"""However quiet the network, a cell beacons at least this often, in seconds."""

BASE_ROUND = 0.25

DEFAULT_HORIZON = 2
WHOLE_COMPONENT = 10**9
"""A horizon that no network reaches."""

MACS = ("none", "aloha", "csma")

Changes: TypeAlias = tuple[tuple[str, Any], ...]


@dataclass(frozen=True, slots=True)
class Settings:
    """Times are in seconds."""

    seed: int = 0
    """For tie-breaks, timers and faults."""
    t_max: float = 2.0
    """The longest that a hopping cell may transmit on a channel before it is sensed again."""
    t_sense: float = 0.1
    """The time that it takes to sense a channel."""
    channels: tuple[int, ...] | None = None
    """The band, in ascending order. None is 1, 2, 3 and so on without end."""
    round: float = BASE_ROUND
    """The time allowed for a message and its answer. All protocol timers are multiples of it."""
    time_limit: float = 10.0
    """For the central agent's solver."""
    horizon: int = DEFAULT_HORIZON
    """The number of hops over which cells share their links."""
    objective: str = "count"
    method: str = "auto"
    """What the central agent aims at, and how it plans."""
    air_header: int = 8
    """The bytes that a radio adds to each message."""
    bitrate: float | None = None
    """Of the control channel, in bit/s. None is no limit."""
    set: Changes = ()
    """The protocol's parameters that are not at their defaults, by name."""
    spectrum: Spectrum | None = None
    """Where the channels are Wi-Fi's. Otherwise no two of them overlap."""
    mac: str = "none"
    """How cells share the control channel: "aloha" or "csma". Under "none", no frames collide."""
    sense_miss: float = 0.0
    """The chance that a scan misses each radio."""

    @property
    def possible(self) -> bool:
        """Of settings that have come in a message."""
        rated = (self.bitrate or 1) > 0 and self.mac in (MACS if self.bitrate else MACS[:1])
        return 0 < self.t_sense < self.t_max and self.round > 0 and rated

    @property
    def shares_channel(self) -> bool:
        """Whether frames on the control channel can collide."""
        return self.mac != "none"

    @property
    def retry(self) -> float:
        """How long a waiting cell lets pass before it asks again."""
        return 3 * self.round

    @property
    def silence(self) -> float:
        """How long a cell asks a neighbour in vain before it goes on without it."""
        return 20 * self.retry

    @property
    def slots(self) -> int:
        """The number of phase slots in a hop period."""
        return math.floor(self.t_max / self.t_sense + 1e-9)

    @property
    def sweep(self) -> float:
        """Within this time of a primary user's coming or going, every cell near it knows."""
        return self.t_max + 2 * self.t_sense

    def time_to_hear(self, neighbours: int) -> float:
        """A short message from each, on a control channel of finite speed."""
        size = SHORT_MESSAGE_BYTES + self.air_header
        return neighbours * size * 8 / self.bitrate if self.bitrate else 0.0

    def overlap(self, mine: int, theirs: int) -> float:
        """The share of a signal on `theirs` that interferes on `mine`, from 0 to 1."""
        return self.spectrum.overlap(mine, theirs) if self.spectrum else float(mine == theirs)

    def conflict(self, a: int, b: int) -> bool:
        """Whether neighbours on these two channels are in conflict."""
        return self.spectrum.conflict(a, b) if self.spectrum else a == b

    def permits(self, channel: int) -> bool:
        """Whether it is one of the band's channels, or another primary of one that is bonded."""
        if self.channels is None or channel in self.channels:
            return True
        parts = self.spectrum and self.spectrum.parts
        return bool(parts and parts(channel) in map(parts, self.channels))

    def choices(self, present: int | None) -> tuple[int, ...]:
        """The band's channels, after the present one if that is permitted."""
        band = self.channels or ()
        return (present, *band) if present is not None and self.permits(present) else band

    def band(self) -> Iterable[int]:
        """The channels that may be used, in order."""
        return itertools.count(1) if self.channels is None else self.channels

    def channel_at(self, index: int) -> int:
        return index + 1 if self.channels is None else self.channels[index]
