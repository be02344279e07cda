"""What is said of a radio, and on which topics."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from cochannel_agents.core.air import Felt
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.geometry import Position, home_tile, tiles_in_reach
from cochannel_agents.core.wire import Message
from cochannel_agents.emulation.routing import Site
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.mqtt.topics import Route, Topics

BEAT_S = 1.5
"""Between the reports of a radio that does nothing new."""
LASTS_S = 5.0

Programme: TypeAlias = tuple[tuple[float, tuple[int, ...]], ...]
"""The channels from each time on. If it begins with a silence, that has lasted since its time."""


@dataclass(frozen=True)
class Report(Message):
    """What the sender's radio does, and is programmed to do."""

    code = 1
    stamp: float
    """The sender's monotonic clock. The other times count from it."""
    programme: Programme
    lasts: float | None
    """None is a farewell: its host has stopped."""

    def __post_init__(self) -> None:
        if not self.programme or (self.lasts is None and self.programme[-1][1]):
            raise ValueError("an impossible programme")


@dataclass(frozen=True)
class Ask(Message):
    """Report now, and from now on."""

    code = 2


@dataclass(frozen=True)
class Gone(Message):
    """To a neighbour that may never have asked: the sender's cell has just crashed or left."""

    code = 3


@dataclass(frozen=True)
class Emission(Report):
    """The same report for the air server, once any cell observes."""

    code = 4
    power: float | None
    """In dBm, if the protocol has set it."""
    observes: bool
    """Whether the cell wants to be told what it feels."""


@dataclass(frozen=True)
class Feeling(Message):
    """From the air server: what the cell feels on these channels and with this power."""

    code = 5
    channels: tuple[int, ...]
    power: float | None
    felt: Felt


CODEC = Codec((Report, Ask, Gone, Emission, Feeling))


@dataclass(frozen=True)
class Testimony:
    """What a launcher passes on for a radio whose process is dead or frozen. In the run's time."""

    cell: str
    life: int
    seq: int
    """It outdates the reports up to this one."""
    programme: Programme
    until: float | None
    gone: bool
    position: Position | None = None


class Routes(NamedTuple):
    own: Route
    """For its reports."""
    filters: list[str]
    """Those that it needs from the start."""


def routes_of(spec: NodeSpec, topics: Topics) -> Routes:
    """Cells that scan hear all around them. Others subscribe to a radio when they turn to it."""
    own, antenna, to_it = topics.on_air(spec.id), spec.antenna, topics.on_air_to(spec.id).filter
    if not spec.scanned:
        return Routes(own, [to_it])
    if not isinstance(antenna, Site):
        return Routes(own, [to_it, *(topics.on_air(cell).filter for cell in (spec.id, *antenna))])
    place = antenna.position, antenna.range, antenna.geographic
    around = [topics.on_air_in(tile).filter for tile in tiles_in_reach(*place)]
    return Routes(topics.on_air_in(home_tile(*place), spec.id), [to_it, *around])
