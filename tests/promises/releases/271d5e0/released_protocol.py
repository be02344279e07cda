"""Protocols that use every member of the released `cochannel_agents.api`. Do not modernise them."""

import random
import signal
from dataclasses import dataclass
from typing import NamedTuple

from cochannel_agents.api import Message, Packet, Protocol, To


class Place(NamedTuple):
    channel: int
    since: float


@dataclass(frozen=True)
class Call(Message):
    code = 1
    name: str
    urgent: bool
    place: Place | None
    band: tuple[int, ...]


@dataclass(frozen=True)
class Answer(Message):
    code = 2
    life: int
    strength: float


@dataclass(frozen=True)
class Thanks(Message):
    code = 3


class Everything(Protocol):
    """Cell n tunes to the band's nth channel, once it has been called, answered and thanked."""

    messages = (Call, Answer, Thanks)
    hops = False
    objective = "count"
    exclusive = True
    default_channels = (3, 5, 7)
    direct = True

    def on_start(self):
        settings = self.settings
        assert isinstance(self.random, random.Random) and type(settings.seed) is int
        assert settings.t_sense < settings.t_max
        assert tuple(settings.channels) == tuple(settings.band()) == (3, 5, 7)
        # Names of its own, which a later release might also want.
        self.parameters, self.scan, self.tally, self.measure = {}, [], 0, None
        self.heard = set()
        self.tune()
        self.settle(False)
        self.set_timer("cancelled", self.now + settings.round)
        self.set_timer("cancelled", None)
        self.set_timer(name="call", at=self.now)

    def on_timer(self, name):
        assert name == "call"
        call = Call(self.id, True, Place(1, self.now), tuple(self.settings.band()))
        self.send(to=To.AIR, message=call, repeat=self.tally > 0)
        self.tally += 1
        self.set_timer("call", self.now + self.settings.round * self.random.uniform(1, 2))

    def on_message(self, packet, signal):
        assert isinstance(packet, Packet) and signal > 0
        assert type(packet.life) is type(packet.seq) is int
        if isinstance(packet.message, Call):
            assert (packet.message.name, packet.message.place.channel) == (packet.sender, 1)
            self.send(packet.sender, Answer(self.life, signal))
        elif isinstance(packet.message, Answer):
            self.send(To.NEIGHBOURS, Thanks())
        if len(self.heard) == 2 and type(packet.message) not in self.heard:
            self.tune(self.settings.channels[int(self.id)], at=self.now + 0.01)
            self.settle()
        self.heard.add(type(packet.message))


class Sensing(Protocol):
    """It transmits once it has lost the broker, regained it, and sensed a primary user."""

    hops = True
    objective = "throughput"
    exclusive = False
    default_channels = (1, 2, 3, 4)

    def on_start(self):
        self.events = set()
        self.settle(settled=True)

    def on_link(self, up):
        self.count_in(up)

    def on_primaries(self, busy):
        if 4 in busy:
            self.count_in("busy")

    def count_in(self, event):
        self.events.add(event)
        if len(self.events) == 3:
            self.tune(3)


class Stopped(Protocol):
    def on_start(self):
        self.tune(1)
        self.set_timer("stop", self.now + 1)

    def on_timer(self, name):
        signal.raise_signal(signal.SIGINT)
