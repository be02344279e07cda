"""Puts today's cells on the network of `mixed_network.py`, which knows only bytes.

This is the one file of these tests that depends on how today's source is arranged.
"""

import cochannel
from cochannel.options.running import RunOptions
from cochannel.runners.virtual_air import VirtualAir
from cochannel.setup.building import run_setup
from cochannel_agents.core.protocol import Fact, has_air
from cochannel_agents.emulation.links import links_of
from cochannel_agents.emulation.node import Node
from cochannel_agents.emulation.radio import EmulatedRadio
from cochannel_agents.emulation.subscribers import Subscribers, deliver
from cochannel_agents.emulation.timers import CellTimers
from cochannel_agents.mqtt.topics import Topics

RUN = "mixed"


def prepare(network, reading, protocol, options):
    """The setup of a run, which is given to each `Cell`."""
    loaded = cochannel.load_network(network, **reading)
    return run_setup(loaded, protocol, RunOptions(virtual=True, **options))


def agents_of(setup):
    """The ids of the cells, and an empty one for the central agent if there is one."""
    return setup.first_agents()


class Radios:
    """The radios of the world's cells, old and new, in the form that today's sensing reads."""

    def __init__(self, world):
        self._world = world

    def get(self, cell):
        return SensedRadio(self._world.radios[cell]) if cell in self._world.radios else None


class SensedRadio:
    def __init__(self, cell):
        self._cell, self.catch_up = cell, cell.follow_programme

    def __getattr__(self, name):
        return getattr(self._cell, name)


class Cell:
    """One life of a cell or of the central agent. It is also the driver of its node."""

    def __init__(self, world, setup, cell, life):
        self._world, self._id = world, cell
        spec = setup.spec(RUN, cell, life)
        air = None
        if has_air(spec.protocol):  # No released protocol observes.
            air = VirtualAir(setup.network, Radios(world), world, feel=None)
        self._radio = EmulatedRadio(spec, world, self.record, air)
        if earlier := world.radios.get(cell):
            self._radio.quiet_since = earlier.quiet_since
        timers, links = CellTimers(world, spec.clock), links_of(spec, world, self.publish)
        self._node = Node(spec, self, timers, self._radio, links)
        if air:
            air.node = self._node
        self._subscribers = Subscribers()
        self._subscribers.add(self._node)

    # The world calls these.

    def start(self, now):
        self.subscribe(self._node.routing.filters())
        self._node.link(now, True)

    def deliver(self, now, topic, payload):
        packet = self._node.codec.decode(Topics(RUN).sender(topic), payload)
        deliver(now, packet, self._subscribers.receivers(packet, len(payload)))

    def notice_carrier_lost(self, now, cell):
        self._node.lose_carrier(now, cell)

    def leave(self, now):
        self._node.leave(now)

    def halt(self, now):
        self._node.halt(now)

    # Cells in range sense its radio through these.

    def follow_programme(self, now):
        self._radio.catch_up(now)

    @property
    def on_air(self):
        return self._radio.on_air

    @property
    def quiet_since(self):
        return self._radio.quiet_since

    # The node calls these.

    def publish(self, frame):
        self._world.publish(self._id, frame.route.topic, frame.payload)

    def subscribe(self, filters):
        self._world.subscribe(self._id, filters)

    def compute(self, work, callback):
        self._world.call_at(self._world.now, callback, work())

    def record(self, time, fact, value):
        if fact is Fact.TUNED:
            self._world.tuned(time, self._id, value)
        elif fact is Fact.SETTLED:
            self._world.settled[self._id] = value

    def store(self, data):
        self._world.disks[self._id] = data

    def recall(self):
        return self._world.disks.get(self._id)
