"""Protocols of a user's, for the hunt to load."""

import random
from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To


@dataclass(frozen=True)
class Claim(Message):
    code = 1
    channel: int


class Once(Protocol):
    """Announces its channel only once."""

    messages = (Claim,)

    def on_start(self):
        self.channel, self.heard = None, {}
        self.set_timer("choose", self.now + self.settings.round * self.random.uniform(1, 8))

    def on_timer(self, name):
        self.channel = next(c for c in self.settings.band() if c not in self.heard.values())
        self.tune(self.channel)
        self.settle()
        self.send(To.AIR, Claim(self.channel))

    def on_message(self, packet, signal):
        self.heard[packet.sender] = packet.message.channel
        if packet.message.channel == self.channel and packet.sender < self.id:
            self.on_timer("choose")


class Numbered(Protocol):
    """Each cell has a channel of its own, so only what it does after a restart can go wrong."""

    messages = (Claim,)

    @dataclass(frozen=True)
    class Parameters:
        word: str = "fine"
        sizes: tuple[int, ...] = (1,)
        loud: bool = False

    def on_start(self):
        print("started")
        self.tune(1 + int(self.id))
        self.settle()
        if self.life:
            self.go_wrong()

    def go_wrong(self):
        pass


class Raises(Numbered):
    def go_wrong(self):
        raise ValueError(repr((self.parameters, self.settings.channels, self.settings.t_max)))


class Loops(Numbered):
    def go_wrong(self):
        while True:
            pass


class LoopsInC(Numbered):
    def on_start(self):
        max(self.settings.band())


class Spins(Numbered):
    delay = 0.0

    def go_wrong(self):
        self.set_timer("again", self.now + self.delay)

    def on_timer(self, name):
        self.go_wrong()


class Polls(Spins):
    delay = 0.0002


class Floods(Spins):
    delay = 0.01

    def go_wrong(self):
        super().go_wrong()
        for _ in range(50):
            self.send(To.AIR, Claim(1))


class Flaps(Numbered):
    """It is settled nearly all the time, but never for long."""

    def go_wrong(self):
        self.set_timer("flap", self.now + 0.7)

    def on_timer(self, name):
        self.settle(name == "calm")
        self.set_timer(
            "flap" if name == "calm" else "calm", self.now + (0.7 if name == "calm" else 0.01)
        )


class Bickers(Numbered):
    """It takes the channel of a line's other cell, and keeps tuning to it."""

    def go_wrong(self):
        self.set_timer("again", self.now + 0.5)

    def on_timer(self, name):
        self.tune()
        self.tune(2 - int(self.id))
        self.go_wrong()


class GivesUp(Numbered):
    def go_wrong(self):
        self.tune()


class Rare(GivesUp):
    def go_wrong(self):
        if self.settings.seed % 5 == 0:
            super().go_wrong()


class Squats(Numbered):
    hops = True


class Fickle(Numbered):
    """It goes wrong once in each process."""

    def go_wrong(self):
        if not hasattr(random, "gone_wrong"):
            random.gone_wrong = True
            self.tune()
