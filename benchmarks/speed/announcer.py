"""The load as a user's own protocol."""

from dataclasses import dataclass

from load import CHANNELS, given

from cochannel_agents.api import Message, Packet, Protocol, To

LOAD = given()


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
        self.count = self.round = 0
        self.first_at = LOAD.first_at(self.id)
        self.expected = LOAD.rounds * len(LOAD.neighbours[self.id])
        self.send(To.AIR, Hello())
        self.set_timer("announce", self.first_at)
        self.settle(not self.expected)

    def on_timer(self, name: str) -> None:
        self.round += 1
        self.send(To.NEIGHBOURS, Announcement(1 + self.round % CHANNELS))
        if self.round < LOAD.rounds:
            self.set_timer("announce", self.first_at + self.round * LOAD.period)

    def on_message(self, packet: Packet, signal: float) -> None:
        if type(packet.message) is Announcement:
            self.heard[packet.sender] = packet.message.channel
            self.count += 1
            if self.count == self.expected:
                self.settle()
