"""One life of a cell, or of the central agent: a protocol wired to its timers, radio and links.

The node turns what happens around it into the protocol's events, and carries out the effects that
the protocol leaves. It is the same live and in virtual time. Every `now` is the run's true time.
"""

import bisect
import functools
import math
import random
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from cochannel_agents.core.codec import Codec
from cochannel_agents.core.protocol import (
    CENTRAL,
    Compute,
    Fact,
    Note,
    Protocol,
    Send,
    SetPower,
    SetTimer,
    Store,
    Timer,
    To,
    Tune,
    draw,
    ignore,
    traits_of,
    wiring_of,
)
from cochannel_agents.core.wire import Packet, fields_size, new_row
from cochannel_agents.emulation.backlog import Backlog
from cochannel_agents.emulation.latency_sample import SAMPLED
from cochannel_agents.emulation.losses import Why
from cochannel_agents.emulation.radio import Radio
from cochannel_agents.emulation.routing import Routing
from cochannel_agents.emulation.spec import NodeSpec
from cochannel_agents.emulation.timers import CellTimers
from cochannel_agents.mqtt.topics import Route, Topics
from cochannel_agents.mqtt.traffic import Tally, new_traffic

TRACED_CHARACTERS = 300
TRACED_LINES = 100
"""Of the lines that a cell prints in one second, the trace keeps this many."""

_shared_codec: Callable[..., Codec] = functools.lru_cache(64)(Codec)
_shared_topics = functools.lru_cache(64)(Topics)
_AIRED, _BACKHAULED = Fact.AIRED, Fact.BACKHAULED  # In Python 3.11, an enum's members are slow.

Copy: TypeAlias = tuple["Node", float, Tally, bool]
"""One copy of a packet: its receiver, the signal there, the receiver's counts of that kind of
message, and whether the receiver had yet to hear the sender when the copy set out."""
Receive: TypeAlias = Callable[[float, Packet, Sequence[Copy]], None]


@dataclass(slots=True)
class Frame:
    """A message that is ready to be sent."""

    to: To | str
    route: Route
    packet: Packet
    payload: bytes
    repeat: bool
    way: Fact
    """It is AIRED between cells, and BACKHAULED to or from the central agent."""
    size: int
    """The bytes that a radio would send."""
    made_at: float
    waited: float = 0.0
    """On a shared control channel: the time from then until it was published."""


class Links(typing.Protocol):
    """What a node needs of its links. `emulation.links` has the kinds that there are."""

    @property
    def send(self) -> Callable[[Frame], None]:
        """Takes each frame that the node sends, and has it published."""

    def way_in(self, sender: str) -> Receive:
        """Takes the broker's copies from this sender. Those that survive go to `Node.receive`."""


class Driver(typing.Protocol):
    """What else a node needs of the program that runs it."""

    def subscribe(self, filters: list[str]) -> None: ...

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        """Call `callback(now, work())` once the work is done."""

    def record(self, time: float, fact: Fact, value: Any) -> None: ...

    def store(self, data: bytes) -> None:
        """Return only once the data would survive a crash."""

    def recall(self) -> bytes | None: ...


def codec_of(protocol: type[Protocol]) -> Codec:
    return _shared_codec(protocol.messages, protocol.state_type)


class Node:
    __slots__ = (
        *("spec", "timers", "radio", "links", "protocol", "wiring", "routing", "codec", "traffic"),
        *("started_at", "linked_at", "halted", "lateness", "on_heard", "_driver", "tracing"),
        *("_running", "_backlog", "_to_subscribe", "_timer_due", "on_stopping", "_printed"),
    )

    def __init__(
        self, spec: NodeSpec, driver: Driver, timers: CellTimers, radio: Radio, links: Links
    ) -> None:
        self.spec, self.timers, self.radio, self.links = spec, timers, radio, links
        self.protocol = spec.protocol(spec.id, spec.life, spec.settings)
        self.protocol.needs, self.protocol.brief = spec.needs, spec.brief
        self.wiring = wiring_of(self.protocol)
        self.wiring.air = radio.air
        if spec.settings.sense_miss:
            self.wiring.misses = random.Random(draw("scan", spec.settings.seed, spec.id, spec.life))
        if spec.present is not None:
            self.protocol.present_channel = self.wiring.present_channel = spec.present
        if spec.fixed:
            self.protocol.fixed_neighbours = self.wiring.fixed_neighbours = spec.fixed
        self.routing = Routing(spec.id, spec.antenna, _shared_topics(spec.run), spec.protocol)
        self.codec = codec_of(spec.protocol)
        self.traffic = new_traffic()
        self.started_at: float | None = None
        self.linked_at: float | None = None
        """Since when it has had a connection to the broker."""
        self.halted = False
        self.lateness = 0.0
        """The longest delay, in seconds, of any timer that led to a change of channel."""
        self.on_heard: Callable[[float, Packet], None] | None = None
        """Is given each packet of the latency sample that the protocol is given."""
        self.on_stopping: Callable[[float], None] = ignore
        """Is called once the cell has left, or is paused. Live, its process then stops."""
        self._driver, self.tracing = driver, spec.trace
        self._printed = (0, 0)  # This is a second of the run, and the lines printed in it.
        self.wiring.on_print = self._on_print
        self._running = True  # It is false while the node is paused, and once it has halted.
        self._backlog: Backlog | None = None  # There is one only while the node is paused.
        self._to_subscribe: list[str] = []
        self._timer_due: float | None = None  # While a timer is handled, this is when it was due.

    # What happens around the node.

    def link(self, now: float, up: bool) -> None:
        """The connection is up or down. The first time that it is up, the protocol starts."""
        if self._backlog:
            self._backlog.cut_off |= not up
            self._backlog.keep(self.link, up)
            return
        self.linked_at = now if up else None
        self._trace_deafness(now)
        if self.started_at is not None:
            self._step(now, self.protocol.on_link, up)
        elif up:
            self._start(now)

    @staticmethod
    def receive(now: float, packet: Packet, copies: Sequence[Copy]) -> None:
        """Give each copy, which has got through its links, to the protocol of its receiver.

        It takes many at once, since a call for each would make large runs a sixth slower.
        """
        for copy in copies:
            node, signal, tally, from_stranger = copy
            if not node._running:
                if node._backlog and node._backlog.admits(now, packet, copy):
                    node._backlog.keep(node.receive, packet, [copy])
                continue
            if from_stranger and packet.sender not in node.routing.signals:
                node.lock_on(now, packet.sender, signal)
            if node.on_heard and packet.seq in SAMPLED:
                node.on_heard(now, packet)
            if node.tracing:
                node._driver.record(now, Fact.TOLD, packet[:3])
            tally.received += 1
            protocol, clock = node.protocol, node.timers.clock
            protocol.now = now if clock is None else clock.local(now)
            try:
                protocol.on_message(packet, signal)
            except (Exception, SystemExit) as error:
                node.wiring.raise_from_message(error)
            if protocol.effects:
                node._carry_out(now)

    def meet(self, now: float, cell: str, signal: float) -> None:
        """A real radio has found a cell in range, so its messages are heard from now on."""
        if not self.routing.signals.get(cell):
            self.lock_on(now, cell, signal)
            self._subscribe(now)

    def lose_carrier(self, now: float, cell: str) -> None:
        """A radio in range has gone off the air, since its cell was switched off."""
        if self.linked_at is not None and traits_of(self.spec.protocol).senses_on_demand:
            self._step(now, self.wiring.on_carrier_lost, cell)

    # Faults.

    @property
    def paused(self) -> bool:
        return self._backlog is not None

    def halt(self, now: float) -> None:
        """The protocol gets no more events."""
        self.radio.halt(now)
        self.halted, self._running, self._backlog = True, False, None

    def leave(self, now: float) -> None:
        """Give the protocol its last event. A paused cell is woken for it, as systemd would do."""
        self.resume(now)
        if self.started_at is not None:
            self._step(now, self.wiring.leave)
        self.on_stopping(now)

    def pause(self, now: float) -> None:
        """The protocol's events wait from now on. The radio keeps to its programme."""
        if self._running:
            self._subscribe(now)
            self._running, self._backlog = False, Backlog()
            self._trace_deafness(now)
            self.radio.unattended(now)
            self.on_stopping(now)

    def resume(self, now: float) -> None:
        if backlog := self._backlog:
            self._running, self._backlog = True, None
            self._trace_deafness(now)
            for callback, args in backlog.calls:
                callback(now, *args)

    def jump_clock(self, now: float, step: float) -> None:
        """Timers and hops are set for times on the cell's clock, so they move with it."""
        if self.halted:
            return
        if traits_of(self.spec.protocol).steady_clock:
            self._step(now, self.wiring.on_clock_jump, step)
            return
        before = self.timers.jump(step)
        self.wiring.hearing_until += step
        self.radio.retime(now, lambda time: self.timers.due(now, before.local(time)))
        self.timers.reset(now, self._on_timer)

    # The protocol's events.

    def _step(self, now: float, event: Callable[..., None], *args: Any) -> None:
        if self._running:
            self.protocol.now = self.timers.local(now)
            event(*args)
            self._carry_out(now)
        elif self._backlog:
            self._backlog.keep(self._step, event, *args)

    def _start(self, now: float) -> None:
        self.started_at = now
        for time, step in self.spec.jumps:
            if time <= now:
                self.jump_clock(now, step)
            else:
                self.timers.call_at(time, self.jump_clock, step)
        if self.protocol.durable:
            self._step(now, self.protocol.on_recall, self._driver.recall())
        if demands := self.spec.demands:
            self._on_demand(now, bisect.bisect(demands, now, 1, key=lambda each: each[0]) - 1)
        self._step(now, self.protocol.on_start)
        self.radio.start(now, self._on_primaries)

    def _on_timer(self, now: float, setting: SetTimer, due: float | None) -> None:
        if self._backlog:
            self._backlog.keep(self._on_timer, setting, None)  # A pause does not count as lateness.
        elif self.timers.expire(setting) and self._running:
            self.protocol.now, self._timer_due = self.timers.local(now), due
            if isinstance(timer := setting.timer, Timer):
                timer.callback()
            else:
                self.protocol.on_timer(timer)
            self._carry_out(now)
            self._timer_due = None

    def _on_demand(self, now: float, stage: int) -> None:
        demands = self.spec.demands
        self._step(now, self.protocol.on_demand, *demands[stage][1:])
        if stage + 1 < len(demands) and not self.halted:
            self.timers.call_at(demands[stage + 1][0], self._on_demand, stage + 1)

    def _on_primaries(self, now: float, busy: frozenset[int]) -> None:
        self._step(now, self.protocol.on_primaries, busy)

    def _on_result(self, now: float, result: Any) -> None:
        self._step(now, self.protocol.on_result, result)

    # The protocol's effects.

    def _carry_out(self, now: float) -> None:
        effects, self.protocol.effects = self.protocol.effects, []
        for effect in effects:
            if type(effect) is Note:
                self._driver.record(now, effect.fact, effect.value)
            elif type(effect) is SetTimer:
                self.timers.set(now, effect, self._on_timer)
            elif type(effect) is Send:
                self._send(now, effect)
            elif type(effect) is Tune:
                self._tune(now, effect)
            elif type(effect) is SetPower:
                self.radio.set_power(now, effect.dbm)
            elif type(effect) is Store:
                self._driver.store(effect.data)
            elif type(effect) is Compute:
                self._driver.compute(effect.work, self._on_result)

    def _send(self, now: float, send: Send) -> None:
        if self._to_subscribe:
            self._subscribe(now)  # Otherwise an answer to this message might be missed.
        spec, (to, message, seq, repeat) = self.spec, send
        route, position = self.routing.route(to)
        packet = new_row(Packet, (spec.id, spec.life, seq, position, message))
        if self.tracing:
            self._driver.record(now, Fact.SAID, _traced(send))
        payload = self.codec.encode(packet)
        way = _BACKHAULED if CENTRAL in (to, spec.id) else _AIRED
        size = fields_size(packet, payload) + spec.settings.air_header
        self.links.send(Frame(to, route, packet, payload, repeat, way, size, now))

    def _tune(self, now: float, tune: Tune) -> None:
        if self._timer_due is not None and now - self._timer_due > self.lateness:
            self.lateness = now - self._timer_due
        channels, at, until = tune
        at = None if at is None else self.timers.due(now, at)
        until = None if until is None else self.timers.due(now, until)
        self.radio.tune(now, channels, at, until)

    # The trace, which has no effect on the run.

    def trace(self, now: float, on: bool) -> None:
        """Begin or end tracing, at any time."""
        if on != self.tracing and not self.halted and (why := self._deafness):
            self._driver.record(now, Fact.DEAF, why if on else "")
        self.tracing = on

    def trace_loss(self, now: float, packet: Packet, why: Why) -> None:
        """A copy for this node was dropped, or a message of its own never left it."""
        if self.tracing:
            self._driver.record(now, Fact.LOST, (*packet[:3], why.value))

    @property
    def _deafness(self) -> str:
        if self._backlog:
            return Why.PAUSED.value
        return Why.BROKER_DOWN.value if self.linked_at is None else ""

    def _trace_deafness(self, now: float) -> None:
        if self.tracing and not self.halted:
            self._driver.record(now, Fact.DEAF, self._deafness)

    def _on_print(self, local: float, line: str) -> float:
        now = self.timers.due(-math.inf, local)
        if self.tracing:
            second, lines = self._printed
            self._printed = int(now), (lines := 1 + lines * (second == int(now)))
            if lines <= TRACED_LINES:
                self._driver.record(now, Fact.PRINTED, _as_text(line))
            elif lines == TRACED_LINES + 1:
                self._driver.record(now, Fact.PRINTED, "(more in this second, on standard error)")
        return now

    # Subscriptions to new neighbours.

    def lock_on(self, now: float, sender: str, signal: float) -> None:
        """Subscribe to a new neighbour. All that are found in half a round share one SUBSCRIBE."""
        if (topic_filter := self.routing.lock_on(sender, signal)) is not None:
            if not self._to_subscribe:
                self.timers.call_at(now + self.spec.settings.round / 2, self._subscribe)
            self._to_subscribe.append(topic_filter)

    def _subscribe(self, now: float) -> None:
        if self._to_subscribe and not self.halted:
            filters, self._to_subscribe = self._to_subscribe, []
            self._driver.subscribe(filters)


def _traced(send: Send) -> tuple[int, str, str, str]:
    to = (send.to or "central") if isinstance(send.to, str) else send.to.name.lower()
    return send.seq, send.message.kind, to, _as_text(repr(send.message))


def _as_text(text: str) -> str:
    """Cut to length, with escapes for the characters that cannot be shown."""
    cut = text[:TRACED_CHARACTERS] + "..." * (len(text) > TRACED_CHARACTERS)
    return (
        cut if cut.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in cut)
    )
