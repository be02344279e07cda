"""One cell, or the central agent: a protocol wired to its radio, clock and impairments.

Everything that the live and the virtual driver have in common is here.
"""

import bisect
import functools
import typing
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from cochannel_agents.core.air import Heard
from cochannel_agents.core.codec import Codec
from cochannel_agents.core.protocol import (
    CENTRAL,
    Compute,
    Fact,
    Note,
    Protocol,
    Send,
    SetTimer,
    Store,
    Timer,
    Tune,
    traits_of,
    wiring_of,
)
from cochannel_agents.core.requirements import Needs
from cochannel_agents.core.settings import Settings
from cochannel_agents.core.wire import Packet, fields_size, new_row
from cochannel_agents.emulation.backlog import Backlog
from cochannel_agents.emulation.hearing import Hearing
from cochannel_agents.emulation.impairments import Clock, Fate, Impairments
from cochannel_agents.emulation.primaries import Primaries
from cochannel_agents.emulation.radio import Antenna, Radio
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import Tally, new_traffic

TRACED_CHARACTERS = 300


@dataclass(frozen=True, slots=True)
class NodeSpec:
    """All that a node is given."""

    run: str
    id: str
    protocol: type[Protocol] = Protocol
    settings: Settings = Settings()  # noqa: RUF009 (it is frozen)
    antenna: Antenna = field(default_factory=dict)
    life: int = 0
    impairments: Impairments = field(default_factory=Impairments)
    clock: Clock = field(default_factory=Clock)
    primaries: Primaries = field(default_factory=Primaries)
    needs: Needs = field(default_factory=Needs)
    brief: Any = None
    demands: tuple[tuple[float, int, int], ...] = ()
    """From each time on, beginning with 0: the least and the most channels that its load needs."""
    trace: bool = False
    present: int | None = None
    """The cell's channel before the run."""
    fixed: tuple[Heard, ...] = ()
    """The fixed cells in its range."""
    in_range: tuple[str, ...] | None = None
    """For the emulation of a live scan: whose reports it must wait for, if that is known."""
    jumps: tuple[tuple[float, float], ...] = ()
    """When its clock jumps, and by how much."""


class Driver(typing.Protocol):
    """What a node needs of a driver. Times are the run's true time."""

    def publish(
        self, route: Route, packet: Packet, payload: bytes, repeat: bool, way: Fact, size: int
    ) -> None:
        """`way` is AIRED or BACKHAULED, and `size` is that on the air."""

    def subscribe(self, filters: list[str]) -> None: ...

    def call_at(self, time: float, callback: Callable[..., None], *args: Any) -> None:
        """Call `callback(now, *args)` then."""

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        """Call `callback(now, work())` when that is known."""

    def record(self, time: float, fact: Fact, value: Any) -> None: ...

    def store(self, data: bytes) -> None:
        """Return only once it would survive a crash."""

    def recall(self) -> bytes | None: ...


_shared_codec: Callable[..., Codec] = functools.lru_cache(64)(Codec)


def sample_weight(seq: int) -> int:
    """How many messages this one stands for in the latency sample, or 0 if it is not in it.

    The first 15 are all taken, then 8 of each doubling, so a long run's sample stays small.
    """
    stride = 1 if seq < 16 else 1 << seq.bit_length() - 4
    return 0 if seq % stride else stride


def _traced(send: Send) -> tuple[int, str, str, str]:
    to = (send.to or "central") if isinstance(send.to, str) else send.to.name.lower()
    content = repr(send.message)
    cut = content[:TRACED_CHARACTERS] + "..." * (len(content) > TRACED_CHARACTERS)
    return send.seq, send.message.kind, to, cut


class Node:
    def __init__(self, spec: NodeSpec, driver: Driver) -> None:
        self.spec = spec
        self.protocol = spec.protocol(spec.id, spec.life, spec.settings)
        self.protocol.needs, self.protocol.brief = spec.needs, spec.brief
        self.wiring = wiring_of(self.protocol)
        if spec.present is not None:
            self.protocol.present_channel = self.wiring.present_channel = spec.present
        if spec.fixed:
            self.protocol.fixed_neighbours = self.wiring.fixed_neighbours = spec.fixed
        self.radio = Radio(spec.id, spec.antenna, Topics(spec.run), spec.protocol)
        self.codec = _shared_codec(spec.protocol.messages, spec.protocol.state_type)
        self.traffic = new_traffic()
        self.started_at: float | None = None
        self.linked_at: float | None = None
        """Since when it has had a connection."""
        self.on_air: tuple[int, ...] = ()
        """The channels that it transmits on, as of the last `follow_programme`."""
        self.quiet_since = 0.0
        """When it last left the air."""
        self.halted = False
        self._stopped = False
        """Halted or paused."""
        self._backlog: Backlog | None = None
        self.lateness = 0.0
        """The most by which a timer that led to a change of channel fired late."""
        self.on_heard: Callable[[float, Packet, int], None] | None = None
        """For the driver's measurement of latency. It is given the packets of the sample, each
        with the number of nodes that it speaks for: of those that hear at once, one tells for all.
        """
        self.on_programmed: Callable[[], None] | None = None
        """Is called when the `outlook` has changed, other than by the passing of time."""
        self._driver = driver
        self._partitioned = bool(spec.impairments.sides)
        self._tracing = spec.trace
        bitrate = None if spec.id == CENTRAL else spec.settings.bitrate
        self._hearing = Hearing(bitrate) if bitrate else None
        self._way = Fact.BACKHAULED if spec.id == CENTRAL else Fact.AIRED
        self._long_way = spec.trace or bool(bitrate)
        self._clock = None if spec.clock == Clock() else spec.clock
        self._signals = self.radio.signals
        self._fates: dict[str, Fate] = {}
        self._timers: dict[str | Timer, SetTimer] = {}
        self._to_subscribe: list[str] = []
        self._programme: list[tuple[float, tuple[int, ...]]] = []
        self._lapses = False
        """Whether the programme ends in a silence that the next change replaces."""
        self._due: float | None = None
        self._sensed: frozenset[int] = frozenset()

    def link(self, now: float, up: bool) -> None:
        """The connection is up or down. The first time that it is up, the protocol starts."""
        if self._backlog:
            self._backlog.cut_off |= not up
            self._backlog.keep(self.link, up)
            return
        self.linked_at = now if up else None
        if self.started_at is not None:
            self._step(now, self.protocol.on_link, up)
        elif up:
            self.started_at = now
            for time, step in self.spec.jumps:
                if time <= now:
                    self._jump(now, step)
                else:
                    self._driver.call_at(time, self._jump, step)
            if self.protocol.durable:
                self._step(now, self.protocol.on_recall, self._driver.recall())
            if demands := self.spec.demands:
                self._follow_load(now, bisect.bisect(demands, now, 1, key=lambda each: each[0]) - 1)
            self._step(now, self.protocol.on_start)
            if self.spec.primaries.times:
                self._driver.call_at(now + self.spec.settings.t_sense, self._sweep_regularly)

    def follow_programme(self, now: float) -> None:
        """Record the programmed changes of channel that are due."""
        while self._programme and self._programme[0][0] <= now + 1e-6:
            time, channels = self._programme.pop(0)
            if self.spec.primaries.times:
                channels = tuple(c for c in channels if c not in self.spec.primaries.at(time))
                self._driver.call_at(time + self.spec.settings.t_sense, self._sweep)
            if self.on_air and not channels:
                self.quiet_since = time
            self.on_air = channels
            self._driver.record(time, Fact.TUNED, channels)

    def outlook(self, most: int | None = None) -> list[tuple[float, tuple[int, ...]]]:
        """The channels that the radio transmits on from each time on, if it is left alone."""
        busy = self.spec.primaries.at
        ahead = ((t, tuple(c for c in on if c not in busy(t))) for t, on in self._programme[:most])
        return [(self.quiet_since, self.on_air), *ahead]

    def lose_carrier(self, now: float, cell: str) -> None:
        """A radio in range has gone off with its cell."""
        if self.linked_at is not None and traits_of(self.spec.protocol).senses_on_demand:
            self._step(now, self.wiring.on_carrier_lost, cell)

    def halt(self, now: float) -> None:
        """The protocol gets no more events, and the radio's programme ends here."""
        self.follow_programme(now)
        self._programme.clear()
        if self.on_air:
            self.on_air, self.quiet_since = (), now
        self.halted = self._stopped = True
        self._backlog = None

    def leave(self, now: float) -> None:
        """The protocol's last event. A paused cell is woken for it, as a service manager would."""
        self.resume(now)
        if self.started_at is not None:
            self._step(now, self.wiring.leave)

    def pause(self, now: float) -> None:
        """The protocol's events wait from now on. The radio keeps to its programme."""
        if not self._stopped:
            self._subscribe(now)
            self._stopped, self._backlog = True, Backlog()
            if self._lapses and self._programme:  # Only a frozen cell lets it come to that.
                self._driver.call_at(max(now, self._programme[-1][0]), self.follow_programme)

    def resume(self, now: float) -> None:
        if backlog := self._backlog:
            self._stopped, self._backlog = False, None
            for callback, args in backlog.calls:
                callback(now, *args)

    def _keep(self, packet: Packet, signal: float, tally: Tally) -> None:
        if self._backlog and self._backlog.admits(tally):
            self._backlog.keep(self._hear, packet, signal, tally)

    def _jump(self, now: float, step: float) -> None:
        """Timers and hops are set for times on the cell's clock, so they move with it."""
        if self.halted:
            return
        if traits_of(self.spec.protocol).steady_clock:
            self._step(now, self.wiring.on_clock_jump, step)
            return
        self.follow_programme(now)
        before = self._clock or Clock()
        self._clock = replace(before, offset=before.offset + step)
        self.wiring.hearing_until += step
        self._programme = [(self._not_past(now, before.local(t)), on) for t, on in self._programme]
        for time, _ in self._programme:
            self._driver.call_at(time, self.follow_programme)
        self.follow_programme(now)
        if self.on_programmed:
            self.on_programmed()
        pending = [(t.at, name) for name, t in self._timers.items() if t.at is not None]
        for at, name in sorted(pending, key=lambda each: each[0]):
            timer = self._timers[name] = SetTimer(name, at)  # The call for the old one is void.
            due = self._not_past(now, at)
            self._driver.call_at(due, self._fire, timer, due)

    def _follow_load(self, now: float, stage: int) -> None:
        demands = self.spec.demands
        self._step(now, self.protocol.on_demand, *demands[stage][1:])
        if stage + 1 < len(demands) and not self.halted:
            self._driver.call_at(demands[stage + 1][0], self._follow_load, stage + 1)

    def _sweep(self, now: float) -> None:
        """Sense the band, but for the channel in use: the cell's own signal drowns that out."""
        self.follow_programme(now)
        busy = self.spec.primaries.at(now).difference(self.on_air)
        if busy != self._sensed:
            self._sensed = busy
            self._step(now, self.protocol.on_primaries, busy)

    def _sweep_regularly(self, now: float) -> None:
        """A cell sweeps after each hop. This is for one that makes none."""
        if not self.halted:
            if not self.on_air:
                self._sweep(now)
            self._driver.call_at(now + self.spec.settings.t_max, self._sweep_regularly)

    def _new_fate(self, sender: str) -> Fate:
        spec = self.spec
        key = spec.settings.seed, sender, spec.id, spec.life
        self._fates[sender] = spec.impairments.fate(sender, spec.id, *key)
        return self._fates[sender]

    def _across_partitions(
        self, now: float, sender: str, delays: tuple[float, ...]
    ) -> tuple[float, ...]:
        """A partition stops what sets out or would arrive during it."""
        parted, cell = self.spec.impairments.parted, self.spec.id
        if parted(sender, cell, now):
            return ()
        return tuple(delay for delay in delays if not parted(sender, cell, now + delay))

    def _queue(self, now: float, packet: Packet, signal: float, tally: Tally) -> None:
        """The backhaul has no such limit."""
        if self._hearing is None or packet.sender == CENTRAL:
            self._hear(now, packet, signal, tally)
        elif not self.halted:
            size = fields_size(packet, self.codec.encode(packet)) + self.spec.settings.air_header
            if (heard := self._hearing.admit(now, size)) is None:
                tally.overflowed += 1
                return
            self.wiring.hearing_until = self._clock.local(heard) if self._clock else heard
            self._driver.call_at(heard, self._hear_queued, packet, signal, tally, size)

    def _hear_queued(
        self, now: float, packet: Packet, signal: float, tally: Tally, size: int
    ) -> None:
        tally.heard_bytes += 0 if self.halted else size
        self._hear(now, packet, signal, tally)

    def _hear(self, now: float, packet: Packet, signal: float, tally: Tally) -> None:
        if self._stopped:
            self._keep(packet, signal, tally)
            return
        if packet.sender not in self._signals:
            topic_filter = self.radio.lock_on(packet.sender, signal)
            if topic_filter is not None:
                if not self._to_subscribe:
                    self._driver.call_at(now + self.spec.settings.round / 2, self._subscribe)
                self._to_subscribe.append(topic_filter)
        if self.on_heard and sample_weight(packet.seq):
            self.on_heard(now, packet, 1)
        if self._tracing:
            self._driver.record(now, Fact.TOLD, packet[:3])
        self._pass_on(now, packet, signal, tally)

    def _hear_sample(self, now: float, packet: Packet, signal: float, tally: Tally) -> None:
        if self.on_heard and not self._stopped:
            self.on_heard(now, packet, 1)
        self._pass_on(now, packet, signal, tally)

    def _pass_on(self, now: float, packet: Packet, signal: float, tally: Tally) -> None:
        """`audience.hear_at_once` has this written out, for speed. Change the two together."""
        if self._stopped:
            self._keep(packet, signal, tally)
        else:
            tally.received += 1
            protocol = self.protocol
            protocol.now = now if self._clock is None else self._clock.local(now)
            try:
                protocol.on_message(packet, signal)
            except (Exception, SystemExit) as error:
                self.wiring.raise_from_message(error)
            if protocol.effects:
                self._carry_out(now)

    def _subscribe(self, now: float) -> None:
        """New neighbours go in one SUBSCRIBE, ahead of any message that they might answer."""
        if self._to_subscribe and not self.halted:
            filters, self._to_subscribe = self._to_subscribe, []
            self._driver.subscribe(filters)

    def _fire(self, now: float, timer: SetTimer, due: float | None) -> None:
        if self._timers.get(name := timer.timer) is timer:
            if self._backlog:
                self._backlog.keep(self._fire, timer, None)  # A pause is not lateness.
                return
            del self._timers[name]
            if not self._stopped:  # This is `_step`, written out for the most frequent event.
                protocol, self._due = self.protocol, due
                protocol.now = now if self._clock is None else self._clock.local(now)
                if isinstance(name, Timer):
                    name.callback()
                else:
                    protocol.on_timer(name)
                self._carry_out(now)
                self._due = None

    def _tune(self, now: float, tune: Tune) -> None:
        """A radio keeps to its programme by its own timer, however busy the processor is.

        A change that is programmed too late comes late.
        """
        if self._due is not None and now - self._due > self.lateness:
            self.lateness = now - self._due
        if tune.at is None:
            self.follow_programme(now)
            self._programme.clear()
        elif self._lapses:
            self.follow_programme(now)
            del self._programme[-1:]
        time = now if tune.at is None else self._not_past(now, tune.at)
        self._programme.append((time, tune.channels))
        self._lapses = tune.until is not None
        if tune.until is not None:
            self._programme.append((self._not_past(time, tune.until), ()))
        if time > now:
            self._driver.call_at(time, self.follow_programme)
        else:
            self.follow_programme(now)
        if self.on_programmed:
            self.on_programmed()

    def _not_past(self, now: float, local: float) -> float:
        """The true time at which the cell's clock shows `local`, or now if it has done so."""
        time = local if self._clock is None else self._clock.true(local)
        return time if time > now else now

    def _computed(self, now: float, result: Any) -> None:
        self._step(now, self.protocol.on_result, result)

    def _step(self, now: float, event: Callable[..., None], *args: Any) -> None:
        if not self._stopped:
            self.protocol.now = now if self._clock is None else self._clock.local(now)
            event(*args)
            self._carry_out(now)
        elif self._backlog:
            self._backlog.keep(self._step, event, *args)

    def _carry_out(self, now: float) -> None:
        spec, driver = self.spec, self._driver
        effects, self.protocol.effects = self.protocol.effects, []
        for effect in effects:
            if type(effect) is SetTimer:
                name, at = effect
                self._timers[name] = effect
                if at is not None:
                    due = self._not_past(now, at)
                    driver.call_at(due, self._fire, effect, due)
            elif type(effect) is Tune:
                self._tune(now, effect)
            elif type(effect) is Note:
                driver.record(now, effect.fact, effect.value)
            elif type(effect) is Send:
                if self._to_subscribe:
                    self._subscribe(now)
                to, message, seq, repeat = effect
                route, position = self.radio.route(to)
                packet = new_row(Packet, (spec.id, spec.life, seq, position, message))
                if spec.trace:
                    driver.record(now, Fact.SAID, _traced(effect))
                payload = self.codec.encode(packet)
                way = Fact.BACKHAULED if to == CENTRAL else self._way
                size = fields_size(packet, payload) + spec.settings.air_header
                driver.publish(route, packet, payload, repeat, way, size)
            elif type(effect) is Store:
                driver.store(effect.data)
            elif type(effect) is Compute:
                driver.compute(effect.work, self._computed)
