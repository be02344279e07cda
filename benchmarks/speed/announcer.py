"""The load as a user's own protocol."""

import os
from dataclasses import dataclass

from cochannel_agents.api import Message, Packet, Protocol, To

TIMING = os.environ["BENCHMARK_TIMING"].split()
ROUNDS, CHANNELS = map(int, TIMING[:2])
PERIOD, LEAD, STAGGER = map(float, TIMING[2:])


@dataclass(frozen=True)
class Announcement(Message):
    code = 1
    channel: int


@dataclass(frozen=True)
class Hello(Message):
    """Cells find their neighbours by this. Mango's agents are handed theirs."""

    code = 2


class Announcer(Protocol):
    """A cell settles only if it was given every announcement of every neighbour."""

    messages = (Announcement, Hello)

    def on_start(self) -> None:
        self.heard: dict[str, int] = {}
        self.count = self.expected = self.round = 0
        self.first_at = LEAD + STAGGER * int(self.id)
        self.send(To.AIR, Hello())
        self.set_timer("announce", self.first_at)

    def on_timer(self, name: str) -> None:
        self.round += 1
        self.send(To.NEIGHBOURS, Announcement(1 + self.round % CHANNELS))
        if self.round < ROUNDS:
            self.set_timer("announce", self.first_at + self.round * PERIOD)

    def on_message(self, packet: Packet, signal: float) -> None:
        if type(packet.message) is Announcement:
            self.heard[packet.sender] = packet.message.channel
            self.count += 1
            if self.count == self.expected:
                self.settle()
        else:
            self.expected += ROUNDS
