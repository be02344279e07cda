"""Who hears whose messages, how strongly, and on which topics they travel."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Final, NamedTuple, TypeAlias

from cochannel_agents.core import geometry
from cochannel_agents.core.geometry import Position, Tile
from cochannel_agents.core.protocol import CENTRAL, Protocol, To, traits_of
from cochannel_agents.core.wire import Packet
from cochannel_agents.mqtt.topics import Route, Topics


class Site(NamedTuple):
    """A place and a range. Such cells find each other through beacons on map tiles."""

    position: Position
    range: float | None
    geographic: bool = False


Antenna: TypeAlias = Site | Mapping[str, float]
"""A site, or the gain from each cell whose signal reaches this one."""

_NEIGHBOURS: Final = To.NEIGHBOURS  # In Python 3.11, getting it from the enum costs a call.


@functools.lru_cache(4096)
def _filter_of(topics: Topics, source: str | Tile) -> str:
    """The filter for a cell's or a tile's messages. All cells around ask for the same ones."""
    return (topics.cell(source) if isinstance(source, str) else topics.tile(source)).filter


class Routing:
    """For one cell: the topics that it sends and listens on, and which senders are in range."""

    __slots__ = (
        *("_air", "_cell", "_distance", "_gains", "_longest_link", "_own", "_protocol"),
        *("_site", "_topics", "signals"),
    )

    def __init__(self, cell: str, antenna: Antenna, topics: Topics, protocol: type[Protocol]):
        self._cell = cell
        self._topics = topics
        self._protocol = protocol
        self._site = antenna if isinstance(antenna, Site) else None
        self._gains = {} if isinstance(antenna, Site) else antenna
        self.signals: dict[str, float] = dict(self._gains)
        """The signal of each cell that is known to be in range."""
        self._own = topics.everyone(cell) if protocol.network_wide else topics.cell(cell)
        self._air = self._own
        if site := self._site:
            on_earth = functools.partial(geometry.distance, geographic=True)
            self._distance: Callable[..., float] = on_earth if site.geographic else math.dist
            self._longest_link = geometry.longest_link(site.range)
        if site and not protocol.network_wide:
            tile = geometry.home_tile(site.position, site.range, site.geographic)
            self._air = topics.tile(tile, cell)

    def filters(self) -> list[str]:
        """Everything to subscribe to on a new connection."""
        topics, site = self._topics, self._site
        if self._cell == CENTRAL:
            return [topics.reports().filter]
        sources: list[str | Tile] = []
        routes = [self._own] if self._protocol.network_wide else []
        if not self._protocol.network_wide:
            sources += self.signals
            if site:
                sources += geometry.tiles_in_reach(site.position, site.range, site.geographic)
        if self._protocol.direct:
            routes.append(topics.direct(self._cell))
        if self._protocol.planned:
            routes += [topics.plan(), topics.plan(self._cell)]
        return [_filter_of(topics, each) for each in sources] + [route.filter for route in routes]

    def route(self, to: To | str) -> tuple[Route, Position | None]:
        """Where a message goes, and the position that goes with it."""
        if to is _NEIGHBOURS:
            return self._own, None
        if to is To.AIR:
            return self._air, self._site.position if self._site else None
        if to is To.CELLS:
            return self._topics.plan(), None
        if self._cell == CENTRAL:
            return self._topics.plan(to), None
        if to == CENTRAL:
            return self._topics.reports(self._cell), None
        # A receiver that has never heard this cell needs its position, to tell if it is in range.
        site = None if traits_of(self._protocol).says_hello_first else self._site
        return self._topics.direct(to, self._cell), site.position if site else None

    def measure(self, packet: Packet) -> float | None:
        """The signal of a sender that is not in `signals`, or None if it is inaudible."""
        sender, position = packet.sender, packet.position
        if sender == self._cell:
            return None  # MQTT 3.1.1 hands a client its own messages.
        if sender == CENTRAL or self._cell == CENTRAL:
            return 0.0
        if self._site:
            if position is None or (self._site.geographic and max(map(abs, position)) > 360):
                return None
            if signal := self.signal_from(sender, position):
                return signal
        return 0.0 if self._protocol.network_wide else None

    def signal_from(self, cell: str, position: Position | None) -> float | None:
        """The signal of a cell, or None if it is out of range. It need not have sent anything."""
        if self._site is None:
            return self._gains.get(cell)
        if position is None:
            return None
        apart = self._distance(self._site.position, position)
        return max(geometry.path_gain(apart), 1e-300) if apart <= self._longest_link else None

    def lock_on(self, sender: str, signal: float) -> str | None:
        """Remember a sender that was heard. Gives the filter to subscribe to, if one is needed."""
        if CENTRAL in (sender, self._cell):
            return None
        self.signals[sender] = signal
        return None if self._protocol.network_wide else _filter_of(self._topics, sender)
