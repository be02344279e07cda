"""Reports which channels a cell's radio occupies, so that other cells can sense it live."""

import math
import time

from cochannel_agents.core.protocol import CENTRAL, traits_of
from cochannel_agents.core.wire import Message, Packet
from cochannel_agents.emulation.radio import EmulatedRadio
from cochannel_agents.emulation.routing import Site
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.mqtt.topics import Route
from cochannel_agents.mqtt.traffic import SENSING
from cochannel_agents.runtime.sensing.reports import (
    CODEC,
    LASTS_S,
    Emission,
    Programme,
    Report,
    Testimony,
)
from cochannel_agents.runtime.shared_connection import Member, SharedConnection

MAX_STEPS = 64
"""A report has at most this many steps of a programme, and holds only until the next step."""


class OccupancyReporter:
    def __init__(
        self, spec: NodeSpec, member: Member, shared: SharedConnection, route: Route
    ) -> None:
        self.wanted = spec.scanned
        """Whether anyone listens. Until then it reports nothing."""
        self.observes = self.emits = self.wanted and traits_of(spec.protocol).may_observe
        """Whether its cell observes, and whether any does, so that the air server needs reports."""
        self.reported_at = self.holds_until = -math.inf
        self.changes = 0
        self._id, self._member, self._shared, self._route = spec.id, member, shared, route
        self._position = spec.antenna.position if isinstance(spec.antenna, Site) else None
        self._radio: EmulatedRadio | None = None
        self._life = -1
        self._seq = 0
        self._quiet_since = time.monotonic()
        """When an earlier life left the air. Nothing is known of the time before this host."""

    def follow(self, radio: EmulatedRadio, life: int) -> None:
        self._quiet_since = self._programme(self._shared.timers.origin)[0][0]
        self._radio, self._life, radio.on_programmed = radio, life, self._on_programmed
        self.report()

    def report(self) -> None:
        if self.wanted:
            self.publish(report := self.made())
            self.reported_at = report.stamp
            self.holds_until = report.stamp + (report.lasts or 0.0)

    def publish(self, report: Report) -> None:
        self.send(self._route, report)
        if self.emits:
            power = self._radio.power if self._radio else None
            emission = Emission(report.stamp, report.programme, report.lasts, power, self.observes)
            self.send(self._shared.topics.on_air_to(CENTRAL, self._id), emission)

    def made(self) -> Report:
        now = time.monotonic()
        steps = self._programme(self._shared.timers.origin - now, -now, MAX_STEPS + 1)
        lasts = min(LASTS_S, steps[MAX_STEPS][0]) if len(steps) > MAX_STEPS else LASTS_S
        return Report(now, steps[:MAX_STEPS], lasts)

    def send(self, route: Route, message: Message) -> None:
        """Past the run's end all radios are off, which is no news."""
        shared = self._shared
        if shared.passing and (shared.timers.now() < shared.timers.end or _is_farewell(message)):
            self._seq += 1
            payload = CODEC.encode(Packet(self._id, self._life, self._seq, self._position, message))
            shared.send(self._member, route, payload, SENSING)

    def testimony(self, until: float | None, gone: bool) -> Testimony:
        self._seq += 1
        programme = self._programme(0.0, -self._shared.timers.origin)
        return Testimony(self._id, self._life, self._seq, programme, until, gone)

    def _on_programmed(self) -> None:
        """Report at once, so that the report is ahead of any message that tells of the change."""
        self.changes += 1
        self.report()

    def _programme(self, run_0: float, clock_0: float = 0.0, most: int | None = None) -> Programme:
        """In the times given, the run begins at `run_0` and the monotonic clock at `clock_0`."""
        floor = clock_0 + self._quiet_since
        steps = self._radio.outlook(most) if self._radio else [(-math.inf, ())]
        return tuple((max(floor, run_0 + time), channels) for time, channels in steps)


def _is_farewell(message: Message) -> bool:
    return isinstance(message, Report) and message.lasts is None
