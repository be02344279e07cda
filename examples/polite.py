"""A protocol of your own, with a message of its own. The manual lists all that it may use.

cochannel run random:cells=20,range=0.35 --protocol examples/polite.py:Polite
"""

from dataclasses import dataclass

from cochannel_agents.api import Message, Packet, Protocol, To


@dataclass(frozen=True)
class Claim(Message):
    """The sender is on this channel, or on none yet."""

    code = 1
    channel: int | None


class Polite(Protocol):
    """Listen, take the lowest free channel, and give way to a neighbour with a lower id."""

    messages = (Claim,)

    def on_start(self) -> None:
        self.channel: int | None = None
        self.heard: dict[str, int | None] = {}
        self.set_timer("claim", self.now)
        self.back_off()

    def back_off(self) -> None:
        """A random wait keeps neighbours from choosing at the same moment."""
        self.set_timer("choose", self.now + self.settings.round * self.random.uniform(4, 8))

    def on_timer(self, name: str) -> None:
        if name == "choose":
            taken = set(self.heard.values())
            self.channel = next((c for c in self.settings.band() if c not in taken), None)
            if self.channel is not None:
                self.tune(self.channel)
            self.settle()
        # Saying it again and again repairs any loss, and informs newcomers.
        self.send(To.AIR, Claim(self.channel), repeat=name == "claim")
        self.set_timer("claim", self.now + self.settings.round * self.random.uniform(2, 4))

    def on_message(self, packet: Packet, signal: float) -> None:
        self.heard[packet.sender] = theirs = packet.message.channel
        if theirs is not None and theirs == self.channel and packet.sender < self.id:
            self.channel = None
            self.tune()
            self.settle(False)
            self.back_off()
