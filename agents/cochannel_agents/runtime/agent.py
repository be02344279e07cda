"""One cell, or the central agent, live: the driver of its node, through all its lives."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cochannel_agents.core.protocol import CENTRAL, Fact, has_air
from cochannel_agents.core.wire import Packet
from cochannel_agents.emulation.conditions import Conditions
from cochannel_agents.emulation.latency_sample import SAMPLED
from cochannel_agents.emulation.links import links_of
from cochannel_agents.emulation.losses import Why
from cochannel_agents.emulation.node import Frame, Links, Node
from cochannel_agents.emulation.radio import EmulatedRadio, Radio
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.emulation.timers import CellTimers
from cochannel_agents.runtime.carriers import Carriers
from cochannel_agents.runtime.facts.reporter import Reporter
from cochannel_agents.runtime.lag import Postmarks
from cochannel_agents.runtime.sensing.sensor import Sensor
from cochannel_agents.runtime.shared_connection import SharedConnection
from cochannel_agents.runtime.storage import Disk

_SENT, _HEARD = Fact.SENT, Fact.HEARD  # In Python 3.11, getting one from the enum costs a call.


class Agent:
    def __init__(
        self,
        spec: NodeSpec,
        shared: SharedConnection,
        reporter: Reporter,
        disk: Disk,
        radio: Radio | None = None,
    ) -> None:
        """`radio` is a real one, which serves all its lives. The default is emulated."""
        self.spec = spec
        self.shared = shared
        self.reporter = reporter
        self.member = reporter.member
        self.life: int | None = None
        """The latest that it has had."""
        self.held = False
        """Whether its lives begin in a pause, since its radio is not ready."""
        self.record: Callable[[float, Fact, Any], None] = reporter.record
        self.store, self.recall = disk.write, disk.read
        emulates_air = radio is None and (spec.scanned or has_air(spec.protocol))
        self.sensor = Sensor(spec, self.member, shared) if emulates_air else None
        self._radio = radio
        self._parts: tuple[Radio, Links]  # These are those of its latest node.
        shares = spec.settings.shares_channel and spec.id != CENTRAL
        self._carriers = Carriers(spec, shared, reporter) if shares else None
        self._timers = shared.timers
        self._postmark = Postmarks.place(spec.id)

    def prepare(self, life: int, epoch: float, paused: bool = False) -> None:
        """Give it a new life, whose clock shows `epoch` more than the run's."""
        clock = replace(self.spec.clock, offset=self.spec.clock.offset + epoch)
        spec, timers = replace(self.spec, life=life, clock=clock), self._timers
        radio = self._radio or EmulatedRadio(spec, timers, self.record, self.sensor)
        links = links_of(spec, timers, self.publish)
        node = Node(spec, self, CellTimers(timers, clock), radio, links)
        node.on_heard = self._sample_heard
        if self._radio:
            node.wiring.fixed_neighbours = ()  # A real scan finds them by itself.
        if self._carriers:
            self._carriers.attach(node, common_time=not epoch)
        self.life, self._parts = life, (radio, links)
        if paused or self.held:
            node.pause(self._timers.now())
        if self.sensor and isinstance(radio, EmulatedRadio):
            self.sensor.attach(node, radio)
        self.shared.attach(self.member, node)

    def impose(self, conditions: Conditions) -> None:
        """They hold for this life, and for those to come."""
        self.spec = conditions.put_in(self.spec)
        if node := self.member.node:
            radio, links = self._parts
            assert isinstance(radio, EmulatedRadio)
            conditions.impose(self._timers.event_time(), node, radio, links)

    def switch_off(self, time: float) -> None:
        """It goes with no word to its neighbours."""
        if node := self.member.node:
            node.halt(time)
            self.record(time, Fact.POWER, None)
            self.shared.detach(self.member)
            if self.sensor:
                self.sensor.on_off()

    def trace(self, on: bool) -> None:
        """For this life and those after it."""
        self.spec = replace(self.spec, trace=on)
        if node := self.member.node:
            node.trace(self._timers.now(), on)

    def publish(self, frame: Frame) -> None:
        route, packet, payload = frame.route, frame.packet, frame.payload
        now = self._timers.now()
        if packet.seq in SAMPLED:
            self.reporter.sample(now - frame.waited, _SENT, packet.seq)
        self.shared.postmarks.stamp(self._postmark, packet.seq, self._timers.origin + now)
        if self.shared.publish(self.member, route, payload):
            tally = self.member.traffic[packet.message.kind]
            tally.count_publish(route.topic, payload, frame.repeat)
            self.reporter.transmitted(now, frame.way, packet.message.code, frame.size)
        elif self.member.node:
            self.member.node.trace_loss(now, packet, Why.BROKER_DOWN)

    def subscribe(self, filters: list[str]) -> None:
        self.shared.subscribe(self.member, filters)

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        loop, timers = asyncio.get_running_loop(), self._timers

        def aside() -> None:
            outcome: tuple[Any, ...]
            try:
                outcome = (timers.call, callback, work())
            except Exception as error:
                outcome = (timers.fail, error)
            with contextlib.suppress(RuntimeError):  # The run has ended meanwhile.
                loop.call_soon_threadsafe(*outcome)

        threading.Thread(target=aside, daemon=True).start()

    def _sample_heard(self, now: float, packet: Packet) -> None:
        """Of the agents that hear one delivery at once, the first reports it for all."""
        if self.shared.hearers is None:
            self._report_heard(now, packet, 1)
        else:
            self.shared.hearers.append(self._report_heard)

    def _report_heard(self, now: float, packet: Packet, hearers: int) -> None:
        if hearers == 1:
            self.reporter.sample(now, _HEARD, packet[:3])
        else:
            self.reporter.sample(now, Fact.HEARD_TOGETHER, (*packet[:3], hearers))
