"""The virtual driver: every node and the broker on one event queue, repeatable from the seed."""

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

from cochannel.errors import InputError
from cochannel.garbage import seldom_collected
from cochannel.measure.record import HALF_A_TICK, TIME_DIGITS, Event, Record
from cochannel.measure.series import step_of
from cochannel.measure.settling import TELLING
from cochannel.runners.failure import CutShortError
from cochannel.runners.virtual_air import VirtualAir
from cochannel.setup.model import Progress, Setup, Watcher
from cochannel.setup.packing import packs
from cochannel.setup.scenario import struck
from cochannel_agents.core.air import Felt
from cochannel_agents.core.protocol import CENTRAL, Fact, draw, has_air, traits_of
from cochannel_agents.core.wire import Message, Packet, new_row
from cochannel_agents.emulation.event_queue import EventQueue
from cochannel_agents.emulation.faults import STRUCK, Fault, Kind, strike
from cochannel_agents.emulation.impairments import REORDER_HOLD, Impairments
from cochannel_agents.emulation.latency_sample import SAMPLED, sample_weight
from cochannel_agents.emulation.links import ImpairedLinks, links_of
from cochannel_agents.emulation.losses import Why
from cochannel_agents.emulation.node import Frame, Node
from cochannel_agents.emulation.radio import EmulatedRadio
from cochannel_agents.emulation.shared_channel import Carrier, SharedChannel
from cochannel_agents.emulation.subscribers import Subscribers, deliver
from cochannel_agents.emulation.timers import CellTimers
from cochannel_agents.mqtt.topics import RUN_NAME_LENGTH
from cochannel_agents.mqtt.traffic import SUBSCRIBE
from cochannel_agents.runtime.schedule import next_life
from cochannel_agents.user_protocols.guard import printing_aside

TRANSIT_S = 0.001
"""From one cell through the broker to another: about what loopback takes."""
RECONNECT_S = 0.2
"""Agents are back within this time of the broker, as they are live."""
_STEPS_PER_UPDATE = 5000
FITS_THE_CACHE = 2000
"""Up to this many cells, the order in which they act makes little difference to the speed."""
_CELLS_NEARBY = 100
_METERED = Fact.METERED  # In Python 3.11, an enum's members are slow.


def _in_order_of_starting(setup: Setup) -> list[str]:
    """Cells that act at one instant keep this order for the whole run.

    In a large network neighbours go together, so that a message finds its receivers still in the
    processor's cache. That saves a quarter of the time at 5,000 cells.
    """
    agents = setup.first_agents()
    if len(setup.network.cells) > FITS_THE_CACHE:
        cells = itertools.chain.from_iterable(packs(setup.network, _CELLS_NEARBY))
        rank = {cell: index for index, cell in enumerate(cells)}
        agents.sort(key=lambda agent: rank.get(agent, len(rank)))
    return agents


class World(EventQueue):
    """It stands in for the broker, keeps the record, and is the `Target` of all faults."""

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.record = Record()
        self.broker_up = True
        self.subscribers: defaultdict[str, Subscribers] = defaultdict(Subscribers)
        self.sent_at: dict[tuple[str, int, int], tuple[float, int]] = {}
        """For each packet of the latency sample: when it was sent, and its weight."""
        self.disks: dict[str, bytes] = {}
        self.published = 0
        self.setup = setup
        self._ending = setup.ending()
        self._uncounted: set[Subscribers] = set()
        self._following = setup.strikable or not setup.duration
        self._set_end = setup.duration  # While it is None, the run ends once it has settled.
        self._noted_at = self._rounded = 0.0
        self.broker_delay = None if setup.settings.shares_channel else setup.impairments.only_delay
        """If all that the links do is one delay, the broker waits for it once for all copies."""
        self.sampling = setup.strikable or self._constant_latency is None
        self._latencies = self.record.latencies
        self._started = False
        self._acted_at = 0.0  # This is the time of the latest event.
        self._due = deque(fault for fault in setup.scenario.faults if fault.kind in STRUCK)
        self._amended = False  # Whether the nodes have yet to be given struck conditions.
        self._instant_spent = False  # Whether events of the present instant have happened.
        self._agents: dict[str, VirtualAgent] = {}
        self._ended: list[tuple[float, VirtualAgent]] = []  # Each is with the time of its end.
        self._lives: dict[str, int] = {}
        self.radios: dict[str, EmulatedRadio] = {}
        """The radio of the latest life of each agent that has had one."""
        self.channels: dict[str, SharedChannel] = {}
        """Under `--mac`: the control channel at each cell that is on."""

    @property
    def over(self) -> bool:
        """Whether the run has come to its set duration."""
        return self.now >= (self.setup.duration or math.inf)

    @property
    def assignment(self) -> dict[str, list[int]]:
        """The channels that each cell transmits on now."""
        found = {cell.id: [cell.channel or 0] * cell.fixed for cell in self.setup.whole.cells}
        return found | {c: sorted(set(r.on_air)) for c, r in self.radios.items() if c != CENTRAL}

    def note(self, time: float, cell: str, life: int, fact: Fact, value: Any) -> None:
        if time != self._noted_at:  # Rounding is slow, and many facts share an instant.
            self._noted_at, self._rounded = time, round(time, TIME_DIGITS)
        event = new_row(Event, (self._rounded, cell, life, fact, value))
        self.record.events.append(event)
        if fact is _METERED and self.setup.duration:
            step = step_of(self.setup.duration)
            due = math.ceil(self._rounded / step - 1e-9) * step + HALF_A_TICK
            self.call_at(due, self._read_meter, len(self.record.events) - 1)
        if self._following and fact in TELLING:
            self._ending.take(event)
            self.end = self._ending.time if self._set_end is None else self._set_end

    def _read_meter(self, now: float, index: int) -> None:
        """Keep a protocol's own metrics as they stand at the end of a step of the series."""
        event = self.record.events[index]
        self.record.events[index] = event._replace(value=event.value.take())

    @cached_property
    def feel(self) -> Callable[[str], Felt]:
        """What a cell's channel gives it. The model is made only once a cell observes."""
        from cochannel.measure.throughput import Follower  # Loads numpy.

        return Follower(self.setup.whole, self.record.events).feel

    def start(self) -> None:
        """Schedule the faults, and switch the first agents on. Time then passes by `advance`."""
        setup, self._started = self.setup, True
        self.end = setup.duration or self._ending.time
        for fault in self._due:
            self.call_at(fault.at, self._strike_due)
        with printing_aside(*setup.protocols):
            for agent in _in_order_of_starting(setup):
                self.switch_on(self.now, agent)

    def run(self, watch: Watcher | None, until: float | None = None) -> Record:
        """Go on to the run's own end, or else to `until`. It may be called again.

        Of the events at `until`, only the scheduled faults happen. So a fault that is then struck
        comes before all else at that instant, as it would if it had been scheduled.
        """
        self._following |= bool(watch)
        if not self._started:
            self.start()
        if until is None or until >= (self.setup.duration or math.inf):
            self._pass(watch, self.setup.duration)
            self.now, self._instant_spent = max(self.end, self.now), True
        elif until >= self.now:
            if until > self.now:
                self._pass(watch, math.nextafter(until, -math.inf))
            if not self.record.interrupted:
                self._instant_spent &= until == self.now
                self.now = until
                with printing_aside(*self.setup.protocols):
                    self._strike_due(until)
        return self._record_so_far()

    def close(self) -> Record:
        """Let the rest of this instant happen, and give the record of a run with this duration."""
        self._instant_spent |= self._pass(None, self.now)
        return self._record_so_far()

    def strike(self, event: Mapping[str, Any]) -> Fault:
        """Between two calls of `run`, strike an `[[event]]` that has no `at`."""
        return self.suffer(*self.with_fault(event))

    def with_fault(self, event: Mapping[str, Any]) -> tuple[Setup, Fault]:
        """Check an event that is to be struck now. A refusal leaves the run as it was."""
        if self.over:
            raise InputError(f"the run has ended at its duration, {self.now:g} s")
        at = round(self.now + 10**-TIME_DIGITS, TIME_DIGITS) if self._instant_spent else self.now
        return struck(self.setup, event, at)

    def suffer(self, setup: Setup, fault: Fault) -> Fault:
        """Strike the fault that `with_fault` gave, and go on with its setup."""
        self.run(None, fault.at)
        self.setup, self.record.scenario = setup, setup.scenario
        self._ending = setup.ending()
        for told in (each for each in self.record.events if each.fact in TELLING):
            self._ending.take(told)
        if fault.kind in STRUCK:
            with printing_aside(*setup.protocols):
                strike(fault.at, self, fault)
        else:
            self._amended = True
        return fault

    def _strike_due(self, now: float) -> None:
        while self._due and self._due[0].at <= now:
            strike(now, self, self._due.popleft())

    def _pass(self, watch: Watcher | None, end: float | None) -> bool:
        """Let time pass up to `end`, or with None until it has settled. True if any event came."""
        self._set_end, self.end = end, self._ending.time if end is None else end
        protocols, state, happened = self.setup.protocols, self._ending.settling, False
        try:
            for steps in itertools.chain([1], itertools.repeat(_STEPS_PER_UPDATE)):
                with printing_aside(*protocols):
                    if self._amended:
                        self._amend()
                    if not self.advance(steps):
                        break
                happened = True
                if watch:
                    done = len(state.lives) - len(state.negotiating)
                    watch(Progress("settled", done, len(state.lives), self.now, self.published))
        except KeyboardInterrupt:
            self.record.interrupted, self.end = True, self.now
        self._acted_at = self.now if happened else self._acted_at
        return happened

    def _amend(self) -> None:
        """Scheduled clocks jump after the instant's other faults, in the order of their starts."""
        self._amended, conditions = False, self.setup.conditions(self._lives)
        for agent, each in sorted(self._agents.items(), key=lambda a: a[1].node.started_at or 0.0):
            conditions.impose(self.now, each.node, self.radios[agent], each.links)
        # A partition also stops the copies that are still on their way to a life that has ended.
        since = self.now - conditions.impairments.longest_delay - REORDER_HOLD
        self._ended = [(time, each) for time, each in self._ended if time >= since]
        for _, each in self._ended:
            cast(ImpairedLinks, each.links).follow(conditions.impairments)

    @property
    def _constant_latency(self) -> float | None:
        """What every delivery takes, if they all take the same."""
        setup, delay = self.setup, self.setup.impairments.fixed_delay
        waits = setup.settings.bitrate or Kind.PAUSE in setup.scenario.kinds
        return None if waits or delay is None else TRANSIT_S + delay

    def _record_so_far(self) -> Record:
        record, latency = self.record, self._constant_latency
        record.duration, record.latencies = round(self.now, TIME_DIGITS), self._latencies
        if latency is not None:
            record.latencies = [(latency, 1)] * self._any_heard(latency)
        return record

    def advance(self, steps: int) -> bool:
        """The record's counts of messages are up to date afterwards, also after an error."""
        try:
            return super().advance(steps)
        finally:
            while self._uncounted:
                self._uncounted.pop().update_counts()

    def cut_short(self, cause: BaseException) -> CutShortError:
        """The error to raise after `run` has failed. It has the record up to this instant."""
        self.record.duration = round(self.now, TIME_DIGITS)
        return CutShortError(cause, self.record)

    def forward(self, now: float, topic_filter: str, packet: Packet, size: int) -> None:
        """The broker hands a copy to each subscriber."""
        self._uncounted.add(subscribers := self.subscribers[topic_filter])
        receivers = subscribers.receivers(packet, size)
        if self.broker_delay:
            self.call_at(now + self.broker_delay, deliver, packet, receivers)
        else:
            deliver(now, packet, receivers)

    def sample_latency(self, now: float, packet: Packet) -> None:
        sent, weight = self.sent_at[packet[:3]]
        self._latencies.append((now - sent, weight))

    def node_of(self, agent: str) -> Node | None:
        return self._agents[agent].node if agent in self._agents else None

    def switch_on(self, time: float, agent: str) -> None:
        life = self._lives[agent] = next_life(time, self._lives.get(agent))
        self._agents[agent] = started = VirtualAgent(self, agent, life)
        self.record.traffic.append((agent, started.node.traffic))
        self.note(time, agent, life, Fact.POWER, True)
        self.call_at(time, started.connect)

    def switch_off(self, time: float, agent: str) -> None:
        if stopped := self._agents.pop(agent, None):
            stopped.node.halt(time)
            stopped.disconnect(time)
            self.channels.pop(agent, None)
            if self.setup.strikable:
                self._ended.append((time, stopped))
            self.note(time, agent, self._lives[agent], Fact.POWER, False)
            network = self.setup.network
            on_demand = any(traits_of(each).senses_on_demand for each in self.setup.protocols)
            if on_demand and agent in network.index:
                near = (network.ids[i] for i in network.neighbours[network.index[agent]])
                for node in filter(None, map(self.node_of, near)):
                    self.call_at(time, node.lose_carrier, agent)

    def set_broker(self, now: float, up: bool) -> None:
        self.broker_up = up
        for agent, each in self._agents.items():
            if up:
                chance = draw("reconnect", self.setup.settings.seed, agent, now) / 2**32
                self.call_at(now + RECONNECT_S * chance, each.connect)
            else:
                each.disconnect(now)

    def _any_heard(self, delay: float) -> bool:
        tallies = (tally for _, traffic in self.record.traffic for tally in traffic.values())
        return self._acted_at >= delay and any(t.delivered > t.inaudible + t.lost for t in tallies)


class VirtualAgent:
    """The driver of one node."""

    def __init__(self, world: World, agent: str, life: int) -> None:
        spec = world.setup.spec("v" * RUN_NAME_LENGTH, agent, life)
        air = None
        if has_air(spec.protocol):
            air = VirtualAir(world.setup.network, world.radios, world, lambda c: world.feel(c))
        radio = EmulatedRadio(spec, world, self.record, air)
        if earlier := world.radios.get(agent):
            radio.quiet_since = earlier.quiet_since
        world.radios[agent] = radio
        linked = replace(spec, impairments=Impairments()) if world.broker_delay else spec
        self.links = links_of(linked, world, self.publish)
        self.node = Node(spec, self, CellTimers(world, spec.clock), radio, self.links)
        if air:
            air.node = self.node
        self._world, self._id, self._life = world, agent, life
        self._filters: list[str] | None = None  # None without a connection.
        if world.sampling:
            self.node.on_heard = world.sample_latency
        if spec.settings.shares_channel and agent != CENTRAL:
            world.channels[agent] = SharedChannel(self.node, self)

    def connect(self, now: float) -> None:
        if self._world.broker_up and self._filters is None and not self.node.halted:
            self._filters = []
            self.subscribe(self.node.routing.filters())
            self.node.link(now, True)

    def disconnect(self, now: float) -> None:
        if self._filters is not None:
            for topic_filter in self._filters:
                self._world.subscribers[topic_filter].remove(self.node)
            self._filters = None
            self.node.link(now, False)

    def publish(self, frame: Frame) -> None:
        if self._filters is None:
            self.node.trace_loss(self._world.now, frame.packet, Why.BROKER_DOWN)
            return
        world, route, packet = self._world, frame.route, frame.packet
        kind = packet.message.kind
        world.record.sent[frame.way].add(world.now, packet.sender, kind, frame.size)
        on_wire = self.node.traffic[kind].count_publish(route.topic, frame.payload, frame.repeat)
        world.published += 1
        world.call_at(world.now + TRANSIT_S, world.forward, route.filter, packet, on_wire)
        if world.sampling and packet.seq in SAMPLED:
            world.sent_at[packet[:3]] = world.now - frame.waited, sample_weight(packet.seq)

    def spread(self, decided: float, carrier: Carrier) -> None:
        channels = self._world.channels
        for cell in self._in_range:
            if channel := channels.get(cell):
                channel.sense(decided, carrier)

    @cached_property
    def _in_range(self) -> list[str]:
        """The cells that its frames reach."""
        setup = self._world.setup
        ids, own = setup.network.ids, setup.network.index[self._id]
        near = range(len(ids)) if setup.network_wide else setup.network.neighbours[own]
        return [ids[index] for index in near if index != own]

    def count_collided(self, now: float, message: Message) -> None:
        self._world.record.collided.add(now, self._id, message.kind, 0)

    def compute(self, work: Callable[[], Any], callback: Callable[[float, Any], None]) -> None:
        self._world.call_at(self._world.now, callback, work())

    def record(self, time: float, fact: Fact, value: Any) -> None:
        self._world.note(time, self._id, self._life, fact, value)

    def store(self, data: bytes) -> None:
        self._world.disks[self._id] = data

    def recall(self) -> bytes | None:
        return self._world.disks.get(self._id)

    def subscribe(self, filters: list[str]) -> None:
        if self._filters is not None and filters:
            self.node.traffic[SUBSCRIBE].count_subscribe(filters)
            self._filters += filters
            for topic_filter in filters:
                self._world.subscribers[topic_filter].add(self.node)


@seldom_collected()
def run_world(world: World, watch: Watcher | None = None, until: float | None = None) -> Record:
    try:
        return world.run(watch, until)
    except MemoryError:  # There would be no room to judge the record.
        raise
    except Exception as error:
        raise world.cut_short(error) from error
