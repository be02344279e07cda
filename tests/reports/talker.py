"""Protocols that print, and one that raises."""

from dataclasses import dataclass

from cochannel_agents.api import Message, Protocol, To

MARKUP = "=</script><b>\x00"


@dataclass(frozen=True)
class Tick(Message):
    code = 1


class Talker(Protocol):
    """Each cell sends once a second, all at the same instant."""

    messages = (Tick,)

    def on_start(self):
        self.tune(1 + int(self.id))
        self.settle()
        self.set_timer("tick", self.now + 0.5)

    def on_timer(self, name):
        self.send(To.AIR, Tick())
        self.set_timer("tick", self.now + 1)

    def on_message(self, packet, signal):
        print(MARKUP, "got", packet.sender)


class Chatterer(Talker):
    def on_timer(self, name):
        for _ in range(150):
            print("x" * 1000)
        print("unended", end="")


def divide(number):
    return number / 0


class Raiser(Talker):
    def on_timer(self, name):
        print("last words")
        divide(1)
