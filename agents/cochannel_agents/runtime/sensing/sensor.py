"""One agent's part in sensing: it reports its own radio, and keeps track of those around it."""

import asyncio
import functools
import math
import time
from collections.abc import Callable
from dataclasses import replace

from cochannel_agents.core.air import SILENT, UNDER_A_PRIMARY_USER, Felt, Heard
from cochannel_agents.core.geometry import Position
from cochannel_agents.core.protocol import CENTRAL
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.emulation.node import Node
from cochannel_agents.emulation.radio import EmulatedRadio
from cochannel_agents.emulation.routing import Site
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.runtime.sensing.occupancy_reporter import OccupancyReporter
from cochannel_agents.runtime.sensing.reports import (
    BEAT_S,
    CODEC,
    LASTS_S,
    Ask,
    Feeling,
    Gone,
    Report,
    Testimony,
    routes_of,
)
from cochannel_agents.runtime.sensing.track import State, Track, state_at
from cochannel_agents.runtime.shared_connection import Member, SharedConnection

GATHER_S = 0.01
"""Questions that come within this time share one answer."""
ASK_GAP_S = 0.1
INTEREST_S = 120.0
"""For this long after a look, a radio that is not known is asked at each beat."""

_decode = functools.lru_cache(256)(CODEC.decode)  # Packed cells are given the same report.


class Sensor:
    """It is the `Air` of each of the agent's lives.

    A broker may drop these topics without a word, and a cut cable closes no socket. So it knows
    nothing unless its own report has come back, and reports still arrive.
    """

    def __init__(self, spec: NodeSpec, member: Member, shared: SharedConnection) -> None:
        self.tell_proxy: Callable[[Testimony], None] | None = None
        """Reaches the launcher, if there is one, which reports for a dead or frozen process."""
        self._spec, self._member, self._shared = spec, member, shared
        self._scans = spec.scanned
        self._route, filters = routes_of(spec, shared.topics)
        self._reporter = OccupancyReporter(spec, member, shared, self._route)
        self._node: Node
        self._radio: EmulatedRadio
        self._had_node = False
        self._tracks: dict[str, Track] = {}
        self._listening: set[str] = set()
        self._echoed_at = math.inf
        self._heard_at = -math.inf
        self._beat: asyncio.TimerHandle | None = None
        self._vouched: object = None
        self._feeling: tuple[float, Feeling] | None = None
        """The air server's latest, and when it came."""
        shared.sense(member, filters, self._on_payload)
        shared.on_passing.append(self._on_passing)

    def scan(self) -> tuple[Heard, ...] | None:
        """A cell that is not told who is in range gives those around it a round to answer."""
        now, spec = time.monotonic(), self._spec
        if not (self._scans and self._is_through(now)):
            return None
        unlisted = spec.in_range is None and isinstance(spec.antenna, Site)
        if unlisted and now < self._echoed_at + spec.settings.round:
            return None
        heard: list[Heard] = []
        for cell in sorted({*(spec.in_range or ()), *self._node.routing.signals, *self._tracks}):
            track = self._tracks.get(cell)
            if track and track.out_of_range:
                continue
            state = track and track.state(now, self._shared.timers.origin)
            if not (track and track.signal is not None and state):
                return None
            heard += (Heard(cell, channel, track.signal) for channel in sorted(state.channels))
        return tuple(heard)

    def observe(self) -> Felt | None:
        """After a change of its own, it knows nothing until the air server has taken that in."""
        if not self._reporter.observes:
            self._reporter.observes = self._reporter.emits = True
            self._beat_within(0)
        if not (self._shared.passing and self._feeling):
            return None
        (came_at, feeling), now = self._feeling, self._shared.timers.now()
        if time.monotonic() > came_at + LASTS_S:
            return None
        channels = state_at(tuple(self._radio.outlook()), now).channels
        if not channels or self._node.spec.primaries.spoil(now, channels):
            return UNDER_A_PRIMARY_USER if channels else SILENT
        current = (feeling.channels, feeling.power) == (channels, self._radio.power)
        return feeling.felt if current else None

    def channels_of(self, cell: str) -> tuple[int, ...] | None:
        state = self._look(cell)
        return state and state.channels

    def quiet_for(self, cell: str) -> float | None:
        state, node = self._look(cell), self._node
        since = node.started_at if cell == self._spec.id else node.linked_at
        if state is None or since is None:
            return None
        return max(0.0, min(state.quiet_for, self._shared.timers.now() - since))

    def attach(self, node: Node, radio: EmulatedRadio) -> None:
        """Before the node starts."""
        self._node, self._radio, self._had_node = node, radio, True
        self._reporter.follow(radio, node.spec.life)
        self._listen_anew()

    def on_off(self) -> None:
        """The cell has crashed or left."""
        self._reporter.report()
        if self.tell_proxy:
            self.tell_proxy(self._reporter.testimony(None, gone=True))
        else:
            self._tell_neighbours(Gone())

    def on_freeze(self, until: float | None) -> None:
        if self.tell_proxy and self._vouched != (news := (until, self._reporter.changes)):
            self._vouched = news
            self.tell_proxy(self._reporter.testimony(until, gone=False))

    def on_stop(self, early: bool) -> None:
        """The host stops, with its node halted. At a set end, only those who listen are told."""
        if not self.tell_proxy and (early or self._reporter.wanted):
            farewell = replace(self._reporter.made(), lasts=None)
            self._reporter.publish(farewell)
            self._tell_neighbours(farewell)

    def on_testimony(self, said: Testimony) -> None:
        self._track(said.cell).testify(said)
        self._locate(said.cell, said.position)
        if said.gone:
            self._lose_carrier(said.cell)

    def on_packet(self, packet: Packet) -> None:
        """A host that starts by hand does not know that its cell was being listened to."""
        track = self._tracks.get(packet.sender)
        if track and track.outlived(packet.life) and packet.sender in self._listening:
            self._ask(packet.sender, track)

    def _look(self, cell: str) -> State | None:
        if cell == self._spec.id:
            return state_at(tuple(self._radio.outlook()), self._shared.timers.now())
        antenna, now = self._spec.antenna, time.monotonic()
        possible = (
            cell in self._tracks if self._scans else isinstance(antenna, Site) or cell in antenna
        )
        if not (cell and possible) or (track := self._track(cell)).out_of_range:
            return None
        self._listen_to(self._spec.id, cell)
        track.looked_at, self._reporter.wanted = now, True
        if (state := track.state(now, self._shared.timers.origin)) is None:
            self._ask(cell, track)
        return state if self._is_through(now) else None

    def _listen_to(self, *cells: str) -> None:
        if not self._scans and (new := [cell for cell in cells if cell not in self._listening]):
            self._listening.update(new)
            filters = [self._shared.topics.on_air(cell).filter for cell in new]
            self._shared.sense(self._member, filters, self._on_payload)

    def _is_through(self, now: float) -> bool:
        through = self._shared.passing and self._echoed_at <= now < self._heard_at + LASTS_S
        if not through and now > self._reporter.reported_at + ASK_GAP_S:
            self._on_beat(now)
        return through

    def _track(self, cell: str) -> Track:
        if cell not in self._tracks:
            self._tracks[cell] = Track(time.monotonic())
        return self._tracks[cell]

    def _ask(self, cell: str, track: Track) -> None:
        if not self._scans and (now := time.monotonic()) > track.asked_at + ASK_GAP_S:
            track.asked_at = now
            self._reporter.send(self._shared.topics.on_air_to(cell, self._spec.id), Ask())

    def _tell_neighbours(self, message: Message) -> None:
        on_demand = self._had_node and self._spec.protocol.senses is not True
        for cell in self._node.routing.signals if on_demand else ():
            self._reporter.send(self._shared.topics.on_air_to(cell, self._spec.id), message)

    def _on_payload(self, sender: str, payload: bytes) -> None:
        packet, timers = _decode(sender, payload), self._shared.timers
        now, message = timers.origin + timers.event_time(), packet.message
        if isinstance(message, Report):
            self._heard_at = now
            if sender == self._spec.id:
                self._echoed_at = min(now, self._echoed_at)
            elif sender and self._track(sender).take(now, packet, message):
                self._locate(sender, packet.position)
                if message.lasts is None:
                    self._listen_to(sender)
                    self._lose_carrier(sender)
        elif isinstance(message, Gone):
            self._lose_carrier(sender)
        elif isinstance(message, Feeling):
            self._feeling = (now, message) if sender == CENTRAL else self._feeling
        elif sender != self._spec.id:
            self._reporter.wanted = True
            self._reporter.emits |= sender == CENTRAL
            self._beat_within(GATHER_S)

    def _locate(self, cell: str, position: Position | None) -> None:
        track = self._tracks[cell]
        track.position = position
        if self._had_node:
            track.signal = self._node.routing.signal_from(cell, position)

    def _lose_carrier(self, cell: str) -> None:
        if self._had_node and cell in self._node.routing.signals:
            self._shared.timers.call(self._node.lose_carrier, cell)

    def _on_passing(self, passing: bool) -> None:
        self._echoed_at, self._feeling = math.inf, None
        if passing and self._reporter.wanted:
            self._beat_within(0)  # After the protocol's start, which may well end the silence.
        self._listen_anew()

    def _listen_anew(self) -> None:
        now = time.monotonic()
        for cell, track in self._tracks.items():
            track.listen_anew(now)
            self._locate(cell, track.position)
            if cell in self._listening:
                self._ask(cell, track)
        if self._scans:
            self._reporter.send(self._route, Ask())

    def _beat_within(self, gap: float) -> None:
        """On the loop's own timers, since a host drops the run's when its time steps."""
        loop = asyncio.get_running_loop()
        if self._beat is None or loop.time() + gap < self._beat.when():
            if self._beat:
                self._beat.cancel()
            self._beat = loop.call_later(gap, self._shared.timers.call, self._on_beat)

    def _on_beat(self, _: float) -> None:
        if self._beat:
            self._beat.cancel()
        self._beat, now, origin = None, time.monotonic(), self._shared.timers.origin
        self._reporter.report()
        self._beat_within(max(GATHER_S, min(BEAT_S, (self._reporter.holds_until - now) / 2)))
        for cell, track in self._tracks.items():
            lately = now < track.looked_at + INTEREST_S and not track.out_of_range
            if lately and track.state(now, origin) is None:
                self._ask(cell, track)
