"""Puts this release's cells on the network of `mixed_network.py`, which knows only bytes.

It uses private parts of the release. They cannot change, so neither does this file.
"""

import cochannel
from cochannel.options.running import RunOptions
from cochannel.runners.virtual_air import VirtualAir
from cochannel.setup.building import run_setup
from cochannel_agents.core.protocol import Fact, has_air
from cochannel_agents.emulation.audience import Audience, hear_at_once
from cochannel_agents.emulation.node import Node
from cochannel_agents.mqtt.topics import Topics

RUN = "mixed"


def prepare(network, reading, protocol, options):
    """The setup of a run, which is given to each `Cell`."""
    loaded = cochannel.load_network(network, **reading)
    return run_setup(loaded, protocol, RunOptions(virtual=True, **options))


def agents_of(setup):
    """The ids of the cells, and an empty one for the central agent if there is one."""
    return setup.first_agents()


class Cell:
    """One life of a cell or of the central agent. It is also the driver of its node."""

    def __init__(self, world, setup, cell, life):
        self._world, self._id = world, cell
        self.call_at = world.call_at
        self._node = node = Node(setup.spec(RUN, cell, life), self)
        self._audience = Audience()
        self._audience.add(node)
        if earlier := world.radios.get(cell):
            node.quiet_since = earlier.quiet_since
        if has_air(node.spec.protocol):
            node.protocol._air = VirtualAir(node, setup.network, world.radios, world)

    # The world calls these.

    def start(self, now):
        self.subscribe(self._node.radio.filters())
        self._node.link(now, True)

    def deliver(self, now, topic, payload):
        packet = self._node.codec.decode(Topics(RUN).sender(topic), payload)
        hear_at_once(now, self._audience.take(packet, len(payload)), packet)

    def notice_carrier_lost(self, now, cell):
        self._node.lose_carrier(now, cell)

    def leave(self, now):
        self._node.leave(now)

    def halt(self, now):
        self._node.halt(now)

    # Cells in range sense its radio through these.

    def follow_programme(self, now):
        self._node.follow_programme(now)

    @property
    def on_air(self):
        return self._node.on_air

    @property
    def quiet_since(self):
        return self._node.quiet_since

    # The node calls these.

    def publish(self, route, packet, payload, *_):
        self._world.publish(self._id, route.topic, payload)

    def subscribe(self, filters):
        self._world.subscribe(self._id, filters)

    def compute(self, work, callback):
        self.call_at(self._world.now, callback, work())

    def record(self, time, fact, value):
        if fact is Fact.TUNED:
            self._world.tuned(time, self._id, value)
        elif fact is Fact.SETTLED:
            self._world.settled[self._id] = value

    def store(self, data):
        self._world.disks[self._id] = data

    def recall(self):
        return self._world.disks.get(self._id)
